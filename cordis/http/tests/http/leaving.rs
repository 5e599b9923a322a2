//! Requests in flight while their owner, or the server, leaves.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use axum::{Router, routing::get};
use cordis::{http::Http, prelude::*};
use tokio::net::{TcpListener, TcpStream};

use crate::support::*;

/// Reports from its handler whether an inverse has run, although that is newer than the route.
#[component]
#[inject(http: Http)]
async fn careful(ctx: &Ctx<Self>, gate: Gate) -> Result<()> {
    let is_undone = Arc::new(AtomicBool::new(false));
    let seen = Arc::clone(&is_undone);
    let handler = async move || {
        gate.pass().await;
        format!("undone: {}", seen.load(Ordering::SeqCst))
    };
    ctx.http().nest("/a", Router::new().route("/", get(handler)))?;
    ctx.http().nest("/b", saying("b"))?;
    defer!(is_undone.store(true, Ordering::SeqCst));
    Ok(())
}

#[tokio::test]
async fn a_request_in_flight_finishes_before_any_inverse_runs() {
    let site = Site::start(patient().restart_wait(SHORT)).await;
    let gate = Gate::new();
    let fiber = site.root.mount::<careful>(gate.clone()).unwrap();
    fiber.settle().await.unwrap();
    let response = site.get("/a");
    gate.reached().await;

    let disposed = fiber.dispose();
    assert_eq!(site.get("/b").await.0, 503);
    assert_eq!(fiber.state(), State::Unloading);
    gate.let_one_through();
    assert_eq!(response.await, ok("undone: false"));
    in_time(disposed).await.unwrap();
}

#[tokio::test]
async fn a_request_that_outlasts_the_grace_is_dropped_with_a_503() {
    let log = Log::install();
    let site = Site::start(patient().grace(SHORT)).await;
    let gate = Gate::new();
    let fiber = site.load(nesting("/a", gate.router())).await;
    let response = site.get("/a");
    gate.reached().await;

    in_time(fiber.dispose()).await.unwrap();
    assert_eq!(response.await.0, 503);
    assert!(log.line_with("outlasted the grace").contains("component=\"plugin\""));
}

#[tokio::test]
async fn a_client_that_goes_away_holds_nobody_up() {
    let site = Site::start(patient()).await;
    let gate = Gate::new();
    let fiber = site.load(nesting("/a", gate.router())).await;
    let client = site.raw("GET /a HTTP/1.1\r\n\r\n").await;
    gate.reached().await;
    drop(client);
    in_time(fiber.dispose()).await.unwrap();
}

#[tokio::test]
async fn a_shutdown_finishes_requests_closes_idle_connections_and_frees_the_port() {
    let site = Site::start(patient()).await;
    let gate = Gate::new();
    site.load(nesting("/a", gate.router())).await;
    let mut idle = site.raw("GET /nothing HTTP/1.1\r\n\r\n").await;
    head(&mut idle).await;
    let response = site.get("/a");
    gate.reached().await;

    let shutdown = site.root.shutdown();
    assert_eq!(rest(&mut idle).await, "");
    assert!(TcpStream::connect(site.address).await.is_err());
    gate.let_one_through();
    assert_eq!(response.await, ok("through"));
    in_time(shutdown).await.unwrap();
    TcpListener::bind(site.address).await.unwrap();
}

#[tokio::test]
async fn the_server_leaves_within_the_grace_whatever_its_clients_and_the_hosts_routes_do() {
    let site = Site::start(patient().grace(SHORT)).await;
    let gate = Gate::new();
    site.root.get::<Http>().unwrap().nest("/a", gate.router()).unwrap();
    let mut half = site.raw("GET /a HTT").await;
    let response = site.get("/a");
    gate.reached().await;

    in_time(site.server.dispose()).await.unwrap();
    assert_eq!(response.await.0, 503);
    assert_eq!(rest(&mut half).await, "");
}
