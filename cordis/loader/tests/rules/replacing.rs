//! Entries that take the place of others, and entries that are stuck.

use cordis::{UnloadError, loader::Position};

use crate::site::*;

fn entry(id: &str, config: &str) -> String {
    format!("- {{ id: {id}, name: node, config: {{ {config} }} }}\n")
}

#[tokio::test(start_paused = true)]
async fn a_new_id_or_dependency_starts_after_the_old_fiber_has_let_go_of_its_port() {
    let site = start(&entry("a", "label: web, port: 80")).await;
    for edit in [
        entry("b", "label: web, port: 80"),
        entry("c", "label: web, port: 80, value: 1"),
        entry("c", "label: web, port: 80, value: 1").replace("id:", "inject: [loader], id:"),
    ] {
        site.save(&edit).await.unwrap();
        site.root.ready().await.unwrap();
    }
    site.loader.remove("c").await.unwrap();
    let entry = json!({ "name": "node", "config": { "label": "web", "port": 80 } });
    site.loader.create(entry, Position::default()).await.unwrap();
    site.root.ready().await.unwrap();
    assert_eq!(site.world.loads.lock().unwrap().len(), 5);
}

#[tokio::test(start_paused = true)]
async fn only_its_replacement_waits_long_for_a_stuck_entry_and_says_so() {
    let stuck = "label: a, hold: unload";
    let site = start(&entry("old", stuck)).await;
    let others = entry("other", "label: b") + "- { id: db, name: database, config: x }\n";
    site.save(&(entry("new", stuck) + &others)).await.unwrap();
    pass(1).await;
    assert_eq!(
        (site.state("db"), site.state("other")),
        (Some(State::Active), Some(State::Pending))
    );
    pass(5000).await;
    assert_eq!(site.state("other"), Some(State::Active));

    pass(3_600_000).await;
    let new = site.loader.entry("new").unwrap().fiber.unwrap();
    assert_has(new.explain(), "`node` replaces `node#3`, and waits for it to leave");
    site.world.release("a");
    new.ready().await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_stuck_entry_holds_up_no_other_at_shutdown_however_it_came() {
    let (calm, stuck) = (entry("a", "label: a"), entry("b", "label: b, hold: unload"));
    for first in [calm.clone(), stuck.clone(), calm.clone() + &stuck] {
        let site = start(&first).await;
        site.save(&(calm.clone() + &stuck)).await.unwrap();
        site.world.until("a b").await;
        let stopped = site.root.shutdown_within(std::time::Duration::from_secs(1)).await;
        assert!(matches!(stopped, Err(UnloadError::TimedOut { .. })));
        assert_eq!(site.world.labels(), "b");
    }
}

#[tokio::test(start_paused = true)]
async fn an_own_update_is_saved_although_the_shutdown_is_stuck() {
    let site = start(&(entry("a", "label: a") + &entry("b", "label: b, hold: unload"))).await;
    site.update_itself("a", |it| it.value = 7);
    site.root.shutdown_within(std::time::Duration::from_secs(1)).await.unwrap_err();
    assert_has(site.text(), "value: 7");
}

#[tokio::test(start_paused = true)]
async fn a_consumer_that_failed_on_a_provider_comes_back_with_the_next() {
    let file = |url| format!("- {{ name: database, config: {url} }}\n- {{ id: t, name: tenant }}");
    let site = start(&file("bad")).await;
    assert_eq!(site.state("t"), Some(State::Failed));
    site.save(&file("good")).await.unwrap();
    site.root.ready().await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn the_replacement_of_a_replacement_still_waits_for_the_first() {
    let stuck = "label: a, hold: unload";
    let site = start(&entry("a", stuck)).await;
    for id in ["b", "c"] {
        site.save(&entry(id, stuck)).await.unwrap();
        pass(60_000).await;
        assert_eq!(site.state(id), Some(State::Pending));
    }
    site.world.release("a");
    site.root.ready().await.unwrap();
}
