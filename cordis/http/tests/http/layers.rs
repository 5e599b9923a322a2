//! Layers around the whole server.

use std::time::Duration;

use axum::{
    extract::Request,
    http::{HeaderValue, StatusCode},
    middleware::{self, Next},
    response::Response,
};
use cordis::{http::Http, prelude::*};
use futures_util::FutureExt;
use tower::util::MapRequestLayer;

use crate::support::*;

/// Adds `name` to a header on the way out.
fn stamping(order: i32, name: &'static str) -> Script {
    script(move |ctx| async move {
        let stamp = move |mut response: Response| async move {
            tracing::info!("stamped {name}");
            response.headers_mut().append("stamp", HeaderValue::from_static(name));
            response
        };
        ctx.http().layer(order, middleware::map_response(stamp));
        Ok(())
    })
}

async fn stamps(site: &Site, path: &str) -> Vec<HeaderValue> {
    let response = Client::connect(site.address).await.open(path).await;
    response.headers().get_all("stamp").iter().cloned().collect()
}

#[tokio::test]
async fn layers_wrap_every_request_in_their_order_and_go_with_their_owners() {
    let log = Log::install();
    let site = Site::start(patient()).await;
    site.load(nesting("/a", saying("a"))).await;
    let middle = site.load(stamping(10, "middle")).await;
    site.load(stamping(20, "inner")).await;
    site.load(stamping(-1, "outer")).await;
    middle.restart().await.unwrap();
    assert_eq!(stamps(&site, "/a").await, ["inner", "middle", "outer"]);
    assert_eq!(stamps(&site, "/nothing").await, ["inner", "middle", "outer"]);
    assert!(log.line_with("stamped middle").contains(&format!("id={}", middle.id())));

    middle.dispose().await.unwrap();
    assert_eq!(stamps(&site, "/a").await, ["inner", "outer"]);
}

#[tokio::test]
async fn two_layers_of_one_order_both_apply() {
    let site = Site::start(patient()).await;
    site.load(stamping(0, "first")).await;
    site.load(stamping(0, "second")).await;
    assert_eq!(stamps(&site, "/").await, ["second", "first"]);
}

#[tokio::test]
async fn no_request_slips_past_a_layer_whose_owner_has_failed() {
    let site = Site::start(patient().restart_wait(Duration::from_millis(1500))).await;
    site.load(nesting("/a", saying("private"))).await;
    let guard = site
        .load(script(async |ctx| {
            ctx.http().layer(
                0,
                middleware::from_fn(async |_: Request, _: Next| StatusCode::UNAUTHORIZED),
            );
            Ok(())
        }))
        .await;
    assert_eq!(site.get("/a").await.0, 401);

    guard.update(script(async |_| Err("no keys".into()))).await.unwrap_err();
    assert_eq!(site.get("/a").await.0, 503);
}

#[tokio::test]
async fn a_layers_owner_stays_until_the_requests_in_it_have_finished() {
    let site = Site::start(patient().restart_wait(SHORT)).await;
    let gate = Gate::new();
    site.load(nesting("/a", gate.router())).await;
    let layer = site.load(stamping(0, "stamp")).await;
    let response = site.get("/a");
    gate.reached().await;

    let disposed = layer.dispose();
    assert_eq!(site.get("/a").await.0, 503);
    assert_eq!(layer.state(), State::Unloading);
    gate.let_one_through();
    assert_eq!(response.await, ok("through"));
    in_time(disposed).await.unwrap();
}

#[tokio::test]
async fn a_layer_can_send_a_request_to_another_router() {
    let site = Site::start(patient()).await;
    site.load(nesting("/old", saying("old"))).await;
    site.load(nesting("/new", saying("new"))).await;
    let redirect = MapRequestLayer::new(|mut request: Request| {
        *request.uri_mut() = "/new".parse().unwrap();
        request
    });
    site.root.get::<Http>().unwrap().layer(0, redirect);
    assert_eq!(site.get("/old").await, ok("new"));
    assert_eq!(site.get("/nothing").await, ok("new"));
}

#[tokio::test]
async fn a_layer_that_drops_the_extensions_gives_a_500() {
    let site = Site::start(patient()).await;
    let forget = MapRequestLayer::new(|request: Request| Request::new(request.into_body()));
    site.root.get::<Http>().unwrap().layer(0, forget);
    assert_eq!(site.get("/").await.0, 500);
}

fn refusing() -> Script {
    script(async |ctx| {
        ctx.http()
            .layer(0, middleware::from_fn(async |_: Request, _: Next| StatusCode::UNAUTHORIZED));
        Ok(())
    })
}

#[tokio::test]
async fn a_twin_that_restarts_does_not_take_the_place_of_a_failed_layer() {
    let site = Site::start(patient().restart_wait(SHORT)).await;
    site.load(nesting("/a", saying("private"))).await;
    let guard = site.load(refusing()).await;
    let twin = site.load(stamping(0, "twin")).await;
    guard.update(script(async |_| Err("no keys".into()))).await.unwrap_err();
    twin.restart().await.unwrap();
    assert_eq!(site.get("/a").await.0, 503);
}

#[tokio::test]
async fn a_route_that_injects_its_guard_is_never_served_without_it() {
    #[service]
    struct Guarded;

    #[component]
    #[inject(http: Http)]
    #[provide(Guarded)]
    async fn guard(ctx: &Ctx<Self>, gate: Gate) -> Guarded {
        gate.pass().await;
        ctx.http()
            .layer(0, middleware::from_fn(async |_: Request, _: Next| StatusCode::UNAUTHORIZED));
        Guarded
    }

    #[component]
    #[inject(http: Http, guarded: Guarded)]
    async fn private(ctx: &Ctx<Self>) -> Result<()> {
        ctx.http().nest("/a", saying("private"))?;
        Ok(())
    }

    let site = Site::start(patient().restart_wait(SHORT)).await;
    let gate = Gate::new();
    site.root.mount::<private>(()).unwrap();
    let fiber = site.root.mount::<guard>(gate.clone()).unwrap();
    assert_ne!(site.get("/a").await.0, 200);
    gate.let_one_through();
    site.root.ready().await.unwrap();
    assert_eq!(site.get("/a").await.0, 401);
    fiber.dispose().await.unwrap();
    assert_ne!(site.get("/a").await.0, 200);
}

#[tokio::test]
async fn a_request_that_a_layer_has_sent_elsewhere_waits_for_that_owner() {
    let site = Site::start(patient()).await;
    let gate = Gate::new();
    let passed = gate.clone();
    let redirect = middleware::map_request(move |mut request: Request| {
        *request.uri_mut() = "/new".parse().unwrap();
        passed.clone().pass().map(|()| request)
    });
    let http = site.root.get::<Http>().unwrap();
    http.layer(0, redirect);
    http.nest("/old", saying("old")).unwrap();
    let owner = site.load(nesting("/new", saying("new"))).await;
    owner.update(script(async |_| Err("down".into()))).await.unwrap_err();

    let response = site.get("/old");
    gate.reached().await;
    gate.let_one_through();
    tokio::task::yield_now().await;
    owner.update(nesting("/new", saying("back"))).await.unwrap();
    assert_eq!(response.await, ok("back"));
}
