//! Fields that a config's type marks as secret.

use cordis::{
    loader::{Secret, json},
    prelude::*,
};

use crate::site::*;

#[tokio::test]
async fn an_error_about_a_secret_has_nothing_of_its_value() {
    for (field, name, line) in [
        ("key: abc", "Key", "key: ***\n"),
        ("users: { sk-1: true }", "BTreeMap<String, u8>", "users: **************\n"),
    ] {
        let file = File::new("c.yml", &format!("- name: vault\n  config:\n    {field}\n"));
        let report = file.report().await;
        let expected = format!("this secret is not a valid `{name}`; the reason is withheld");
        assert_eq!(report.diagnostics[0].message(), expected);
        assert_has(&report.to_string(), line);
    }
}

#[tokio::test]
async fn a_component_can_save_a_new_secret() {
    let file = File::new("c.yml", "- { name: vault, config: { token: stale } }");
    let root = Root::new();
    let loader = file.start(&root).await.unwrap();
    loader.settle().await;
    assert_eq!(file.text(), "- { name: vault, config: { token: fresh } }");
}

#[test]
fn its_schema_is_that_of_the_value() {
    let schema = schemars::SchemaGenerator::default().subschema_for::<Secret<String>>();
    assert_eq!(schema.to_value(), json!({ "type": "string", "writeOnly": true }));
}
