//! Liveness, readiness and metrics.

use cordis::{
    Restart, Supervision, System,
    http::{Endpoints, health},
    prelude::*,
};
use serde_json::Value;

use crate::support::*;

#[component(name = "the \"db\"\\\n")]
async fn database(is_up: bool) -> Result<()> {
    if is_up { Ok(()) } else { Err("connection refused".into()) }
}

async fn start() -> (Site, System) {
    let site = Site::start(patient()).await;
    let system = System::new(&site.root);
    site.root.provide::<System>(system.clone()).unwrap();
    site.root.mount::<health>(Endpoints::default()).unwrap().settle().await.unwrap();
    (site, system)
}

#[tokio::test]
async fn readiness_follows_the_required_components_and_gives_the_reason() {
    let (site, _) = start().await;
    let policy = Supervision::default().required(true).restart(Restart::on_failure().delay(LONG));
    let fiber = site.root.supervise(policy).mount::<database>(false).unwrap();
    fiber.settle().await.unwrap_err();

    let (status, body) = site.get("/readyz").await;
    let body: Value = serde_json::from_str(&body).unwrap();
    assert_eq!(status, 503);
    assert!(body["problems"][0]["reasons"][0].as_str().unwrap().ends_with("connection refused"));
    assert_eq!(site.get("/healthz").await.0, 200);

    fiber.update(true).await.unwrap();
    assert_eq!(site.get("/readyz").await.0, 200);
}

#[tokio::test]
async fn liveness_fails_once_a_required_component_has_given_up() {
    let (site, _) = start().await;
    let required = site.root.supervise(Supervision::default().required(true));
    required.mount::<database>(false).unwrap().settle().await.unwrap_err();
    assert_eq!(site.get("/healthz").await.0, 503);
}

#[tokio::test]
async fn readiness_turns_false_before_anything_unloads() {
    let (site, system) = start().await;
    site.load(nesting("/a", saying("a"))).await;
    system.exit(0);
    assert_eq!(site.get("/readyz").await.0, 503);
    assert_eq!(site.get("/healthz").await.0, 200);
    assert_eq!(site.get("/a").await, ok("a"));
}

#[tokio::test]
async fn metrics_count_states_restarts_and_failures_and_escape_names() {
    let (site, _) = start().await;
    let fiber = site.root.mount::<database>(false).unwrap();
    fiber.settle().await.unwrap_err();
    fiber.update(true).await.unwrap();

    let response = Client::connect(site.address).await.open("/metrics").await;
    assert!(
        response.headers()["content-type"]
            .to_str()
            .unwrap()
            .starts_with("application/openmetrics-text")
    );
    let (_, text) = read(response).await;
    let labels = r#"component="the \"db\"\\\n",entry="""#;
    for line in [
        "cordis_ready 1".to_owned(),
        format!("cordis_fibers{{{labels},state=\"active\"}} 1"),
        format!("cordis_fibers{{{labels},state=\"failed\"}} 0"),
        format!("cordis_restarts_total{{{labels}}} 1"),
        format!("cordis_failures_total{{{labels}}} 1"),
        format!("cordis_load_seconds{{{labels}}} "),
    ] {
        assert!(text.lines().any(|it| it.starts_with(&line)), "{line} in:\n{text}");
    }
    assert!(text.ends_with("\n# EOF\n"));
}
