//! Which failures strict mode lets pass.

use cordis::loader::Position;

use crate::site::*;

const FINE: &str = "- { id: a, name: job, config: fine, restart: on-failure }\n";
const DOWN: &str = "- { id: a, name: job, config: down, restart: on-failure }\n";

#[tokio::test(start_paused = true)]
async fn a_failure_with_a_retry_coming_does_not_fail_the_boot() {
    let site = start_strictly(&format!("{DOWN}- {{ name: parent, config: down child }}")).await;
    let site = site.unwrap();
    site.bring_up();
    pass(1).await;
    assert!(site.system.health().problems.is_empty());
}

#[tokio::test(start_paused = true)]
async fn a_failure_with_no_retry_coming_fails_the_boot() {
    for restart in ["never", "{ attempts: 0 }", "always"] {
        let started = start_strictly(&DOWN.replace("on-failure", restart)).await;
        assert_has(started.err().expect(restart), "refused");
    }
}

#[tokio::test(start_paused = true)]
async fn an_entry_that_has_not_worked_yet_can_be_added_and_edited() {
    let site = start_strictly(FINE).await.unwrap();
    for name in ["job", "parent"] {
        let entry = json!({ "id": name, "name": name, "config": "down", "restart": "on-failure" });
        site.loader.create(entry, Position::default()).await.unwrap();
        site.loader.update(name, json!({ "config": "down still" })).await.unwrap();
    }
    assert_eq!(site.read(MAIN).matches("down still").count(), 2);
}

#[tokio::test(start_paused = true)]
async fn a_change_that_breaks_a_working_entry_is_taken_back_despite_its_retry() {
    for name in ["job", "parent"] {
        let text = FINE.replace("job", name);
        let site = start_strictly(&text).await.unwrap();
        let updated = site.loader.update("a", json!({ "config": "down" })).await;
        assert_has(updated.unwrap_err(), "refused");
        pass(60).await;
        assert_eq!(site.read(MAIN), text);
        assert_eq!(site.loads("down"), [0]);
        assert!(site.system.health().problems.is_empty());
    }
}

#[tokio::test(start_paused = true)]
async fn an_entry_that_is_being_retried_does_not_block_other_changes() {
    let site = start_strictly(DOWN).await.unwrap();
    site.save(&format!("{DOWN}- {{ name: job, config: fine }}")).await.unwrap();
    site.loader.update("a", json!({ "restart": "never" })).await.unwrap();
    assert_eq!(site.loads("fine"), [0]);
}

#[tokio::test(start_paused = true)]
async fn a_new_provider_with_a_retry_coming_does_not_count_against_those_who_wait_for_it() {
    let site = start_strictly("- name: parent-of-client\n").await.unwrap();
    let entry = json!({ "name": "server", "config": 0, "restart": "on-failure" });
    site.loader.create(entry, Position::default()).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_change_that_is_taken_back_does_not_stop_the_program() {
    let site =
        start_strictly("- { id: a, name: job, config: fine, required: true }").await.unwrap();
    site.loader.update("a", json!({ "config": "down" })).await.unwrap_err();
    assert!(site.system.health().ready);
}

#[tokio::test(start_paused = true)]
async fn retries_that_overlap_do_not_hold_up_the_boot() {
    let entry = |limit| {
        let restart = "{ delay: 1s, max_delay: 1s, jitter: false }";
        format!(
            "- {{ name: job, config: hangs, restart: {restart}, timeout: {{ load: {limit} }} }}\n"
        )
    };
    let text = entry("9s") + &entry("11s") + &entry("12s") + &entry("16s");
    let hour = std::time::Duration::from_secs(3600);
    tokio::time::timeout(hour, start_strictly(&text)).await.unwrap().unwrap();
}
