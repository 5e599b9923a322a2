//! Who gets in.

use cordis::{
    System,
    console::{Settings, console},
    loader::json,
    prelude::*,
};
use hyper::Request;
use tokio::{io::AsyncWriteExt, net::TcpStream};

use crate::support::*;

const PAGES: [&str; 12] = [
    "",
    "app.js",
    "base.css",
    "icon.svg",
    "api/summary",
    "api/tree",
    "api/node?key=host",
    "api/graph",
    "api/timeline",
    "api/logs",
    "api/config?id=db",
    "api/components",
];
const EDITS: [&str; 3] = ["api/preview", "api/commit", "api/reload"];

#[tokio::test]
async fn no_route_answers_without_the_whole_token() {
    let host = Host::start(SHOP).await;
    let (origin, token) = host.origin_and_token();
    let wrong = [
        String::new(),
        format!("/{}", &token[1..]),
        format!("/{token}0"),
        format!("/{}", "0".repeat(32)),
    ];
    for route in PAGES.iter().chain(&EDITS).chain(&["nothing"]) {
        for (prefix, method) in wrong.iter().flat_map(|it| [(it, "GET"), (it, "POST")]) {
            let response = send(
                Request::builder().method(method).uri(format!("{origin}{prefix}/{route}")),
                "",
            )
            .await;
            assert_eq!(response.status(), 403, "{prefix}/{route}");
            assert!(!response.body().contains(token));
        }
    }
}

#[tokio::test]
async fn each_console_has_a_token_of_its_own() {
    let first = Host::start("").await;
    let second = Host::start("").await;
    assert_eq!(first.origin_and_token().1.len(), 32);
    assert_ne!(first.origin_and_token().1, second.origin_and_token().1);
    assert!(first.url.starts_with("http://127.0.0.1:"));
}

#[tokio::test]
async fn a_foreign_host_or_origin_is_refused_even_with_the_token() {
    let host = Host::start_with("allowed_hosts: [ops.example]", SHOP, |it| it).await;
    let status =
        async |name, value| send(Request::get(&host.url).header(name, value), "").await.status();
    assert_eq!(status("host", "evil.example").await, 403);
    assert_eq!(status("origin", "http://evil.example").await, 403);
    assert_eq!(status("origin", "http://127.0.0.1:1").await, 403);
    assert_eq!(status("host", "ops.example").await, 200);
}

#[tokio::test]
async fn every_page_has_the_content_security_policy() {
    let host = Host::start(SHOP).await;
    for route in PAGES {
        let response = send(Request::get(format!("{}{route}", host.url)), "").await;
        assert_eq!(response.status(), 200, "{route}");
        let policy = response.headers()["content-security-policy"].to_str().unwrap();
        assert!(
            policy.starts_with("default-src 'none'; script-src 'self';")
                && !policy.contains("unsafe")
        );
        assert_eq!(response.headers()["referrer-policy"], "no-referrer");
    }
}

#[tokio::test]
async fn it_is_read_only_until_edit_is_set_which_needs_no_restart() {
    let host = Host::start_with("", SHOP, |it| it).await;
    let disable = json!({ "action": "disable", "id": "db" });
    for route in ["preview", "commit", "reload"] {
        assert_eq!(host.propose(route, disable.clone()).await.0, 403);
    }
    assert_eq!(host.entries(), SHOP);

    let config = json!({ "address_file": host.path("address"), "edit": true });
    host.loader.update("console", json!({ "config": config })).await.unwrap();
    host.loader.settle().await;
    host.commit(disable).await;
}

#[tokio::test]
async fn it_works_under_a_prefix_that_a_proxy_leaves_on() {
    let host = Host::start(SHOP).await;
    let (origin, token) = host.origin_and_token();
    let prefixed = format!("{origin}/ops/cordis/{token}");
    assert_eq!(send(Request::get(format!("{prefixed}/api/summary")), "").await.status(), 200);
    assert_eq!(send(Request::get(prefixed), "").await.headers()["location"], format!("{token}/"));
}

#[tokio::test]
async fn bad_input_gets_an_error_in_json() {
    let host = Host::start(SHOP).await;
    for (route, status) in [
        ("node", 400),
        ("node?key=x", 404),
        ("tree?page=-1", 400),
        ("config?id=x", 422),
        ("x", 404),
    ] {
        let response = send(Request::get(format!("{}api/{route}", host.url)), "").await;
        assert_eq!(response.status(), status, "{route}");
        assert!(response.body().starts_with("{\"error\":"), "{}", response.body());
    }
    assert_eq!(host.propose("commit", json!({ "action": "explode" })).await.0, 422);
    assert_eq!(host.get(&format!("tree?page={}", usize::MAX)).await["page"], 0);
}

#[tokio::test]
async fn a_stalled_browser_holds_up_neither_another_nor_the_shutdown() {
    let host = Host::start(SHOP).await;
    let (origin, token) = host.origin_and_token();
    let mut stalled = TcpStream::connect(origin.trim_start_matches("http://")).await.unwrap();
    let requests = format!("GET /{token}/form.js HTTP/1.1\r\n\r\n").repeat(1000);
    stalled.write_all(requests.as_bytes()).await.unwrap();
    host.get("summary").await;
    host.root.shutdown_within(std::time::Duration::from_secs(20)).await.unwrap();
}

#[cfg(unix)]
#[tokio::test]
async fn the_address_file_is_private_and_goes_with_the_console() {
    use std::os::unix::fs::PermissionsExt;

    let host = Host::start("").await;
    assert_eq!(host.path("address").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    host.root.shutdown().await.unwrap();
    assert!(!host.path("address").exists());
}

#[tokio::test]
async fn an_address_file_that_holds_something_else_is_left_alone_and_fails_the_console() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "precious").unwrap();
    let root = Root::new();
    root.provide::<System>(System::new(&root)).unwrap();
    let mut settings = Settings::default();
    settings.address_file = Some(file.path().to_owned());
    let why = root.mount::<console>(settings).unwrap().ready().await.unwrap_err();
    assert!(why.to_string().contains("it holds something else"), "{why}");
    assert_eq!(std::fs::read_to_string(&file).unwrap(), "precious");
}
