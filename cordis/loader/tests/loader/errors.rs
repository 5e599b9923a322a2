use crate::site::*;

#[tokio::test]
async fn messages_point_at_the_line_and_suggest_a_fix() {
    let text = "- name: give-bar
- id: same
  name: tunable
  config:
    prot: 1
- id: same
  name: foo
- name: tunable
  config: { port: 70000 }
- name: foo
  disable: true
  isolate: { baz: true }
- name: foo
  isolate: { bar: false }
- name: from-code
- config: 1
";
    let actual = problems(MAIN, text).await + "\n";
    assert_eq!(actual, include_str!("errors.txt"));
}

#[tokio::test]
async fn a_name_claimed_twice_gives_both_places() {
    let message = problems(MAIN, "- name: twin").await;
    assert_eq!(message.matches("components.rs:").count(), 2, "{message}");
}

#[tokio::test]
async fn the_result_of_an_expression_is_never_in_a_message() {
    for config in [
        "{ port: !!js process.env.TOKEN }",
        "!!js process.env.TOKEN",
        "!!js JSON.parse(process.env.TOKEN)",
        r#"!!js JSON.parse('{"port":"' + process.env.TOKEN + '"}')"#,
        r#"!!js JSON.parse('{"' + process.env.TOKEN + '":1}')"#,
    ] {
        let message = problems(MAIN, format!("- name: tunable\n  config: {config}")).await;
        assert!(message.contains("cordis.yml:2") && !message.contains("hunter2"), "{message}");
    }
    for entry in [
        "{ name: cordis:include, config: { path: !!js process.env.TOKEN + '.yml' } }",
        "{ name: cordis:include, config: { path: !!js process.env.TOKEN } }",
        "{ name: foo, intercept: { files: !!js process.env.TOKEN } }",
    ] {
        let message = problems(MAIN, format!("- {entry}")).await;
        assert!(message.contains("cordis.yml:1") && !message.contains("hunter2"), "{message}");
    }
}

#[tokio::test]
async fn a_config_that_borrows_compiles_and_cannot_come_from_a_file() {
    assert_has(
        problems(MAIN, "- { name: borrows, config: a }").await,
        "expected a borrowed string",
    );
}

#[tokio::test]
async fn what_would_be_ignored_gets_a_warning() {
    for (field, warning) in [
        ("intercept: { loader: { awiat: true } }", "only setting is `await`"),
        ("<<: { disabled: true }", "does not merge"),
        ("disabled: no", "any text disables"),
    ] {
        assert_has(problems(MAIN, format!("- name: foo\n  {field}")).await, warning);
    }
}

#[tokio::test]
async fn a_quoted_line_shows_no_password() {
    for (name, text) in [
        ("c.yml", "- { name: nope, config: { password: hunter2, port: 1 } }"),
        ("c.yml", "- { name: nope, config: { apiToken: 'a, hunter2 é', port: 1 } }"),
        ("c.yml", "- { name: nope, config: { url: 'nats://me:hunter2@host', port: 1 } }"),
        ("c.yml", "- name: tunable\n  config:\n    pasword: so, hunter2\n"),
        ("c.json", r#"[{ "name": "nope", "config": { "secret": "a\"hunter2", "port": 1 } }]"#),
        ("c.toml", "entries = [{ name = 'nope', config = { db_password = 'hunter2', port = 1 } }]"),
    ] {
        let report = problems(name, text).await;
        assert!(report.contains("*******") && !report.contains("hunter2"), "{report}");
        assert_eq!(report.contains("port"), text.contains("port"), "{report}");
    }
}
