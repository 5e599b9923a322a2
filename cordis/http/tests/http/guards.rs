//! Limits, time-outs, and pages of other sites.

use std::{convert::Infallible, net::Ipv4Addr, num::NonZeroU32, time::Duration};

use axum::{
    Router,
    body::{Body, Bytes},
    extract::Request,
    routing::any,
};
use cordis::http::Settings;
use futures_util::stream;

use crate::support::*;

async fn measuring(settings: Settings) -> Site {
    let site = Site::start(settings).await;
    let router = Router::new().route("/", any(async |body: Bytes| body.len().to_string()));
    site.load(nesting("/", router)).await;
    site
}

async fn status_with(site: &Site, headers: &[(&str, &str)]) -> u16 {
    let request =
        headers.iter().fold(Request::post("/"), |it, (name, value)| it.header(*name, *value));
    let mut client = Client::connect((Ipv4Addr::LOCALHOST, site.address.port()).into()).await;
    client.send(request.body(Body::empty()).unwrap()).await.status().as_u16()
}

#[tokio::test]
async fn on_loopback_a_foreign_host_is_refused_unless_it_is_allowed() {
    let site = measuring(patient()).await;
    for host in ["localhost", "LOCALHOST:80", "127.0.0.1:8080", "[::1]:80", "[::1]"] {
        assert_eq!(status_with(&site, &[("host", host)]).await, 200, "{host}");
    }
    for host in ["evil.example", "localhost.evil.example", "127.0.0.1.evil.example:80", ""] {
        assert_eq!(status_with(&site, &[("host", host)]).await, 403, "{host}");
    }
    site.server.update(patient().allowed_hosts(["shop.example"])).await.unwrap();
    assert_eq!(status_with(&site, &[("host", "Shop.example:443")]).await, 200);
    assert_eq!(status_with(&site, &[("host", "evil.example")]).await, 403);
}

#[tokio::test]
async fn a_foreign_origin_is_refused_unless_it_is_allowed() {
    let site = measuring(patient().allowed_origins(["https://shop.example/"])).await;
    let from =
        async |origin| status_with(&site, &[("host", "localhost:80"), ("origin", origin)]).await;
    assert_eq!(from("http://localhost:80").await, 200);
    assert_eq!(from("https://shop.example").await, 200);
    for origin in ["http://localhost:81", "http://evil.example", "http://shop.example", "null", ""]
    {
        assert_eq!(from(origin).await, 403, "{origin}");
    }
    let through_a_proxy = [("origin", "https://front.example"), ("sec-fetch-site", "same-origin")];
    assert_eq!(status_with(&site, &through_a_proxy).await, 200);
}

#[tokio::test]
async fn a_body_over_the_limit_gets_413_whether_or_not_it_says_its_length() {
    const LIMIT: usize = 3 << 20;
    let site = measuring(patient().max_body_bytes(LIMIT)).await;
    let post = async |body| {
        let request = Request::post("/").body(body).unwrap();
        read(Client::connect(site.address).await.send(request).await).await
    };
    assert_eq!(post(Body::from(vec![0; LIMIT])).await, ok(&LIMIT.to_string()));

    let mut declared =
        site.raw(&format!("POST / HTTP/1.1\r\ncontent-length: {}\r\n\r\n", LIMIT + 1)).await;
    assert!(head(&mut declared).await.starts_with("HTTP/1.1 413"));
    site.server.update(patient().max_body_bytes(3)).await.unwrap();
    let chunks = stream::iter(["ab", "cd"].map(Ok::<_, Infallible>));
    assert_eq!(post(Body::from_stream(chunks)).await.0, 413);
}

#[tokio::test]
async fn headers_over_the_limit_get_431() {
    let site = measuring(patient().max_header_bytes(1000)).await;
    assert_eq!(status_with(&site, &[("x", &"x".repeat(900))]).await, 200);
    assert_eq!(status_with(&site, &[("x", &"x".repeat(1000))]).await, 431);
}

#[tokio::test]
async fn a_body_that_never_ends_gets_408() {
    let site = measuring(patient().body_timeout(SHORT)).await;
    let mut slow = site.raw("POST / HTTP/1.1\r\ncontent-length: 9\r\n\r\nab").await;
    assert!(rest(&mut slow).await.starts_with("HTTP/1.1 408"));
}

#[tokio::test]
async fn clients_that_never_finish_their_headers_are_cut_off_and_others_then_served() {
    let most = NonZeroU32::new(64).unwrap();
    let site = measuring(patient().header_timeout(SHORT * 4).max_connections(most)).await;
    let mut stalled = Vec::new();
    for _ in 0..130 {
        stalled.push(site.raw("GET / HTTP/1.1\r\nhost: loc").await);
    }
    let mut honest = site.raw("GET / HTTP/1.1\r\n\r\n").await;
    assert!(head(&mut honest).await.starts_with("HTTP/1.1 200"));
    for stream in &mut stalled {
        assert_eq!(rest(stream).await, "");
    }
}

#[tokio::test]
async fn a_connection_over_the_limit_waits_for_another_to_close() {
    let log = Log::install();
    let site = measuring(patient().max_connections(NonZeroU32::MIN)).await;
    let mut first = Client::connect(site.address).await;
    first.open("/").await;
    let mut second = site.raw("GET / HTTP/1.1\r\n\r\n").await;
    for _ in 0..10 {
        read(first.open("/").await).await;
    }
    assert!(second.try_read(&mut [0]).is_err());
    log.line_with("it has `max_connections` open");

    drop(first);
    assert!(head(&mut second).await.starts_with("HTTP/1.1 200"));
}

#[tokio::test]
async fn the_longest_times_overflow_nothing() {
    let longest = patient().grace(Duration::MAX).restart_wait(Duration::MAX);
    let site = measuring(longest.header_timeout(Duration::MAX).body_timeout(Duration::MAX)).await;
    assert_eq!(site.get("/").await, ok("0"));
    in_time(site.root.shutdown()).await.unwrap();
}
