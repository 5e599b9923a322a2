//! Edits change what they are about, and no other byte.

use cordis::loader::{Position, Value};
use proptest::{prelude::*, sample::select};

use crate::site::*;

/// A file name, and the text before, of and after the entry `v`.
const LAYOUTS: [(&str, [&str; 3]); 7] = [
    (
        "c.yml",
        ["# top\n- name: foo # first\n\n", "- id: v\n  name: value\n", "\n# last\n- name: foo\n"],
    ),
    (
        "c.yml",
        [
            "- name: cordis:group\n  config:\n",
            "  -   id: v\n      config:\n        a: |\n          text\n        b:\n        - 1\n      name: value\n",
            "  # after\n  label: x",
        ],
    ),
    (
        "c.yml",
        [
            "[ { name: foo }, # first\n  ",
            "{ id: v, name: value, config: [1, { a: 2 }] }",
            " ] # end\n",
        ],
    ),
    ("c.yml", ["- name: foo\r\n", "- id: v\r\n  name: value\r\n  config:\r\n", "- name: foo\r\n"]),
    (
        "c.json",
        [
            "[\n\t{ \"name\":   \"foo\" },\n\t",
            "{\n\t\t\"id\": \"v\",\n\t\t\"name\": \"value\"\n\t}",
            "\n]",
        ],
    ),
    (
        "c.toml",
        [
            "# top\n[[entries]]\nname   = 'foo' # first\n\n",
            "[[entries]]\nid = 'v'\nname = 'value'\n[entries.config]\na = 1\n",
            "\n# last\n[[entries]]\nname = 'foo'\n",
        ],
    ),
    (
        "c.toml",
        ["entries = [ { name = 'foo' }, # first\n  ", "{ id = 'v', name = 'value' }", " ]\n"],
    ),
];

fn text() -> impl Strategy<Value = String> {
    let tricky = "a|b|no|1e3|!!js x|a: b|| |null|~|0x1F|017|.inf|true|- x|#|a #b|'|\"|[|{}|a,b|*a|&a|? |---|\n|a\n b\n|\t|\\|é|\u{85}|\u{2028}|\u{feff}|\0|@a|%a|<<";
    prop_oneof![3 => select(Vec::from_iter(tricky.split('|'))).prop_map(String::from), 1 => any::<String>()]
}

fn data() -> impl Strategy<Value = Value> {
    let leaf = prop_oneof![
        4 => text().prop_map(Value::from),
        1 => any::<i64>().prop_map(Value::from),
        1 => any::<bool>().prop_map(Value::from),
        1 => select(&[0.5, -1.25e-9, 1e300][..]).prop_map(Value::from),
    ];
    leaf.prop_recursive(3, 12, 3, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..4).prop_map(Value::from),
            prop::collection::vec((text(), inner), 0..4).prop_map(Value::from_iter),
        ]
    })
}

#[test]
fn any_config_reads_back_as_it_was_set_and_the_rest_of_the_file_is_untouched() {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    check(
        300,
        (select(&LAYOUTS[..]), prop::collection::vec(data(), 1..4)),
        |((name, parts), configs)| {
            runtime.block_on(async {
                let site = Folder::with(&[(name, &parts.concat())])
                    .start(|it| it.options(name))
                    .await
                    .unwrap();
                for config in configs {
                    site.update("v", json!({ "config": config })).await;
                    let saved = site.folder.read(name);
                    assert!(saved.starts_with(parts[0]) && saved.ends_with(parts[2]), "{saved}");
                    let fresh =
                        Folder::with(&[(name, &saved)]).start(|it| it.options(name)).await.unwrap();
                    fresh.changes().await;
                    assert_eq!((fresh.value(), site.value()), (config.clone(), config), "{saved}");
                }
            });
        },
    );
}

#[tokio::test]
async fn creating_and_removing_an_entry_gives_the_same_file_again() {
    for (name, parts) in LAYOUTS {
        for index in 0..4 {
            let site = Folder::with(&[(name, &parts.concat())])
                .start(|it| it.options(name))
                .await
                .unwrap();
            let entry =
                json!({ "name": "value", "config": { "a": [1], "e": { "__jsExpr": "1 + 1" } } });
            let id = site.loader.create(entry, Position::default().at(index)).await.unwrap();
            site.loader.remove(&id).await.unwrap();
            let squeezed = |text: &str| String::from_iter(text.split_whitespace());
            assert_eq!(
                squeezed(&site.folder.read(name)),
                squeezed(&parts.concat()),
                "{name} {index}"
            );
        }
    }
}

#[tokio::test]
async fn a_value_that_an_alias_shares_is_not_changed_for_both() {
    let text = "- { id: a, name: value, config: &shared { k: 1 } }\n- { id: b, name: value, config: *shared }\n";
    let site = load(text, "").await;
    let refused = site.loader.update("a", json!({ "config": { "k": 2 } })).await;
    assert_has(refused.unwrap_err(), "alias");
    site.update("b", json!({ "config": { "k": 2 } })).await;
    assert_eq!(site.text(), text.replace("*shared", "{ k: 2 }"));
}

#[tokio::test]
async fn removing_a_field_keeps_the_comments_around_it() {
    for (name, before, after) in [
        (
            "c.yml",
            "- id: v\n  # a\n  disabled: true # b\n  name: foo\n",
            "- id: v\n  # a\n  # b\n  name: foo\n",
        ),
        ("c.yml", "- disabled: true # b\n  id: v\n  name: foo\n", "- # b\n  id: v\n  name: foo\n"),
        (
            "c.json",
            "[{\n \"id\": \"v\", \"name\": \"foo\",\n \"disabled\": true // b\n}]",
            "[{\n \"id\": \"v\", \"name\": \"foo\"\n // b\n}]",
        ),
        (
            "c.toml",
            "[[entries]]\nid = 'v'\n# a\ndisabled = true # b\nname = 'foo'\n",
            "[[entries]]\nid = 'v'\n# a\n# b\nname = 'foo'\n",
        ),
        (
            "c.toml",
            "[[entries]]\ndisabled = true # b\nid = 'v'\nname = 'foo'\n",
            "[[entries]]\n# b\nid = 'v'\nname = 'foo'\n",
        ),
    ] {
        let site = load_all(&[(name, before)], "").await;
        assert_eq!(site.update("v", json!({ "disabled": null })).await, "+foo");
        assert_eq!(site.folder.read(name), after);
    }
}
