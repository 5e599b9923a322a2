//! What the loader does not use gets a warning, and the file still runs.

use std::process::ExitCode;

use crate::site::*;

const INCLUDE: &str = "- name: cordis:include\n  config:\n    path: more.yml\n";

async fn assert_warns(name: &str, text: &str, line: usize, hint: &str) {
    let found = warnings(&[(name, text), ("more.yml", "- { id: a, name: show }")]).await;
    assert_eq!(found.len(), 1, "{text}\n{found:#?}");
    assert_eq!(found[0].location().unwrap().1, line, "{text}");
    assert_has(&found[0], hint);
    assert!(!found[0].message().to_lowercase().contains("hunter2"), "{}", found[0]);
}

#[tokio::test]
async fn an_unused_field_of_an_entry_is_told_where_it_belongs() {
    for (field, hint) in [
        ("port: 8080", "move it under `config`"),
        ("ip: hunter2", "move it under `config`"),
        ("options: { a: 1 }", "call it `config`"),
        ("settings: { a: 1 }", "call it `config`"),
        ("Config: { a: 1 }", "did you mean `config`?"),
        ("enabled: false", "`disabled: true`"),
        ("depends_on: [shown]", "`inject`"),
        ("children: []", "`cordis:group`"),
        ("password=hunter2: 1", "no such field"),
        ("group: true", "not a group"),
        ("id: 0", "counts as none"),
        ("inject: { shown: { required: false } }", "`Option<K>`"),
        ("inject: { shown: false }", "cannot make a dependency optional"),
        ("inject: { shown: { level: 1 } }", "`intercept`"),
        ("config: { __jsExpr: '1', other: 2 }", "beside `__jsExpr`"),
    ] {
        assert_warns(MAIN, &format!("- name: show\n  {field}\n"), 2, hint).await;
    }
}

#[tokio::test]
async fn lists_of_required_and_optional_services_are_explained() {
    let text = "- name: show\n  inject: { required: [shown], optional: [metrics] }";
    let folder = Folder::with(&[(MAIN, text)]);
    let site = Site::start(folder.options()).await.unwrap();
    assert_has(site.loader.report(), "a file cannot make a dependency optional");
    assert_has(site.loader.report(), "`Option<K>`");
}

#[tokio::test]
async fn unused_keys_of_an_include_and_its_patches_are_told_where_they_belong() {
    for (rest, hint) in [
        ("    patchs: []", "did you mean `patches`?"),
        ("    disabled: true", "out of `config`"),
        ("  patches: []", "move it under `config`"),
        ("    patches: [{ id: a, port: 1 }]", "move it under `config`"),
        ("    patches: [{ id: a, remove: true }]", "cannot remove"),
        ("    patches: [{ insert: [], before: a }]", "beside `insert`"),
        ("    patches: [{ name: show }]", "under `insert`"),
    ] {
        assert_warns(MAIN, &format!("{INCLUDE}{rest}\n"), 4, hint).await;
    }
}

#[tokio::test]
async fn toml_outside_the_entries_is_told_where_it_belongs() {
    for (rest, hint) in [
        ("[[entires]]\nname = 'show'", "did you mean `[[entries]]`?"),
        ("[config]\nport = 1", "`entries.config`"),
        ("[server.tls]\nport = 1", "`[entries.config]`"),
    ] {
        assert_warns("cordis.toml", &format!("[[entries]]\nname = 'show'\n{rest}"), 3, hint).await;
    }
}

#[tokio::test]
async fn text_that_looks_like_an_expression_gets_a_hint() {
    for (field, hint) in [
        ("disabled: process.platform === 'hunter2'", "`!!js "),
        ("disabled: '!!js false'", "before any quotes"),
        ("disabled: [windows]", "always disables"),
        ("config: { port: '${HUNTER2}' }", "`!!js process.env.NAME`"),
        ("config: { url: 'db://${HOST:-hunter2}/x' }", "not filled in"),
        ("config: [$HUNTER2]", "not filled in"),
        ("config: '!!js process.env.hunter2'", "inside quotes"),
        ("config: process.env.PORT ?? 80", "not an expression"),
        ("isolate: { shown: '${TENANT}' }", "only a label"),
        ("isolate: { shown: 'true' }", "only a label"),
    ] {
        assert_warns(MAIN, &format!("- name: show\n  {field}\n"), 2, hint).await;
    }
    let json = r#"[{ "name": "show", "config": "${PORT}" }]"#;
    assert_warns("cordis.json", json, 1, r#"{ "__jsExpr": "process.env.NAME" }"#).await;
}

#[tokio::test]
async fn what_is_plainly_meant_gets_no_warning() {
    let text = r#"
- name: show
  label: Basics
  inject: { shown: { required: true } }
  config:
    greeting: Hello, ${user}
    price: $5
    hash: $2b$10$ABC
    command: echo ${HOME}
    args: [-c, $HOME]
    help: Set ${PORT} before you start
    literal: !!js "'${PORT}'"
- { name: show, disabled: until Monday, config: '${PORT}' }
- { name: cordis:group, group: true, inject: { shown: }, config: [] }
"#;
    let found = warnings(&[(MAIN, text)]).await;
    assert!(found.is_empty(), "{found:#?}");
}

#[tokio::test]
async fn a_mistake_in_a_file_that_is_included_twice_is_reported_once() {
    let files = [(MAIN, &*INCLUDE.repeat(2)), ("more.yml", "- { name: show, port: 1 }")];
    assert_eq!(warnings(&files).await.len(), 1);
}

#[tokio::test]
async fn check_fails_on_a_warning_only_if_asked_to() {
    let folder = Folder::with(&[(MAIN, "- { name: show, port: 1 }")]);
    assert_eq!(folder.check(&[]).await, ExitCode::SUCCESS);
    assert_eq!(folder.check(&["--deny-warnings"]).await, ExitCode::FAILURE);
    folder.write(MAIN, "- { name: show }");
    assert_eq!(folder.check(&["--deny-warnings"]).await, ExitCode::SUCCESS);
}
