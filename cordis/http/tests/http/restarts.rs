//! New requests while their owner is away.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize, Ordering},
    },
    time::Duration,
};

use axum::{
    Router,
    extract::Request,
    middleware::{self, Next},
    routing::get,
};
use cordis::{
    http::{Http, server},
    prelude::*,
};
use tokio::{
    sync::watch,
    task::{JoinSet, yield_now},
};

use crate::support::*;

/// Passes `gate` at each load, and then serves `/a`.
fn slow(gate: &Gate) -> Script {
    let gate = gate.clone();
    script(move |ctx| {
        let gate = gate.clone();
        async move {
            gate.pass().await;
            ctx.http().nest("/a", saying("a"))?;
            Ok(())
        }
    })
}

async fn load_slow(site: &Site, gate: &Gate) -> Fiber<plugin> {
    gate.let_one_through();
    let fiber = site.load(slow(gate)).await;
    gate.reached().await;
    fiber
}

/// Longer than a prefix stays claimed when nobody is coming back for it.
const BEYOND_LINGERING: Duration = Duration::from_millis(1500);

#[tokio::test]
async fn a_request_waits_for_its_owner_to_come_back() {
    let site = Site::start(patient()).await;
    let gate = Gate::new();
    let fiber = load_slow(&site, &gate).await;
    fiber.restart();
    gate.reached().await;

    let mut waiting = site.raw("GET /a HTTP/1.1\r\n\r\n").await;
    // By the time that a later request has its answer, the server has read this one.
    site.root.get::<Http>().unwrap().nest("/b", saying("b")).unwrap();
    site.get("/b").await;
    gate.let_one_through();
    assert!(head(&mut waiting).await.starts_with("HTTP/1.1 200"));
}

#[tokio::test]
async fn an_owner_that_is_slow_to_restart_or_has_failed_gives_503_and_never_404() {
    let site = Site::start(patient().restart_wait(BEYOND_LINGERING)).await;
    let gate = Gate::new();
    let restarting = load_slow(&site, &gate).await;
    let failing = site.load(nesting("/b", saying("b"))).await;
    site.load(nesting("/", Router::new().fallback(async || "rest"))).await;

    restarting.restart();
    failing.update(script(async |_| Err("broken".into()))).await.unwrap_err();
    let failed = site.get("/b");
    let response = Client::connect(site.address).await.open("/a/any").await;
    assert_eq!(response.status(), 503);
    assert_eq!(response.headers()["retry-after"], "1");
    assert_eq!(failed.await.0, 503);
}

#[tokio::test]
async fn a_fiber_that_replaces_the_owner_is_waited_for_too() {
    let site = Site::start(patient().restart_wait(BEYOND_LINGERING)).await;
    let gate = Gate::new();
    load_slow(&site, &gate).await.dispose().await.unwrap();
    site.root.mount::<plugin>(slow(&gate)).unwrap();
    assert_eq!(site.get("/a").await.0, 503);
    gate.let_one_through();
    assert_eq!(site.get("/a").await, ok("a"));
}

#[component]
async fn parent(ctx: &Ctx<Self>, gate: Gate) -> Result<()> {
    gate.pass().await;
    ctx.mount::<plugin>(nesting("/a", saying("a")))?;
    Ok(())
}

#[tokio::test]
async fn a_child_is_waited_for_while_its_parent_restarts() {
    let site = Site::start(patient().restart_wait(BEYOND_LINGERING)).await;
    let gate = Gate::new();
    gate.let_one_through();
    let fiber = site.root.mount::<parent>(gate).unwrap();
    fiber.ready().await.unwrap();
    fiber.restart();
    assert_eq!(site.get("/a").await.0, 503);
}

#[tokio::test]
async fn a_new_server_gives_no_404_while_its_dependents_are_loading() {
    let root = Root::new();
    let gate = Gate::new();
    root.mount::<server>(patient()).unwrap();
    root.mount::<plugin>(slow(&gate)).unwrap();
    gate.reached().await;

    let http = root.get::<Http>().unwrap();
    let early = tokio::spawn(fetch(http.address(), "/a".into()));
    http.nest("/b", saying("b")).unwrap();
    fetch(http.address(), "/b".into()).await;
    gate.let_one_through();
    assert_eq!(early.await.unwrap(), ok("a"));
}

#[tokio::test]
async fn a_successor_does_not_clash_with_an_owner_that_is_still_draining() {
    let site = Site::start(patient()).await;
    let gate = Gate::new();
    let old = site.load(nesting("/a", gate.router())).await;
    let response = site.get("/a");
    gate.reached().await;

    old.dispose();
    site.load(nesting("/a", saying("new"))).await;
    assert_eq!(site.get("/a").await, ok("new"));
    gate.let_one_through();
    assert_eq!(response.await, ok("through"));
}

#[tokio::test]
async fn new_limits_apply_without_a_restart_and_a_new_address_restarts() {
    let site = Site::start(patient()).await;
    site.load(nesting("/a", saying("a"))).await;
    let mut client = Client::connect(site.address).await;
    site.server.update(patient().max_body_bytes(1)).await.unwrap();
    let request = Request::post("/a").body("ab".into()).unwrap();
    assert_eq!(client.send(request).await.status(), 413);

    site.server.update(patient().port(site.address.port())).await.unwrap();
    site.root.ready().await.unwrap();
    assert_eq!(site.get("/a").await, ok("a"));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_hundred_restarts_under_load_lose_no_request() {
    let site = Site::start(patient()).await;
    let fiber = site
        .load(script(async |ctx| {
            yield_now().await;
            let is_open = Arc::new(AtomicBool::new(true));
            let seen = Arc::clone(&is_open);
            let handler = async move || {
                yield_now().await;
                seen.load(Ordering::SeqCst).to_string()
            };
            // With a layer of the same owner, each request needs two of its entries at once.
            ctx.http().layer(
                0,
                middleware::from_fn(async |request: Request, next: Next| {
                    yield_now().await;
                    next.run(request).await
                }),
            );
            ctx.http().nest("/a", Router::new().route("/", get(handler)))?;
            ctx.keep(Closer(is_open));
            Ok(())
        }))
        .await;

    let is_over = Arc::new(AtomicBool::new(false));
    let (answered, mut progress) = watch::channel(());
    let total = Arc::new(AtomicUsize::new(0));
    let mut clients = JoinSet::new();
    for _ in 0..16 {
        let mut client = Client::connect(site.address).await;
        let (is_over, answered, total) =
            (Arc::clone(&is_over), answered.clone(), Arc::clone(&total));
        clients.spawn(async move {
            while !is_over.load(Ordering::SeqCst) {
                assert_eq!(read(client.open("/a").await).await, ok("true"));
                total.fetch_add(1, Ordering::SeqCst);
                answered.send_replace(());
            }
        });
    }
    for _ in 0..100 {
        in_time(fiber.restart()).await.unwrap();
        progress.mark_unchanged();
        in_time(progress.changed()).await.unwrap();
    }
    is_over.store(true, Ordering::SeqCst);
    clients.join_all().await;
    assert!(total.load(Ordering::SeqCst) >= 100);
}

struct Closer(Arc<AtomicBool>);

impl Drop for Closer {
    fn drop(&mut self) {
        self.0.store(false, Ordering::SeqCst);
    }
}
