//! Changing a policy while its entry runs.

use crate::site::*;

fn job(config: &str, policy: &str) -> String {
    format!("- id: a\n  name: job\n  config: {config}\n  {policy}\n")
}

#[tokio::test(start_paused = true)]
async fn a_new_policy_restarts_nothing_and_governs_the_next_failure() {
    let site = start(&job("fine", "")).await;
    site.save(&job("fine", STEADY)).await.unwrap();
    pass(10).await;
    assert_eq!(site.loads("fine"), [0]);

    site.world.latest.lock().unwrap().take().unwrap().fail("lost");
    pass(5).await;
    assert_eq!(site.loads("fine"), [0, 11]);
}

#[tokio::test(start_paused = true)]
async fn a_failed_entry_is_retried_for_as_long_as_it_has_a_policy() {
    let site = start(&job("down", "")).await;
    pass(10).await;
    site.save(&job("down", STEADY)).await.unwrap();
    pass(3).await;
    site.save(&job("down", "")).await.unwrap();
    pass(60).await;
    assert_eq!(site.loads("down"), [0, 11, 13]);
}

#[tokio::test(start_paused = true)]
async fn a_new_limit_ends_a_load_that_is_stuck() {
    let site = start(&job("hangs", "")).await;
    pass(60).await;
    site.save(&job("hangs", "timeout: { load: 30s }")).await.unwrap();
    assert_eq!(site.state("a"), State::Failed);
}

#[tokio::test(start_paused = true)]
async fn a_new_limit_ends_an_unload_that_is_stuck() {
    let site = start(&job("clings", "")).await;
    site.save(&job("fine", "")).await.unwrap();
    pass(60).await;
    assert_eq!(site.state("a"), State::Unloading);
    site.save(&job("fine", "timeout: { unload: 30s }")).await.unwrap();
    pass(30).await;
    assert_eq!(site.state("a"), State::Active);
}

#[tokio::test(start_paused = true)]
async fn a_new_limit_reaches_an_entry_that_got_stuck_as_it_was_disabled_or_replaced() {
    for edit in [json!({ "disabled": true }), json!({ "name": "parent" })] {
        let site = start(&job("clings", "")).await;
        let fiber = site.fiber("a");
        site.loader.update("a", edit).await.unwrap();
        pass(60).await;
        assert_eq!(fiber.state(), State::Unloading);
        site.loader.update("a", json!({ "timeout": { "unload": "30s" } })).await.unwrap();
        pass(30).await;
        assert_eq!(fiber.state(), State::Disposed);
    }
}

#[tokio::test(start_paused = true)]
async fn an_entry_follows_the_policy_of_the_group_that_it_is_in_now() {
    let site = start(
        "- { id: g, name: 'cordis:group', required: true, config: [] }\n\
         - { id: a, name: job, config: hangs }\n",
    )
    .await;
    site.loader.move_to("a", cordis::loader::Position::inside("g")).await.unwrap();
    assert_eq!(site.missed(), ["a"]);
    site.loader.update("g", json!({ "required": null })).await.unwrap();
    assert!(site.system.health().ready);
    assert_eq!(site.loads("hangs"), [0]);
}

#[tokio::test(start_paused = true)]
async fn an_edit_that_mends_an_entry_and_makes_it_required_does_not_stop_the_program() {
    let site = start(&job("down", "")).await;
    site.save(&job("fine", "required: true")).await.unwrap();
    assert!(site.system.health().ready);
}

#[tokio::test(start_paused = true)]
async fn an_edit_that_breaks_an_entry_and_makes_it_optional_does_not_stop_the_program() {
    let site = start(&job("fine", "required: true")).await;
    site.save(&job("down", "")).await.unwrap();
    assert!(site.system.health().ready);
}

#[tokio::test(start_paused = true)]
async fn a_reload_does_not_reset_a_backoff() {
    let text = job("down", STEADY);
    let site = start(&text).await;
    for round in 0..16 {
        pass(1).await;
        site.loader.reload().await.unwrap();
        site.save(&format!("{text}- {{ name: job, config: other {round} }}")).await.unwrap();
    }
    assert_eq!(site.loads("down"), [0, 1, 3, 7, 15]);
}

#[tokio::test(start_paused = true)]
async fn failing_retrying_and_giving_up_leave_the_file_alone() {
    let text = job("down", "restart: { attempts: 3 }");
    let site = start(&text).await;
    pass(60).await;
    site.loader.reload().await.unwrap();
    site.loader.settle().await;
    assert_eq!(site.loads("down").len(), 4);
    assert_eq!(site.read(MAIN), text);
}
