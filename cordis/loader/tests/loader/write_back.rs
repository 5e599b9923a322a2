//! What components do to themselves.

use crate::{
    components::{Tuning, tunable},
    site::*,
};

const FILE: &str = "- id: t # tuned
  name: tunable
  config:
    port: 1 # the port
    token: !!js process.env.TOKEN
";

fn own(site: &Site) -> Fiber<tunable> {
    site.journal.tunable.lock().unwrap().clone().unwrap()
}

fn tuning(port: u16) -> Tuning {
    Tuning { port, token: "hunter2".into(), in_place: false }
}

#[tokio::test]
async fn an_own_update_saves_what_changed_and_restarts_once() {
    let site = load(FILE, "+port1").await;
    own(&site).update(tuning(2));
    assert_eq!(site.changes().await, "-port1 +port2");
    assert_eq!(site.text(), FILE.replace("port: 1", "port: 2"));
    site.loader.reload().await.unwrap();
    assert_eq!(site.changes().await, "");
}

#[tokio::test]
async fn an_update_taken_in_place_is_saved_too() {
    let site = load(FILE, "+port1").await;
    own(&site).update(Tuning { in_place: true, ..tuning(1) });
    assert_eq!(site.changes().await, "");
    assert_eq!(site.text(), format!("{FILE}    in_place: true\n"));
}

#[tokio::test]
async fn defaults_stay_out_of_the_file() {
    let site = load("- name: tunable\n", "+port0").await;
    own(&site).update(Tuning { port: 2, ..<_>::default() });
    assert_eq!(site.changes().await, "-port0 +port2");
    assert_eq!(site.text(), "- name: tunable\n  config:\n    port: 2\n");
}

#[tokio::test]
async fn several_quick_updates_end_with_the_last_one_running_and_saved() {
    let site = load(FILE, "+port1").await;
    let fiber = own(&site);
    (2..9).for_each(|port| drop(fiber.update(tuning(port))));
    assert_eq!(site.changes().await, "-port1 +port8");
    assert_eq!(site.text(), FILE.replace("port: 1", "port: 8"));
}

#[tokio::test]
async fn a_config_made_from_a_secret_is_not_saved() {
    let site = load(FILE, "+port1").await;
    own(&site).update(Tuning { token: "Bearer hunter2".into(), ..tuning(1) });
    site.changes().await;
    assert_eq!(site.text(), FILE);
    assert_has(site.report(), "may be a secret");
    assert!(!site.report().contains("hunter2"));
}

#[tokio::test]
async fn disposing_itself_saves_disabled_and_keeps_the_config() {
    let site = load(FILE, "+port1").await;
    own(&site).dispose();
    assert_eq!(site.changes().await, "-port1");
    assert_eq!(site.text().replace("  disabled: true\n", ""), FILE);
    assert!(site.loader.entry("t").unwrap().disabled);
    assert_eq!(site.update("t", json!({ "disabled": null })).await, "+port1");
}

#[tokio::test]
async fn an_update_just_before_shutdown_is_saved() {
    let site = load(FILE, "+port1").await;
    own(&site).update(tuning(2));
    site.root.shutdown().await.unwrap();
    assert_eq!(site.text(), FILE.replace("port: 1", "port: 2"));
}

#[tokio::test]
async fn children_failures_and_shutdown_save_nothing() {
    let text = "- name: parent\n- name: fails\n";
    let site = load(text, "+child").await;
    let child = site.journal.child.lock().unwrap().clone().unwrap();
    child.update(Some("new".into())).await.unwrap();
    child.dispose().await.unwrap();
    assert_eq!(site.changes().await, "-child -new +new");
    site.root.shutdown().await.unwrap();
    assert_eq!(site.text(), text);
}

#[tokio::test]
async fn a_fiber_that_is_being_replaced_does_not_speak_for_its_successor() {
    let site = Folder::with(&[(MAIN, "- { id: a, name: slow }")]).start(|it| it.options(MAIN));
    let site = site.await.unwrap();
    site.until("+slow").await;
    let outgoing = site.fiber("a");
    site.folder.write(MAIN, "- { id: a, name: foo }");
    site.loader.reload().await.unwrap();

    outgoing.dispose();
    site.journal.go.notify_one();
    assert_eq!(site.changes().await, "-slow +foo +slow");
    assert_eq!(site.text(), "- { id: a, name: foo }");
}
