use cordis::loader::Position;

use crate::{components::from_code, site::*};

const A: &str = "- { id: a, name: foo, config: a }\n";
const B: &str = "- { id: b, name: foo, config: b }\n";

#[tokio::test]
async fn only_enabled_entries_are_resolved_and_loaded() {
    let text = "- { id: a, name: foo, config: a }
- id: g
  name: cordis:group
  config: [{ id: b, name: foo, config: b }, { id: c, name: unheard-of, disabled: true }]";
    let site = load(text, "+a +b").await;
    assert_eq!(site.report(), "");
    assert_eq!(site.save(&format!("{A}- {{ id: c, name: foo, config: c }}")).await, "-b +c");
}

#[tokio::test]
async fn rereading_or_reordering_changes_nothing() {
    let site = load(&format!("{A}{B}"), "+a +b").await;
    assert_eq!(site.save(&format!("{A}{B}")).await, "");
    assert_eq!(site.save(&format!("{B}# a comment\n{A}")).await, "");
    assert_eq!(site.ids(), "b a");
}

#[tokio::test]
async fn entries_start_by_dependency_under_any_spelling_of_their_names() {
    load("- name: uses_bar\n- name: gives-bar\n- name: cordis:foo", "+bar +foo +user(bar)").await;
}

#[tokio::test]
async fn a_changed_config_updates_the_same_fiber_in_place_if_it_can() {
    let site = load("- { id: t, name: tunable, config: { port: 1, token: x } }", "+port1").await;
    let fiber = site.fiber("t").id();
    assert_eq!(site.save("- { id: t, name: tunable, config: { token: x, port: 1 } }").await, "");
    assert_eq!(site.save("- { id: t, name: tunable, config: { port: 2 } }").await, "-port1 +port2");
    assert_eq!(site.save("- { id: t, name: tunable, config: { in_place: true } }").await, "");
    assert_eq!(site.fiber("t").id(), fiber);
}

#[tokio::test]
async fn a_disabled_entry_stays_listed_and_returns_on_a_new_fiber() {
    let site = load(A, "+a").await;
    let first = site.fiber("a").id();
    assert_eq!(site.update("a", json!({ "disabled": true })).await, "-a");
    assert!(site.loader.entry("a").is_some_and(|it| it.disabled && it.fiber.is_none()));
    assert_eq!(site.update("a", json!({ "disabled": null })).await, "+a");
    assert_ne!(site.fiber("a").id(), first);
    assert_eq!(site.text(), A);
}

#[tokio::test]
async fn creating_returns_the_id_and_saves_without_waiting_for_the_load() {
    let site = load(A, "+a").await;
    let id =
        site.loader.create(json!({ "name": "slow" }), Position::default().at(0)).await.unwrap();
    assert!(id.len() == 8 && id.bytes().all(|it| it.is_ascii_hexdigit()), "{id}");
    assert_eq!(site.ids(), format!("{id} a"));
    assert_has(site.text(), &id);
    site.until("+slow").await;
    assert_eq!(site.fiber(&id).state(), State::Loading);
}

#[tokio::test]
async fn an_update_replaces_the_given_fields_whole_and_keeps_the_others() {
    let site = load("- { id: v, name: value, label: x, config: { a: 1, b: 2 } }", "").await;
    site.update("v", json!({ "config": { "b": 3 } })).await;
    assert_eq!(site.value(), json!({ "b": 3 }));
    assert_eq!(site.text(), "- { id: v, name: value, label: x, config: { b: 3 } }");
}

#[tokio::test]
async fn a_request_that_is_wrong_is_refused_and_changes_nothing() {
    let site = load(A, "+a").await;
    let (loader, entry) = (&site.loader, || json!({ "name": "foo" }));
    let refusals = [
        (loader.remove("z").await, "no entry with the id `z`"),
        (loader.update("z", json!({})).await, "no entry with the id `z`"),
        (loader.update("a", json!(1)).await, "expected an object"),
        (loader.update("a", json!({ "config": [] })).await, "expected a string"),
        (loader.update("a", json!({ "name": "fo" })).await, "did you mean `foo`?"),
        (loader.create(entry(), Position::inside("a")).await.map(drop), "`a` is not a group"),
        (loader.create(json!({ "id": "a", "name": "foo" }), <_>::default()).await.map(drop), "`a`"),
    ];
    for (result, reason) in refusals {
        assert_has(result.unwrap_err(), reason);
    }
    assert_eq!((site.changes().await, site.text()), (String::new(), A.to_owned()));
}

#[tokio::test]
async fn an_unknown_name_fails_alone_and_can_be_corrected() {
    let site = load(&format!("{A}- {{ id: b, name: fooo }}"), "+a").await;
    assert!(site.loader.entry("b").unwrap().fiber.is_none());
    assert_eq!(site.update("b", json!({ "name": "foo" })).await, "+foo");
    assert_eq!(site.report(), "");
}

#[tokio::test]
async fn inject_adds_to_what_the_component_needs() {
    for inject in ["[bar]", "{ bar: { anything: 1 } }"] {
        let text = format!("- {{ id: a, name: foo, inject: {inject} }}\n");
        let site = load(&text, "").await;
        assert_has(site.fiber("a").explain(), "injects `Bar`");
        assert_eq!(site.save(&format!("{text}- name: gives-bar")).await, "+bar +foo");
        assert_eq!(site.save(&text).await, "-bar -foo");
    }
}

