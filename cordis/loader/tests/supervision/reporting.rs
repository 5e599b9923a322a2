//! The log, and the service `System`.

use crate::site::*;

const DB: &str = "
- id: db
  name: job
  config: down
  restart: { delay: 1450ms, jitter: false }
  required: true";

#[tokio::test(start_paused = true)]
async fn each_line_about_a_failure_has_the_id_of_the_entry() {
    let site = start(DB).await;
    site.bring_up();
    pass(2).await;
    let log = site.log();
    for part in ["failed: refused", "will be retried", "has recovered"] {
        let lines = Vec::from_iter(log.lines().filter(|line| line.contains(part)));
        assert!(matches!(lines[..], [line] if line.contains("entry=\"db\"")), "{part}:\n{log}");
    }
}

#[tokio::test(start_paused = true)]
async fn health_names_the_entry_and_serialises() {
    let site = start(DB).await;
    let expected = json!({
        "live": true, "ready": false, "stopping": false,
        "problems": [{
            "id": site.fiber("db").id().to_string().parse::<u64>().unwrap(),
            "component": "job", "entry": "db", "state": "failed", "required": true,
            "reasons": ["`job` failed: refused", "`job` will be retried in 1.4s (retry 1)"],
        }],
    });
    assert_eq!(json!(site.system.health()), expected);
}

#[tokio::test(start_paused = true)]
async fn the_failure_of_a_child_is_reported_under_its_entry() {
    let site = start("- { id: db, name: parent, config: down }").await;
    assert_eq!(site.system.health().problems[0].entry.as_deref(), Some("db"));
    assert_has(site.log(), "entry=\"db\"");
}

#[tokio::test(start_paused = true)]
async fn system_can_be_injected_and_isolated_by_either_name() {
    for name in ["system", "cordis:system"] {
        let site = start(&format!(
            "- {{ id: a, name: job, config: fine, inject: [{name}] }}\n\
             - {{ id: b, name: monitor, isolate: {{ {name}: true }} }}\n\
             - {{ id: c, name: job, config: fine, inject: [{name}], isolate: {{ {name}: true }} }}"
        ))
        .await;
        assert_eq!(site.report(), "");
        let states = ["a", "b", "c"].map(|id| site.state(id));
        assert_eq!(states, [State::Active, State::Pending, State::Pending]);
    }
}

#[tokio::test(start_paused = true)]
async fn intercepting_system_is_only_a_warning() {
    let site = start_strictly("- { name: monitor, intercept: { system: { a: 1 } } }").await;
    assert_has(site.unwrap().report(), "`system` takes no metadata");
}
