//! Any series of edits settles where a fresh load of the last file would.

use std::collections::BTreeMap;

use cordis::loader::{Position, Value};
use proptest::{prelude::*, sample::select};

use crate::site::*;

#[derive(Debug, Clone)]
enum Edit {
    Create(Value, Option<&'static str>),
    Update(&'static str, Value),
    Move(&'static str, Option<&'static str>, usize),
    Remove(&'static str),
    /// Puts back the file as it was after an earlier edit, as a checkout would.
    Restore(usize),
}

fn field() -> impl Strategy<Value = (&'static str, Value)> {
    let realm = || select(vec![json!(true), json!("x"), json!("y")]);
    prop_oneof![
        1 => select(vec![json!(true), json!(null), json!(null)]).prop_map(|it| ("disabled", it)),
        3 => realm().prop_map(|it| ("isolate", json!({ "bar": it }))),
        1 => (realm(), realm()).prop_map(|(a, b)| ("isolate", json!({ "bar": a, "qux": b }))),
        2 => Just(("isolate", json!(null))),
        1 => select(vec![json!(["bar"]), json!(["qux"]), json!(null)]).prop_map(|it| ("inject", it)),
    ]
}

fn edit() -> impl Strategy<Value = Edit> {
    let (leaf, id) = (
        || select(&["a", "b", "c", "d", "e"][..]),
        || select(&["a", "b", "c", "d", "e", "g", "h"][..]),
    );
    let name = || select(&["gives-bar", "uses-bar", "bar-to-qux", "family"][..]);
    let parent = || select(&[None, Some("g"), Some("h")][..]);
    let named =
        |name: &str, label| json!({ "name": name, "config": (name != "family").then_some(label) });
    prop_oneof![
        2 => (leaf(), name(), field(), parent()).prop_map(move |(id, name, (key, value), parent)| {
            let mut entry = named(name, id);
            (entry["id"], entry[key]) = (id.into(), value);
            Edit::Create(entry, parent)
        }),
        6 => (id(), field()).prop_map(|(id, (key, value))| Edit::Update(id, json!({ key: value }))),
        1 => (leaf(), name(), leaf()).prop_map(move |(id, name, label)| Edit::Update(id, named(name, label))),
        4 => (id(), parent(), 0..3usize).prop_map(|(id, parent, index)| Edit::Move(id, parent, index)),
        1 => leaf().prop_map(Edit::Remove),
        2 => any::<usize>().prop_map(Edit::Restore),
    ]
}

const START: &str = "- { id: a, name: gives-bar, config: a }
- id: g
  name: cordis:group
  config:
    - { id: b, name: uses-bar, config: b }
    - { id: h, name: cordis:group, config: [{ id: c, name: bar-to-qux, config: c }] }
";

/// What is running, and on which provider, by counting loads against unloads.
async fn running(site: &Site) -> BTreeMap<String, i32> {
    let mut counts = BTreeMap::new();
    for line in site.changes().await.split_whitespace() {
        *counts.entry(line[1..].to_owned()).or_default() +=
            if line.starts_with('+') { 1 } else { -1 };
    }
    counts.retain(|_, count| *count != 0);
    counts
}

/// A child that is refused as a second provider fails its parent, and that depends on who was first.
fn has_failure(site: &Site) -> bool {
    site.root.snapshot().fibers.iter().any(|fiber| fiber.state == State::Failed)
        || !site.report().is_empty()
}

#[test]
fn edits_settle_where_a_fresh_load_would() {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let (played, compared) = (std::cell::Cell::new(0), std::cell::Cell::new(0));
    let start = async |text: &str| {
        Folder::with(&[(MAIN, text)]).start(|it| it.options(MAIN)).await.unwrap()
    };
    check(200, prop::collection::vec(edit(), 1..16), |edits| {
        runtime.block_on(async {
            let (site, mut versions) = (start(START).await, vec![START.to_owned()]);
            let inside = |parent: Option<&str>| parent.map(Position::inside).unwrap_or_default();
            for edit in edits {
                let result = match edit {
                    Edit::Create(entry, parent) => {
                        site.loader.create(entry, inside(parent)).await.map(drop)
                    }
                    Edit::Update(id, fields) => site.loader.update(id, fields).await,
                    Edit::Move(id, parent, index) => {
                        site.loader.move_to(id, inside(parent).at(index)).await
                    }
                    Edit::Remove(id) => site.loader.remove(id).await,
                    Edit::Restore(version) => {
                        site.folder.write(MAIN, &versions[version % versions.len()]);
                        site.loader.reload().await
                    }
                };
                let refusal = result.err().map(|it| it.to_string()).unwrap_or_default();
                assert!(
                    !refusal.contains("in place") && !refusal.contains("loader failed"),
                    "{refusal}"
                );
                versions.push(site.text());
            }
            let fresh = start(&site.text()).await;
            let (edited, loaded) = (running(&site).await, running(&fresh).await);
            played.set(played.get() + 1);
            if !has_failure(&site) && !has_failure(&fresh) {
                assert_eq!((edited, site.ids()), (loaded, fresh.ids()), "{}", site.text());
                compared.set(compared.get() + 1);
            }
        });
    });
    assert!(compared.get() * 2 > played.get(), "too few series were compared");
}