#[tokio::test]
async fn an_entry_can_await_all_the_others_even_if_some_never_load() {
    let text = "- name: slow\n- name: uses-bar\n- name: fails
- { name: foo, inject: [loader], intercept: { loader: { await: true } } }";
    let site = Folder::with(&[(MAIN, text)]).start(|it| it.options(MAIN)).await.unwrap();
    site.until("+slow").await;
    assert_eq!(*site.journal.lines.borrow(), ["+slow"]);
    site.journal.go.notify_one();
    site.until("+foo").await;
}

#[tokio::test]
async fn a_fiber_at_any_depth_is_located_in_its_entry() {
    let site = load("- { id: p, name: parent }", "+child").await;
    let child = site.journal.child.lock().unwrap().clone().unwrap();
    assert_eq!(site.loader.locate(&child).unwrap().id, "p");
    assert_eq!(site.loader.locate(&site.fiber("p")).unwrap().id, "p");
    assert!(site.loader.locate(&site.root.mount::<from_code>(<_>::default()).unwrap()).is_none());
}

#[tokio::test]
async fn a_changed_name_or_inject_rebuilds_the_entry() {
    let site = load("- { id: a, name: foo }", "+foo").await;
    assert_eq!(site.save("- { id: a, name: gives-bar }").await, "-foo +bar");
    assert_eq!(site.save("- { id: a, name: gives-bar, inject: [qux] }").await, "-bar");
}

#[tokio::test]
async fn entries_without_ids_stay_when_others_change() {
    let [x, y, z] = ["x", "y", "z"].map(|it| format!("- {{ name: foo, config: {it} }}\n"));
    let site = load(&format!("{x}{y}{y}"), "+x +y +y").await;
    assert_eq!(site.save(&format!("{z}{y}{x}{y}")).await, "+z");
    assert_eq!(site.save(&format!("{z}{y}")).await, "-x -y");
}

#[tokio::test]
async fn an_invalid_config_leaves_the_old_one_running_and_says_so() {
    let site = load(A, "+a").await;
    for _ in 0..2 {
        assert_eq!(site.save("- { id: a, name: foo, config: [] }").await, "");
        assert!(site.loader.entry("a").unwrap().outdated);
        assert_has(site.report(), "expected a string");
    }
    assert_eq!(site.save(A).await, "");
    assert!(!site.loader.entry("a").unwrap().outdated);
}

#[tokio::test]
async fn an_entry_that_is_removed_while_it_loads_is_balanced() {
    let site = load("[]", "").await;
    let id = site.loader.create(json!({ "name": "slow" }), <_>::default()).await.unwrap();
    site.until("+slow").await;
    site.loader.remove(&id).await.unwrap();
    site.journal.go.notify_one();
    assert_eq!(site.changes().await, "-slow +slow");
}

#[tokio::test]
async fn one_edit_swaps_a_provider_whatever_the_order() {
    let file = |old, new| {
        format!(
            "- {{ id: new, name: gives-bar, config: new, disabled: {new} }}
- {{ id: old, name: gives-bar, config: old, disabled: {old} }}
- name: uses-bar"
        )
    };
    let site = load(&file(false, true), "+old +user(old)").await;
    assert_eq!(site.save(&file(true, false)).await, "-old -user(old) +new +user(new)");
}

#[tokio::test]
async fn a_component_can_edit_the_file_from_its_body() {
    for strict in [false, true] {
        let options =
            |it: &Folder| if strict { it.options(MAIN).strict() } else { it.options(MAIN) };
        let site = Folder::with(&[(MAIN, "- name: installer\n")]).start(options).await.unwrap();
        assert_eq!(site.changes().await, "+foo");
        assert_eq!(site.text(), "- name: installer\n- id: installed\n  name: foo\n");
    }
}

#[tokio::test]
async fn a_loader_ends_with_its_root() {
    let site = load(A, "+a").await;
    site.root.shutdown().await.unwrap();
    assert_has(site.loader.reload().await.unwrap_err(), "has shut down");
    assert_eq!((site.changes().await, site.text()), ("-a".to_owned(), A.to_owned()));
}

#[test]
fn the_spans_of_an_entry_and_of_its_children_name_it_at_any_level() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let subscriber = tracing_subscriber::fmt()
        .with_ansi(false)
        .with_max_level(tracing::Level::ERROR)
        .with_span_events(tracing_subscriber::fmt::format::FmtSpan::NEW)
        .with_writer(file.reopen().unwrap());
    // With only one subscriber, `tracing` caches for every thread what the first thread wants to hear.
    let _second = tracing::Dispatch::new(tracing_subscriber::registry());
    let subscriber = tracing::Dispatch::new(subscriber.finish());
    let _here = tracing::dispatcher::set_default(&subscriber);
    // The loader mounts on a blocking thread, which needs the subscriber too.
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .on_thread_start(move || std::mem::forget(tracing::dispatcher::set_default(&subscriber)))
        .build()
        .unwrap();

    let site = runtime.block_on(load("- { id: p, name: parent }", "+child"));
    let child = site.journal.child.lock().unwrap().clone().unwrap();
    let logged = std::fs::read_to_string(file.path()).unwrap();
    for (component, id) in [("parent", site.fiber("p").id()), ("foo", child.id())] {
        let span = format!(r#"fiber{{component="{component}" id={id} entry="p"}}"#);
        assert!(logged.contains(&span), "{logged}");
    }
}
