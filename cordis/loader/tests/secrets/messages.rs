//! Headlines and quoted lines.

use cordis::{loader::json, prelude::*};

use crate::site::*;

#[tokio::test]
async fn a_headline_says_what_is_wrong_without_the_value() {
    for (config, headline) in [
        ("'nats://me:hunter2@host'", "expected struct Typed, found text"),
        ("{ list: 8675309 }", "expected a sequence, found a number"),
        ("{ port: 8675309 }", "expected u16, found a number that does not fit"),
        ("{ port: -8675309 }", "expected u16, found a negative number"),
        ("{ list: 867530900000000000000000 }", "found a very large number"),
        ("{ mode: hunter2 }", "unknown choice, expected one of `Fast`, `Slow`"),
        ("{ mode: Fest }", "did you mean `Fast`?"),
        ("{ url: 'x://me:hunter2' }", "cannot use *** as the address: no host in ***"),
        ("{ inner: { url: hunter2 } }", "cannot use *** as the address"),
        ("{ text:hunter2 }", "the field `***` is not known"),
        ("{ text: a,hunter2 }", "the field `***` is not known"),
        ("{ text: a,hunter2, url: b,hunter2 }", "the key `***` is given twice"),
        ("{ text: !hunter2 }", "put text in quotes if it starts with `!`"),
        ("!!js process.env.A ?? hunter2", "`***` is not supported"),
        ("!!js open('hunter2')", "`open` failed: cannot open ***"),
    ] {
        let report = problems("c.yml", &format!("- name: typed\n  config: {config}\n")).await;
        assert_has(&report, headline);
        let lowercase = report.to_lowercase();
        assert!(!lowercase.contains("hunter2") && !lowercase.contains("8675309"), "{report}");
    }
}

#[tokio::test]
async fn a_quoted_line_keeps_its_keys_names_and_structure() {
    for (name, text, line) in [
        (
            "c.yml",
            "- { id: a, name: nope, config: { id: sk-1, on: true, l: [1, 'é b'] } } # sk-2",
            "- { id: a, name: nope, config: { id: ****, on: true, l: [*, '***'] } } #*****",
        ),
        (
            "c.yml",
            "- { name: cordis:group, config: [{ name: nope, config: [{ name: sk-1 }] }] }",
            "- { name: cordis:group, config: [{ name: nope, config: [{ name: **** }] }] }",
        ),
        (
            "c.yml",
            "- { name: nope, config: !!js \"Number(process.env.A ?? 'sk-1') + 12\" }",
            "- { name: nope, config: !!js \"Number(process.env.A ?? '****') + **\" }",
        ),
        (
            "c.json",
            r#"[{"config":{"a":"s\"k","b":{"__jsExpr":"ctx.a.b + 'sk'"}},"name":"nope"/*sk*/}]"#,
            r#"[{"config":{"a":"****","b":{"__jsExpr":"ctx.a.b + '**'"}},"name":"nope"/****/}]"#,
        ),
        (
            "c.toml",
            "entries = [{ name = 'nope', config.dsn = '''sk-1''' }]",
            "entries = [{ name = 'nope', config.dsn = '''****''' }]",
        ),
        // These do not parse.
        ("c.yml", "- name: a\n  config: { dsn: sk-1, b: [2 }", "  config: { dsn: ****, b: [* }"),
        ("c.json", r#"[{ "dsn": "sk-1" "b": 2 }]"#, r#"[{ "dsn": "****" "*""#),
        ("c.toml", "[[entries]]\ndsn = sk-1", "dsn = ****"),
        ("c.toml", "[[entries]\nname = 'a'", "[[entries]"),
    ] {
        assert_has(&problems(name, text).await, &format!("| {line}"));
    }
}

#[tokio::test]
async fn the_marker_is_under_the_value_after_hidden_wide_characters() {
    let report = problems("c.yml", "- { name: typed, config: { text: 密码, port: abc } }").await;
    assert_has(&report, "c.yml:1:44\n");
    assert_has(&report, "| - { name: typed, config: { text: **, port: *** } }\n");
    assert_has(&report, &format!("| {}^^^", " ".repeat(43)));
}

#[tokio::test]
async fn each_error_in_one_huge_line_quotes_its_own_part_and_gives_its_column() {
    let entries = Vec::from_iter((0..1000).map(|n| json!({ "name": format!("é{n}") })));
    let text = json!(entries).to_string();
    let report = File::new("c.json", &text).report().await;
    assert_eq!(report.diagnostics.len(), 1000);
    for (n, diagnostic) in report.diagnostics.iter().enumerate() {
        let name = format!("\"é{n}\"");
        let column = text[..text.find(&name).unwrap()].chars().count() + 1;
        let printed = diagnostic.to_string();
        assert_has(&printed, &format!("c.json:1:{column}\n"));

        let mut lines = printed.lines().skip(3);
        let (quoted, marker) = (lines.next().unwrap(), lines.next().unwrap());
        let marked = quoted.chars().zip(marker.chars()).filter(|(_, under)| *under == '^');
        assert_eq!(String::from_iter(marked.map(|(c, _)| c)), name, "{printed}");
        assert!(printed.len() < 1000, "{printed}");
    }
}

#[tokio::test]
async fn control_characters_are_printed_as_text() {
    let escaped = r#"[{ "id": "a\u001b[2J\nforged", "name": "b\u009b\u202e\r\nforged", "c\u0007": 1 },
        { "name": "typed", "config": { "\u001b]0;title\u0007": 1 } }]"#;
    let raw = "[{ \"name\": \"b\u{9b}\u{202e}\u{7f}\" } \u{1b}[2J ]";
    for text in [escaped, raw, &raw.replace('\u{1b}', ",").replace("[2J", "")] {
        let file = File::new("c.json", text);
        let report = file.report().await;
        let messages = String::from_iter(report.diagnostics.iter().map(|it| it.message()));
        assert!(!messages.is_empty());
        for printed in [messages, report.to_string(), file.output_of("dump --show-values")] {
            let is_raw = |c: char| (c.is_control() && c != '\n') || c == '\u{202e}';
            assert!(!printed.contains(is_raw) && !printed.contains("\nforged"), "{printed:?}");
        }
    }
}

#[tokio::test]
async fn an_edit_from_one_bad_value_to_another_is_refused_though_the_message_is_the_same() {
    let file = File::new("c.yml", "- { id: a, name: typed, config: { port: 70000 } }");
    let root = Root::new();
    let loader = file.start(&root).await.unwrap();
    let refusal = loader.update("a", json!({ "config": { "port": 8_675_309 } })).await.unwrap_err();
    assert_eq!(refusal.diagnostics[0].message(), loader.report().diagnostics[0].message());
    assert!(!refusal.to_string().contains("8675309"), "{refusal}");
    loader.update("a", json!({ "config": { "port": 70000, "text": "b" } })).await.unwrap();
}
