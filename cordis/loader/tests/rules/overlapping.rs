//! Edits that overlap with saves by hand and with each other. `convergence` found each of these.

use cordis::loader::{Options, Position, Value};
use tokio::task::JoinHandle;

use crate::site::*;

const FILE: &str = "- { id: a, name: node, config: { label: a } }\n";

#[tokio::test(start_paused = true)]
async fn breaking_the_file_does_not_undo_an_edit_that_was_saved_before() {
    let site = start(FILE).await;
    site.loader.update("a", json!({ "config": { "label": "a", "value": 7 } })).await.unwrap();
    site.save("- {").await.unwrap_err();
    site.loader.settle().await;
    assert_eq!(site.runs("a").value, 7);
}

#[tokio::test(start_paused = true)]
async fn a_refused_edit_does_not_leave_an_unread_save_of_its_entry_applied() {
    let site = start_with(FILE, Options::strict).await;
    site.write(&FILE.replace("label: a", "label: a, fails: true"));
    site.loader.update("a", json!({ "id": "b" })).await.unwrap_err();
    assert_eq!(site.state("a"), Some(State::Active));
    assert_has(site.report(), "on purpose");
}

/// Starts an edit, and lets it get as far as it can.
async fn begin_update(site: &Site, id: &'static str, fields: Value) -> JoinHandle<bool> {
    let loader = site.loader.clone();
    let edit = tokio::spawn(async move { loader.update(id, fields).await.is_ok() });
    pass(1).await;
    edit
}

/// It waits in its load until `a` is released, and then fails.
fn doomed() -> Value {
    json!({ "config": { "label": "a", "hold": "load", "fails": true } })
}

#[tokio::test(start_paused = true)]
async fn an_edit_is_taken_back_from_under_a_later_one_of_another_field() {
    let site = start_with(FILE, Options::strict).await;
    let edit = begin_update(&site, "a", doomed()).await;
    site.loader.update("a", json!({ "restart": "never" })).await.unwrap();
    site.world.release("a");
    assert!(!edit.await.unwrap());
    assert_has(site.text(), "never");
    assert_eq!((site.state("a"), site.report()), (Some(State::Active), "".into()));
}

#[tokio::test(start_paused = true)]
async fn each_edit_that_a_broken_file_may_still_hold_says_so() {
    let site = start_with(FILE, Options::strict).await;
    let loader = site.loader.clone();
    let first = tokio::spawn(async move { loader.update("a", doomed()).await });
    pass(1).await;
    begin_update(&site, "a", json!({ "id": "b" })).await;
    site.write("- {");
    site.root.shutdown();
    assert_has(first.await.unwrap().unwrap_err(), "could not be taken out of the file");
}

#[tokio::test(start_paused = true)]
async fn a_refused_edit_does_not_mount_an_entry_that_an_unread_save_added() {
    let site = start_with(FILE, Options::strict).await;
    site.write(&format!("{FILE}- {{ id: b, name: node, config: {{ fails: true }} }}\n"));
    site.loader.update("b", json!({ "id": "c" })).await.unwrap_err();
    assert_eq!((site.state("b"), site.state("c")), (None, None));
}

#[tokio::test(start_paused = true)]
async fn an_edit_that_repeats_one_on_trial_shares_its_fate() {
    let site = start_with(FILE, Options::strict).await;
    let first = begin_update(&site, "a", doomed()).await;
    let second = begin_update(&site, "a", doomed()).await;
    site.world.release("a");
    assert_eq!((first.await.unwrap(), second.await.unwrap()), (false, false));
    assert_eq!(site.text(), FILE);
}

const WITH_TENANT: &str = "- { id: db, name: database, config: good }
- { id: t, name: tenant }
- { id: a, name: node, config: { label: a } }
";

#[tokio::test(start_paused = true)]
async fn what_an_accepted_edit_set_stays_although_a_refused_one_had_set_the_same() {
    let site = start_with(WITH_TENANT, Options::strict).await;
    // The first edit also applies a save by hand, which is what hangs.
    site.write(&WITH_TENANT.replace("label: a", "label: a, hold: load, fails: true"));
    let first = begin_update(&site, "t", json!({ "config": 7 })).await;
    site.loader.update("t", json!({ "config": 7 })).await.unwrap();
    site.world.release("a");
    assert!(!first.await.unwrap());
    assert_has(site.text(), "config: 7");
}

#[tokio::test(start_paused = true)]
async fn a_refused_edit_is_taken_out_of_an_entry_that_has_got_another_id() {
    let site = start_with(WITH_TENANT, Options::strict).await;
    site.write(&WITH_TENANT.replace("label: a", "label: a, hold: load, fails: true"));
    let first = begin_update(&site, "t", json!({ "config": 7 })).await;
    site.loader.update("t", json!({ "id": "u" })).await.unwrap();
    site.world.release("a");
    assert!(!first.await.unwrap());
    assert_has(site.text(), "{ id: u, name: tenant }");
}

