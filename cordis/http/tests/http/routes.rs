//! Adding routers, and finding the right one.

use std::net::SocketAddr;

use axum::{
    Router,
    extract::{ConnectInfo, OriginalUri, Path},
    http::Uri,
    routing::get,
};
use cordis::http::{Http, NestError, Settings};

use crate::support::*;

#[tokio::test]
async fn each_prefix_gets_its_own_paths_and_the_root_gets_the_rest() {
    let site = Site::start(patient()).await;
    site.load(nesting("/a", saying("a"))).await;
    site.load(nesting("/ab/c/", saying("abc"))).await;
    assert_eq!(site.get("/a?x=1").await, ok("a"));
    assert_eq!(site.get("/ab/c").await, ok("abc"));
    assert_eq!(site.get("/ab").await.0, 404);

    site.load(nesting("/", Router::new().fallback(async || "rest"))).await;
    assert_eq!(site.get("/ab").await, ok("rest"));
    assert_eq!(site.get("/a/unknown").await.0, 404);
}

#[tokio::test]
async fn a_handler_sees_what_it_would_in_a_nested_axum_router() {
    let handler =
        async |Path(id): Path<u32>, uri: Uri, OriginalUri(whole), peer: ConnectInfo<SocketAddr>| {
            format!("{id} {uri} {whole} {}", peer.ip())
        };
    let site = Site::start(patient()).await;
    site.load(nesting("/orders", Router::new().route("/{id}", get(handler)))).await;
    assert_eq!(site.get("/orders/7").await, ok("7 /7 /orders/7 127.0.0.1"));
}

#[tokio::test]
async fn a_route_goes_with_its_owner_or_its_handle() {
    let site = Site::start(patient()).await;
    let fiber = site.load(nesting("/a", saying("a"))).await;
    let handle = site.root.get::<Http>().unwrap().nest("/b", saying("b")).unwrap();
    assert_eq!(site.get("/b").await, ok("b"));

    fiber.dispose().await.unwrap();
    handle.dispose().await.unwrap();
    assert_eq!(site.get("/a").await.0, 404);
    assert_eq!(site.get("/b").await.0, 404);
}

#[tokio::test]
async fn overlapping_prefixes_are_an_error_that_names_both_owners() {
    let site = Site::start(patient()).await;
    let first = site.load(nesting("/api/orders", saying("first"))).await;
    for prefix in ["/api/orders", "/api/orders/", "/api", "/api/orders/old"] {
        let second = site.root.mount::<plugin>(nesting(prefix, saying("second"))).unwrap();
        let error = second.settle().await.unwrap_err();
        let error = format!("{:#}", cordis::Error::from(error));
        for part in [
            &format!("`plugin#{}`", first.id()),
            &format!("`plugin#{}`", second.id()),
            "`/api/orders`",
            "support.rs:",
        ] {
            assert!(error.contains(part), "{part} in {error}");
        }
    }
    site.load(nesting("/api/orders-old", saying("other"))).await;
    assert_eq!(site.get("/api/orders").await, ok("first"));
}

#[tokio::test]
async fn a_prefix_that_would_hide_a_route_of_the_root_router_clashes_in_either_order() {
    for route in ["/orders", "/orders/{id}"] {
        let at_root =
            || Router::new().route(route, get(async || "")).route("/{*any}", get(async || ""));
        let site = Site::start(patient()).await;
        let http = site.root.get::<Http>().unwrap();
        let handle = http.nest("/", at_root()).unwrap();
        assert!(matches!(http.nest("/orders", saying("")), Err(NestError::Clash { .. })));
        assert!(matches!(http.nest("/", saying("")), Err(NestError::Clash { .. })));
        http.nest("/other", saying("")).unwrap();

        handle.dispose().await.unwrap();
        http.nest("/orders", saying("")).unwrap();
        assert!(matches!(http.nest("/", at_root()), Err(NestError::Clash { .. })));
    }
}

#[tokio::test]
async fn a_prefix_that_is_no_plain_path_is_an_error_and_no_panic() {
    let site = Site::start(patient()).await;
    let http = site.root.get::<Http>().unwrap();
    let deep = "/a".repeat(17);
    for prefix in [
        "", "a", "//", "/a//b", "/{id}", "/a}", "/:id", "/*rest", "/a?b", "/a b", "/é", "/..",
        &deep,
    ] {
        let refused = http.nest(prefix, saying(""));
        assert!(matches!(refused, Err(NestError::BadPrefix { .. })), "{prefix}");
    }
}

#[tokio::test]
async fn a_handler_logs_in_its_components_span_and_its_panic_is_a_500() {
    async fn broken() {
        panic!("as planned")
    }
    let log = Log::install();
    let site = Site::start(patient()).await;
    let router = Router::new()
        .route("/", get(async || tracing::info!("handled")))
        .route("/broken", get(broken));
    site.load(nesting("/a", router)).await;

    let mut client = Client::connect(site.address).await;
    assert_eq!(client.open("/a/broken").await.status(), 500);
    assert_eq!(client.open("/a").await.status(), 200);
    assert!(log.line_with("handled").contains("component=\"plugin\""));
    assert!(log.line_with("a handler panicked").contains("component=\"plugin\""));
}

#[tokio::test]
async fn the_tree_shows_a_router_by_its_prefix_at_the_line_that_added_it() {
    let site = Site::start(patient()).await;
    let line = line!() + 1;
    site.root.get::<Http>().unwrap().nest("/a", saying("")).unwrap();
    let tree = site.root.snapshot().to_string();
    assert!(tree.contains(&format!("under \"/a\" at {}:{line}", file!())), "{tree}");
}

#[tokio::test]
async fn it_binds_to_loopback_and_a_taken_port_is_a_clear_error() {
    let site = Site::start(Settings::default().port(0)).await;
    assert!(site.address.ip().is_loopback());
    let port = site.address.port();
    let second =
        site.root.isolate::<Http>().mount::<cordis::http::server>(patient().port(port)).unwrap();
    second.settle().await.unwrap_err();
    assert!(second.explain().to_string().contains(&format!("port {port} is already in use")));
}
