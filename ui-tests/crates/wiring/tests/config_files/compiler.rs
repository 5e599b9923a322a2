//! What the compiler says about config files.

use std::{env, fs};

use crate::{LIST, scratch};

fn assert_sound((passed, stderr): (bool, String)) {
    assert!(passed && stderr.is_empty(), "{stderr}");
}

#[track_caller]
fn assert_one_error((passed, stderr): (bool, String), parts: &[&str]) {
    assert!(!passed && stderr.contains("due to 1 previous error"), "{stderr}");
    for part in parts {
        assert!(stderr.contains(part), "{part:?} is not in:\n{stderr}");
    }
}

/// After changing a message, run with `TRYBUILD=overwrite`.
#[test]
fn each_mistake_is_one_error_with_its_entry_and_its_inject() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/config_files");
    for name in ["wiring", "names"] {
        let list = "postgres, queued_db, cache, queue, billing, timer";
        let scratch = scratch(name, &format!("cordis::check_config! {{ \"cordis.yml\", {list} }}"));
        scratch.write("cordis.yml", &fs::read_to_string(format!("{folder}/{name}.yml")).unwrap());
        let stderr = scratch.check().1.replace(concat!(env!("CARGO_MANIFEST_DIR"), "/"), "");
        let (errors, _) = stderr.split_once("\nFor more information").expect(&stderr);
        let expected = format!("{folder}/{name}.stderr");
        if env::var("TRYBUILD").is_ok_and(|it| it == "overwrite") {
            fs::write(&expected, errors).unwrap();
        }
        assert_eq!(errors, fs::read_to_string(expected).unwrap());
    }
}

#[test]
fn an_edit_of_an_include_or_a_patch_in_any_format_is_checked_again() {
    let source = format!("cordis::check_config! {{ \"main.toml\", patch \"prod.json\", {LIST} }}");
    let scratch = scratch("edits", &source);
    let include = "[[entries]]\nname = 'cordis:include'\nconfig = { path = 'db.yml' }";
    scratch.write("main.toml", &format!("[[entries]]\nid = 'c'\nname = 'cache'\n{include}"));
    scratch.write("db.yml", "- name: postgres");
    scratch.write("prod.json", "[]");
    assert_sound(scratch.check());

    scratch.write("db.yml", "- name: postgres\n- name: sqlite");
    assert_one_error(scratch.check(), &["already provides", "db.yml:1", "db.yml:2"]);
    scratch.write("db.yml", "- name: postgres\n- [");
    assert_one_error(scratch.check(), &["db.yml:2"]);
    scratch.write("db.yml", "- name: postgres");
    assert_sound(scratch.check());
    scratch.write("prod.json", r#"[{ "id": "c", "isolate": { "db": true } }]"#);
    assert_one_error(scratch.check(), &["isolated from `cache`", "main.toml:"]);
    scratch.write("prod.json", r#"[{ "id": "c", "enabled": false }]"#);
    let (passed, stderr) = scratch.check();
    assert!(passed && stderr.contains("write `disabled: true`"), "{stderr}");
}

#[test]
fn what_is_disabled_or_computed_cannot_break_the_build() {
    let files = [
        "[{ name: cache }, { name: postgres, disabled: true }]",
        "[{ name: postgres }, { name: sqlite, disabled: !!js mine(process.env.X) }]",
        "[{ name: queued-db }, { name: cache }, { name: queue, disabled: true }]",
        "[{ name: cache, disabled: true }, { name: gone, disabled: true, isolate: 5 }]",
        "[{ name: cache }, { name: cordis:include, disabled: true, config: { path: db.yml } }]",
        "[{ name: cordis:include, disabled: true, config: { path: gone.yml } }]",
        "[{ name: cache }, { name: cordis:include, config: { path: !!js process.env.DB } }]",
        "[{ name: cache }, { name: cordis:include, config: { path: new.yml, initial: [{ name: postgres }] } }]",
    ];
    let checks =
        (0..files.len()).map(|n| format!("cordis::check_config! {{ \"{n}.yml\", {LIST} }}\n"));
    let scratch = scratch("disabled", &String::from_iter(checks));
    scratch.write("db.yml", "- name: postgres");
    for (number, text) in files.iter().enumerate() {
        scratch.write(&format!("{number}.yml"), text);
    }
    assert_sound(scratch.check());
    assert!(!scratch.0.join("new.yml").exists());
}

#[test]
fn built_in_entries_need_no_listing_and_a_broker_no_alias() {
    let list = "broker<dyn Printer>, cache, #[cfg(false)] gone, extern Db in \"east\"";
    let source =
        format!("use cordis::broker::broker; cordis::check_config! {{ \"cordis.yml\", {list} }}");
    let scratch = scratch("built_in", &source);
    let file = "- name: hmr\n- name: '@cordisjs/plugin-timer'\n- name: printer-broker\n\
        - { name: cache, isolate: { db: east }, inject: [loader, system, timer, printer, printer-broker] }";
    scratch.write("cordis.yml", file);
    assert_sound(scratch.check());
}

#[test]
fn a_file_of_a_thousand_entries_compiles_and_a_mistake_at_its_end_is_found() {
    let scratch =
        scratch("thousand", &format!("cordis::check_config! {{ \"cordis.yml\", {LIST} }}"));
    let tenant = "- name: cordis:group\n  isolate: { db: true, cache: true, order-table: true }\n  \
        config: [{ name: postgres }, { name: cache }, { name: order-repo }, { name: billing }]\n";
    scratch.write("cordis.yml", &tenant.repeat(200));
    assert_sound(scratch.check());
    scratch.write("cordis.yml", &(tenant.repeat(200) + "- name: billing"));
    assert_one_error(scratch.check(), &["`billing` is the entry at cordis.yml:601"]);
}