#[tokio::test(start_paused = true)]
async fn a_refused_edit_is_not_taken_out_of_a_new_entry_with_the_same_id() {
    let site = start_with(WITH_TENANT, Options::strict).await;
    site.write(&WITH_TENANT.replace("label: a", "label: a, hold: load, fails: true"));
    let first = begin_update(&site, "t", json!({ "config": 7 })).await;
    site.loader.remove("t").await.unwrap();
    let entry = json!({ "id": "t", "name": "tenant", "config": 7 });
    site.loader.create(entry, Position::default()).await.unwrap();
    site.world.release("a");
    assert!(!first.await.unwrap());
    assert_has(site.text(), "config: 7");
}

#[tokio::test(start_paused = true)]
async fn a_rollback_does_not_bring_back_an_old_id_beside_a_new_one_that_stands() {
    let site = start_with(WITH_TENANT, Options::strict).await;
    let renamed = WITH_TENANT.replace("id: t,", "id: u,");
    site.write(&renamed.replace("label: a", "label: a, hold: load, fails: true"));
    let (reloaded, ()) = tokio::join!(site.loader.reload(), async {
        pass(1).await;
        site.loader.update("u", json!({ "config": 7 })).await.unwrap();
        site.world.release("a");
    });
    assert_has(reloaded.unwrap_err(), "on purpose");
    assert_eq!((site.state("t"), site.state("u")), (None, Some(State::Active)));
}

#[tokio::test(start_paused = true)]
async fn a_rollback_mounts_nothing_of_a_save_that_has_not_been_read() {
    let site = start_with(FILE, Options::strict).await;
    let edit = begin_update(&site, "a", doomed()).await;
    let added = "- { id: db, name: database, config: x, isolate: { database: true } }\n";
    site.write(&(site.text() + added));
    site.world.release("a");
    assert!(!edit.await.unwrap());
    assert_eq!((site.state("a"), site.state("db")), (Some(State::Active), None));
}

#[tokio::test(start_paused = true)]
async fn an_edit_of_a_broken_file_is_refused_although_its_last_good_version_agrees() {
    let site = start(FILE).await;
    site.write("- { id: a, name: node, disabled: true");
    let refusal = site.loader.update("a", json!({ "disabled": null })).await.unwrap_err();
    assert_has(refusal, "is broken or missing on disk");
}

#[tokio::test(start_paused = true)]
async fn a_rollback_does_not_bring_back_an_entry_that_has_disposed_itself() {
    let site = start_with(FILE, Options::strict).await;
    site.save("- { id: b, name: node, config: { fails: true } }").await.unwrap_err();
    site.own_fiber("a").dispose();
    site.loader.settle().await;
    site.loader.reload().await.unwrap_err();
    assert_eq!(site.world.labels(), "");
}

#[tokio::test(start_paused = true)]
async fn an_earlier_failure_does_not_count_against_a_change_that_only_rewires_its_entry() {
    let site = start_with(FILE, Options::strict).await;
    site.update_itself("a", |it| it.fails = true);
    site.loader.settle().await;
    assert_eq!(site.state("a"), Some(State::Failed));
    site.loader.update("a", json!({ "isolate": { "database": true } })).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_rollback_puts_the_entries_of_a_group_back_into_one_private_realm() {
    let text = "- id: g
  name: cordis:group
  isolate: { database: true }
  config: [{ id: db, name: database, config: good }, { id: t, name: tenant }]
";
    let site = start_with(text, Options::strict).await;
    site.write(&text.replace("good", "bad"));
    site.loader.update("g", json!({ "isolate": { "database": "shared" } })).await.unwrap_err();
    assert_eq!(site.state("t"), Some(State::Active));
}

#[tokio::test(start_paused = true)]
async fn a_disposal_after_an_unsaved_update_is_saved_once_the_file_is_mended() {
    let text = FILE.replace("label: a", "label: a, port: 80");
    let site = start(&text).await;
    site.write("- {");
    site.update_itself("a", |it| it.value = 7);
    site.loader.settle().await;
    site.own_fiber("a").dispose();
    site.loader.settle().await;
    site.save(&text).await.unwrap();
    assert_has(site.text(), "disabled: true");
}

#[tokio::test(start_paused = true)]
async fn the_rollback_of_an_earlier_change_does_not_bring_back_a_replaced_id_either() {
    let site = start_with(WITH_TENANT, Options::strict).await;
    let first = WITH_TENANT
        .replace("label: a", "label: a, hold: load, fails: true")
        .replace("name: tenant", "name: tenant, config: 1");
    let second = first.replace("id: t,", "id: u,").replace("label: a", "label: a, value: 1");
    for text in [first, second] {
        site.write(&text);
        let loader = site.loader.clone();
        tokio::spawn(async move { loader.reload().await });
        pass(1).await;
    }
    site.loader.update("u", json!({ "config": 7 })).await.unwrap();
    site.world.release("a");
    site.loader.settle().await;
    assert_eq!((site.state("t"), site.state("u")), (None, Some(State::Active)));
}
