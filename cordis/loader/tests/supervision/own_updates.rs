//! Bodies that set their own config.

use crate::site::*;

#[tokio::test(start_paused = true)]
async fn setting_the_same_config_neither_restarts_nor_saves() {
    let text = "- { id: a, name: counts, config: { value: 7 } }\n";
    let site = start(text).await;
    pass(60).await;
    assert_eq!(site.state("a"), State::Active);
    assert_eq!(site.loads("count 7"), [0]);
    assert_eq!(site.read(MAIN), text);
}

#[tokio::test(start_paused = true)]
async fn a_config_that_reads_ctx_still_follows_its_provider() {
    let site = start(
        "
- { id: server, name: server, config: 1 }
- name: counts
  id: a
  inject: [server]
  config:
    value: !!js ctx.server.port
",
    )
    .await;
    site.loader.update("server", json!({ "config": 2 })).await.unwrap();
    site.loader.settle().await;
    let config = json!({ "value": { "__jsExpr": "ctx.server.port + 1" } });
    site.loader.update("a", json!({ "config": config })).await.unwrap();
    pass(60).await;
    for label in ["count 1", "count 2", "count 3"] {
        assert_eq!(site.loads(label), [0], "{label}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_config_that_stops_changing_is_saved() {
    let site = start("- { id: a, name: counts, config: { value: 0, up_to: 3 } }\n").await;
    pass(60).await;
    assert_eq!(site.state("a"), State::Active);
    assert_eq!(site.world.loads.lock().unwrap().len(), 4);
    assert_has(site.read(MAIN), "value: 3,");
}

#[tokio::test(start_paused = true)]
async fn a_config_that_keeps_changing_is_slowed_and_reported() {
    let site = start("- { id: a, name: counts, config: { value: 0, up_to: 1000 } }\n").await;
    pass(60).await;
    let loads = site.world.loads.lock().unwrap().len();
    assert!((17..30).contains(&loads), "{loads}");
    assert_has(site.fiber("a").explain(), "keeps restarting or updating itself");
    assert_has(site.log(), "keeps restarting or updating itself");
    assert_has(site.read(MAIN), &format!("value: {loads},"));
}
