use crate::site::*;

const YAML: &str =
    "# größe\n- id: v\n  name: value\n\n  config:\n    text: |\n      a\n      é\n    n: 1\n";
const JSON: &str = "[\n  {\n    \"id\": \"v\",\n    \"name\": \"value\",\n\n    \"config\": { \"text\": \"a\\né\\n\", \"n\": 1 }\n  }\n]\n";
const TOML: &str = "# größe\n[[entries]]\nid = 'v'\nname = 'value'\n\n[entries.config]\ntext = \"\"\"\na\né\n\"\"\"\nn = 1\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[tokio::test]
async fn each_encoding_of_each_format_reads_the_same_and_is_written_back_as_it_came() {
    let encodings: [fn(&str) -> Vec<u8>; 7] = [
        |text| text.into(),
        |text| format!("\u{feff}{text}").into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| format!("\n\n{text}\n\n").into(),
        |text| utf16(&format!("\u{feff}{}", text.replace('\n', "\r\n")), u16::to_le_bytes),
        |text| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        |text| utf16(text, u16::to_le_bytes),
    ];
    for (name, text) in [("c.yml", YAML), ("c.json", JSON), ("c.toml", TOML)] {
        for (index, encode) in encodings.iter().enumerate() {
            let folder = Folder::with(&[]);
            folder.write(name, encode(text));
            let site = folder.start(|it| it.options(name)).await.unwrap();
            site.changes().await;
            assert_eq!(site.value(), json!({ "text": "a\né\n", "n": 1 }), "{name} {index}");
            site.update("v", json!({ "config": { "text": "a\né\n", "n": 2 } })).await;
            let saved = std::fs::read(site.folder.path(name)).unwrap();
            assert_eq!(saved, encode(&text.replace('1', "2")), "{name} {index}");
        }
    }
}

#[tokio::test]
async fn yaml_scalars_read_as_in_the_original() {
    let config = "[yes, on, no, 2024-01-02, 1_000, True, ~, Null, 0x1F, 0o17, 0b11, 1e3, +1, 017, 1.5, '1', &a { '<<': 1 }, *a]";
    let site = load(&format!("- {{ name: value, config: {config} }}"), "").await;
    let expected = json!(["yes", "on", "no", "2024-01-02", "1_000", true, null, null, 31, 15, 3, 1000, 1, 17, 1.5, "1", { "<<": 1 }, { "<<": 1 }]);
    assert_eq!(site.value(), expected);
}

#[tokio::test]
async fn a_production_style_file_loads_and_one_edit_adds_one_line() {
    let text = "# Keep me.
- id: 9c01ab77
  name: '@cordisjs/plugin-group'   # no flag
  label: Basics
  config:
    - id: 2048                     # a number
      name: tunable
      config:
        port: !!js Number(process.env.PORT ?? 1)
        token: !!js >-
          process.cwd() +
          '/token'

# 计时器
- name: '@cordisjs/plugin-timer'
- name: foo
  disabled: !!js process.platform !== 'plan9'
";
    let site = load(text, "+port8080").await;
    assert_eq!(site.report(), "");
    assert_eq!(site.update("2048", json!({ "disabled": true })).await, "-port8080");
    assert_eq!(site.text().replacen("      disabled: true\n", "", 1), text);
}

#[tokio::test]
async fn a_file_that_cannot_be_read_gets_a_message_that_names_the_cause() {
    let cases: [(&str, &[u8], &str); 13] = [
        (MAIN, b"```yaml\n- name: foo\n```", "Markdown fence"),
        (MAIN, b"- id:\xc2\xa0a\n  name: foo", "no-break"),
        (MAIN, b"- name: 'foo", "quote"),
        (MAIN, b"- name: foo\n  config: caf\xe9\n", "code page"),
        (MAIN, b"- name: foo\n\tconfig: x\n", "tab"),
        (MAIN, b"- name: foo\n  name: foo\n", "twice"),
        (MAIN, b"- name: foo\n---\n- name: foo\n", "document"),
        (MAIN, b"- name: foo\n  config: !!binary aGk=\n", "binary"),
        (MAIN, b"name: foo\n", "list of entries"),
        (MAIN, b"", "empty"),
        ("c.json", b"[{ name: 1 }]", "c.json:1"),
        ("c.toml", b"[[entry]]\nname = 'foo'\n", "[[entries]]"),
        ("c.ini", b"[]", ".yml"),
    ];
    for (name, bytes, cause) in cases {
        assert_has(problems(name, bytes).await, cause);
    }
}

#[tokio::test]
async fn a_file_past_a_limit_is_refused() {
    let deep = "[".repeat(100_000) + &"]".repeat(100_000);
    let level = |n| format!("- &a{n} [{}]\n", format!("*a{},", n - 1).repeat(10));
    let aliases = "- &a0 [x]\n".to_owned() + &String::from_iter((1..30).map(level));
    let expression = |text: String| format!("- name: value\n  config: !!js '{text}'");
    for (name, text, limit) in [
        (MAIN, deep.clone(), "100"),
        (MAIN, "- ".repeat(100_000), "100"),
        ("c.json", deep.clone(), "100"),
        ("c.toml", format!("entries = {deep}"), "c.toml:1"),
        (MAIN, aliases, "alias"),
        (MAIN, " ".repeat(33 << 20), "32 MiB"),
        (MAIN, expression("(".repeat(100_000)), "100"),
        (MAIN, expression("1+".repeat(100_000) + "1"), "100"),
        (MAIN, expression("process".to_owned() + &".a".repeat(100_000)), "100"),
    ] {
        let message = problems(name, text).await;
        assert_has(message.lines().take(2).collect::<String>(), limit);
        assert!(message.len() < 2000, "{} bytes", message.len());
    }
}
