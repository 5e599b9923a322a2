//! A secret at random places in random files, sound and damaged.

use proptest::{
    prelude::*,
    sample::{Index, select},
    test_runner::{Config, RngSeed, TestRunner},
};

use crate::site::*;

/// In the templates, `§` stands for a secret, `¶` for a key and `¤` for a value or a config.
/// `†` is a secret that looks like a key.
struct Templates {
    file: &'static str,
    around: [&'static str; 3],
    entries: &'static [&'static str],
    values: &'static [&'static str],
}

const YAML: Templates = Templates {
    file: "c.yml",
    around: ["", "\n", "\n"],
    entries: &[
        "- name: typed\n  config:\n    ¶: ¤\n    other: ¤",
        "- name: typed\n  config:\n    inner:\n      ¶: ¤",
        "- name: nope # §\n  config: ¤",
        "# ¶: §\n- name: typed\n  config: ¤",
        "- { name: typed, config: { ¶: ¤, port: x } }",
        "- { config: [{ id: ¤, name: ¤ }], name: nope }",
        "- { name: cordis:group, config: [{ name: typed, config: { ¶: ¤ } }] }",
        "- { name: nope, intercept: { db: ¤ }, ¶x: ¤ }",
        "- name: typed\n  config:\n    ¶: |\n      §\n      †: §\n    other: 1",
        "- name: typed\n  config:\n    ¶: \"a\n      §\"\n    other: b\n      §",
        "- name: vault\n  config:\n    key: ¤",
    ],
    values: &[
        "§",
        "'§'",
        "\"a\\\"§\"",
        "'it''s §'",
        "a,§",
        "nats://me:§@host",
        "[§, §]",
        "{ a: § }",
        "{§}",
        "{ a:§ }",
        "!§",
        "*§",
        "&§",
        "@§",
        "#§",
        "a #§",
        "a: §",
        "|§",
        "é§",
        "§==",
        "!!js process.env.A ?? '§'",
        "!!js open('§')",
        "!!js §",
        "!!js \"'a' + \\\"§\\\"\"",
        "!!js >-\n        'a' +\n        '§'",
        "!!js a + `§`",
        "!!int §",
    ],
};

const JSON: Templates = Templates {
    file: "c.json",
    around: ["[", ",", "]"],
    entries: &[
        r#"{"name":"typed","config":{"¶":¤,"other":¤}}"#,
        r#"{"config":[{"id":¤,"name":¤}],"name":"nope"}"#,
        r#"{"name":"nope" /* "a": § */, "config":¤}"#,
        "\n{ \"name\": \"nope\", // §\n  \"config\": {\n    \"¶\": ¤\n  }\n}",
    ],
    values: &[
        r#""§""#,
        r#""a\"§""#,
        r#""a\\", "b": "§""#,
        r#""me:§@host""#,
        r#"["§"]"#,
        r#""{a, †: b}""#,
        r#"{"__jsExpr":"process.env.A ?? '§'"}"#,
        r#"{"__jsExpr":"\"\u0041§\" + §"}"#,
        "§",
        "'§'",
    ],
};

const TOML: Templates = Templates {
    file: "c.toml",
    around: ["", "\n", "\n"],
    entries: &[
        "[[entries]]\nname = 'typed'\n[entries.config]\n¶ = ¤\nother = ¤",
        "[[entries]]\nname = 'nope' # §\nconfig.¶ = ¤",
        "[[entries]]\nname = 'typed'\nconfig = { ¶ = ¤, other = ¤ }",
        "[[entries]]\nname = 'typed'\nconfig.¶.__jsExpr = \"open('§')\"",
    ],
    values: &[
        "'§'",
        "\"a\\\"§\"",
        "'''\n§\n§==\n'''",
        "\"\"\"a\"§\"\"\"",
        "[\n  '§', # §\n]",
        "§",
        "{ __jsExpr = \"1 + '§'\" }",
        "'a, †=b'",
    ],
};

const KEYS: [&str; 7] = ["port", "text", "mode", "url", "list", "prot", "dsn"];
const SECRETS: [&str; 2] = ["zqxjkvw", "86753091"];

fn fill(template: &str, mark: char, choices: &[&str], picks: &[Index]) -> String {
    let mut picks = picks.iter().cycle();
    let mut filled = String::new();
    for c in template.chars() {
        if c == mark {
            filled.push_str(picks.next().unwrap().get::<&str>(choices));
        } else {
            filled.push(c);
        }
    }
    filled
}

/// A slip of the hand: a sign is dropped or added, or the file is cut short.
fn damage(text: &mut String, at: Index, how: &str) {
    let signs = Vec::from_iter(text.match_indices(|c: char| c.is_ascii() && !c.is_alphanumeric()));
    if signs.is_empty() {
        return;
    }
    let at = at.get(&signs).0;
    match how {
        "drop" => drop(text.remove(at)),
        "cut" => text.truncate(at),
        sign => text.insert_str(at, sign),
    }
}

fn files(templates: &'static Templates) -> impl Strategy<Value = (&'static str, String)> {
    let slips = ["drop", "drop", "drop", "cut", "\"", "'", " ", "\t", "\n", ",", "{", "]", "\\"];
    let picks = || prop::collection::vec(any::<Index>(), 6);
    let entries = prop::collection::vec(select(templates.entries), 1..4);
    let slip = prop::option::of((any::<Index>(), select(slips.to_vec())));
    (entries, picks(), picks(), picks(), slip).prop_map(|(entries, keys, values, secrets, slip)| {
        let [before, between, after] = templates.around;
        let text = format!("{before}{}{after}", entries.join(between));
        let text = fill(&text, '¶', &KEYS, &keys);
        let text = fill(&text, '¤', templates.values, &values);
        let text = fill(&text, '§', &SECRETS, &secrets);
        // A slip can make a real key of it, and keys are shown.
        let mut text = text.replace('†', if slip.is_none() { SECRETS[0] } else { "key" });
        if let Some((at, how)) = slip {
            damage(&mut text, at, how);
        }
        (templates.file, text)
    })
}

/// `PROPTEST_CASES` overrides the number of cases.
#[test]
fn it_is_in_no_report_log_or_dump() {
    let cases = std::env::var("PROPTEST_CASES").map_or(300, |count| count.parse().unwrap());
    let config =
        Config { cases, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..<_>::default() };
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let inputs = prop_oneof![2 => files(&YAML), 1 => files(&JSON), 1 => files(&TOML)];
    let result = TestRunner::new(config).run(&inputs, |(name, text)| {
        let file = File::new(name, &text);
        let report = runtime.block_on(file.report());
        let dump = file.output_of("dump");
        let printed = format!("{report}\n{:?}\n{}\n{dump}", report.diagnostics, take_log());
        let lowercase = printed.to_lowercase();
        prop_assert!(!SECRETS.iter().any(|it| lowercase.contains(it)), "{text}\n\n{printed}");
        Ok(())
    });
    result.unwrap_or_else(|failure| panic!("{failure}"));
}
