//! The compiler and the command `check` judge random files alike.

use std::{collections::BTreeSet, env, path::Path, process::Command};

use proptest::{prelude::*, sample::select, strategy::ValueTree, test_runner::TestRunner};
use serde_json::{Value, json};

use crate::{LIST, scratch};

const KINDS: [&str; 4] =
    ["there is no ", "nothing provides", "already provides", "dependency cycle"];
const COMPONENTS: [&str; 16] = [
    "postgres",
    "postgres",
    "sqlite",
    "queued-db",
    "queued_db",
    "cache",
    "queue",
    "orders",
    "report",
    "any-db",
    "tenant",
    "pipeline",
    "user-repo",
    "OrderRepo",
    "billing",
    "embedded",
];
const SERVICES: [&str; 8] = ["db", "db", "db", "cache", "queue", "order-table", "host", "bd"];

fn fields() -> impl Strategy<Value = Value> {
    let service = || select(&SERVICES[..]);
    let realm = prop_oneof![Just(json!(true)), Just(json!("east")), Just(json!("west"))];
    prop_oneof![
        8 => Just(json!({})),
        3 => (service(), realm).prop_map(|(service, realm)| json!({ "isolate": { service: realm } })),
        2 => Just(json!({ "instance": { "db": "replica" } })),
        1 => service().prop_map(|service| json!({ "inject": [service] })),
        1 => Just(json!({ "disabled": true })),
    ]
}

fn entries() -> impl Strategy<Value = Vec<Value>> {
    let named = |name: &str, mut fields: Value| {
        fields["name"] = name.into();
        fields
    };
    let leaf = (select(&COMPONENTS[..]), fields()).prop_map(move |(name, it)| named(name, it));
    let entry = leaf.prop_recursive(2, 6, 3, move |inner| {
        (fields(), prop::collection::vec(inner, 1..4)).prop_map(move |(mut fields, children)| {
            fields["config"] = children.into();
            named("cordis:group", fields)
        })
    });
    prop::collection::vec(entry, 2..5)
}

fn kinds_in(text: &str) -> BTreeSet<&'static str> {
    KINDS.into_iter().filter(|kind| text.contains(kind)).collect()
}

fn judged_by_check(file: &Path) -> BTreeSet<&'static str> {
    let output = Command::new(env!("CARGO_BIN_EXE_wiring-host")).arg("check").arg(file).output();
    let output = output.unwrap();
    let kinds = kinds_in(&String::from_utf8_lossy(&output.stderr));
    assert_eq!(output.status.success(), kinds.is_empty(), "{output:?}");
    kinds
}

/// `CORDIS_FILES` sets how many there are of each verdict.
#[test]
fn the_compiler_finds_what_check_finds() {
    let each = env::var("CORDIS_FILES").map_or(8, |count| count.parse().unwrap());
    let scratch = scratch("agreement", "");
    let mut runner = TestRunner::deterministic();
    // Most random files have several mistakes, of which one would hide a missed other.
    let mut files: Vec<(String, BTreeSet<&str>)> = Vec::new();
    while files.len() < (KINDS.len() + 3) * each {
        let text = Value::from(entries().new_tree(&mut runner).unwrap().current()).to_string();
        let name = format!("{}.json", files.len());
        scratch.write(&name, &text);
        let kinds = judged_by_check(&scratch.0.join(name));
        let wanted = if kinds.is_empty() { 3 * each } else { each };
        if kinds.len() <= 1 && files.iter().filter(|(_, other)| *other == kinds).count() < wanted {
            files.push((text, kinds));
        }
    }

    let checks =
        (0..files.len()).map(|n| format!("cordis::check_config! {{ \"{n}.json\", {LIST} }}\n"));
    scratch.write("lib.rs", &format!("use wiring::*;\n{}", String::from_iter(checks)));
    let (_, stderr) = scratch.check();
    for (number, (text, expected)) in files.iter().enumerate() {
        let place = format!("--> lib.rs:{}:", number + 2);
        let errors = String::from_iter(stderr.split("error[").filter(|it| it.contains(&place)));
        let found = kinds_in(&errors);
        // To the compiler, an entry that is disabled is a provider all the same.
        let is_excused =
            found.is_empty() && text.contains("disabled") && expected.contains(KINDS[1]);
        // `check` leaves out a refused entry, and with it whatever else is wrong with that.
        let is_refused = expected.contains(KINDS[0])
            || expected.contains(KINDS[2])
            || expected.contains(KINDS[3]);
        let agrees = found == *expected || (is_refused && found.is_superset(expected));
        assert!(
            agrees || is_excused,
            "{text}\n`check` found {expected:?}, and the compiler:\n{errors}"
        );
    }
}
