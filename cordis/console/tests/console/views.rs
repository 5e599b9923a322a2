//! What the pages are given to draw.

use cordis::{
    System,
    console::{Settings, console},
    loader::{Value, json},
    prelude::*,
};
use hyper::Request;

use crate::support::*;

fn row<'a>(tree: &'a Value, title: &str) -> &'a Value {
    tree["rows"].as_array().unwrap().iter().find(|row| row["title"] == title).unwrap()
}

#[tokio::test]
async fn whatever_is_not_running_says_why_and_links_to_the_cause() {
    let more = "- { id: typo, name: reciepts }\n\
                - { id: off, name: cordis:group, group: true, disabled: true, config: [{ id: inner, name: orders }] }\n";
    let host = Host::start(&format!("{SHOP}{more}")).await;
    let tree = host.get("tree").await;
    for (title, status, text, cause) in [
        ("payments", "failed", "failed: refused", json!(null)),
        ("checkout", "pending", "waits for its provider `payments`", json!("entry:payments")),
        ("receipts", "pending", "nothing provides it", json!("entry:mailer")),
        ("mailer", "disabled", "disabled in the config file", json!(null)),
        ("inner", "disabled", "it is in `off`", json!("entry:off")),
        ("typo", "invalid", "its entry has an error", json!(null)),
    ] {
        let row = row(&tree, title);
        assert_eq!(row["status"], status, "{row}");
        assert!(row["why"]["text"].as_str().unwrap().contains(text), "{row}");
        assert_eq!(row["why"]["cause"]["key"], cause, "{row}");
    }
    assert_eq!(row(&tree, "orders")["why"], json!(null));
    assert_eq!(row(&tree, "Loader")["component"], "provided by the host");
    assert_eq!(host.get("config?id=typo").await["errors"][0]["help"], "did you mean `receipts`?");
    assert_eq!(host.get("summary").await["problems"], 4);
}

#[tokio::test]
async fn a_search_or_a_filter_keeps_the_ancestors_of_what_it_finds() {
    let host = Host::start(SHOP).await;
    let titles = async |query| column(&host.get(&format!("tree?{query}")).await["rows"], "title");
    assert_eq!(titles("search=CHECK").await, json!(["shop", "checkout"]));
    assert_eq!(titles("search=mailer").await, json!(["mailer", "receipts"]));
    assert_eq!(titles("status=failed").await, json!(["payments"]));
    assert_eq!(titles("problems=true").await, json!(["shop", "checkout", "payments", "receipts"]));
    assert!(!titles("closed=entry:shop").await.to_string().contains("orders"));
}

#[tokio::test]
async fn a_component_has_its_docs_services_counts_and_effects_with_key_and_line() {
    let host = Host::start(SHOP).await;
    host.commit(json!({ "action": "restart", "key": "entry:db" })).await;
    let db = host.get_when("node?key=entry:db", |it| it["status"] == "active").await;
    assert_eq!(db["docs"].as_str().unwrap().trim(), "A pool of connections.");
    assert_eq!(db["counts"]["restarts"], 1);
    assert_eq!(db["provides"][0]["consumers"]["items"][0]["key"], "entry:orders");

    let orders = host.get_when("node?key=entry:orders", |it| it["effects"]["total"] == 1).await;
    assert_eq!(orders["injects"][0]["provider"]["key"], "entry:db");
    let effect = &orders["effects"]["items"][0];
    assert_eq!(effect["key"], "list orders");
    assert!(effect["at"].as_str().unwrap().ends_with(&format!("mod.rs:{PREPARED_AT}")), "{effect}");
}

#[tokio::test]
async fn a_components_page_gives_the_chain_of_causes_and_the_next_retry() {
    let host =
        Host::start(&SHOP.replace("name: payments", "name: payments, restart: { delay: 1h }"))
            .await;
    let why = host.get("node?key=entry:checkout").await["why"].take();
    assert_eq!(column(&why, "cause")[1]["key"], "entry:payments");
    assert!(why[2]["text"].as_str().unwrap().contains("will be retried in"), "{why}");
}

#[tokio::test]
async fn the_graph_has_realms_missing_services_and_cycles() {
    let more = "- { id: ping, name: ping }\n- { id: pong, name: pong }\n\
                - { id: tenant, name: mailer, isolate: { mailer: acme } }\n";
    let host = Host::start(&format!("{SHOP}{more}")).await;
    let graph = host.get("graph").await;
    assert_eq!(column(&graph["missing"], "service"), json!(["Mailer"]));
    assert!(
        column(&graph["nodes"], "realms").as_array().unwrap().contains(&json!(["realm \"acme\""]))
    );
    let on_cycle =
        graph["edges"].as_array().unwrap().iter().filter(|edge| edge["is_on_cycle"] == true);
    assert_eq!(Vec::from_iter(on_cycle.map(|edge| &edge["from"])), ["entry:ping", "entry:pong"]);

    let around = host.get("graph?focus=entry:orders").await;
    assert_eq!(column(&around["nodes"], "title"), json!(["db", "orders", "checkout"]));
}

#[tokio::test]
async fn the_timeline_shows_what_a_slow_start_waited_for() {
    let host = Host::start(&SHOP.replace("pool: 8", "pool: 8\n    warm_up: 1s")).await;
    let timeline = host.get("timeline?episode=0").await;
    let chain = &timeline["slowest_chain"];
    assert_eq!(column(&column(chain, "link"), "title"), json!(["db", "orders"]));
    assert!(chain[0]["load_ms"].as_f64().unwrap() >= 1000.0);
    let rows = timeline["rows"]["items"].as_array().unwrap();
    let orders = rows.iter().find(|row| row["link"]["title"] == "orders").unwrap();
    assert_eq!(column(&orders["spans"], "state"), json!(["pending", "loading"]));
    assert_eq!(orders["waited_for"]["title"], "db");
}

#[tokio::test]
async fn with_ten_thousand_entries_every_answer_stays_small() {
    let host = Host::start(&format!("{SHOP}{}", many_entries(10_000))).await;
    for route in [
        "summary",
        "tree",
        "tree?page=50",
        "node?key=entry:db",
        "graph",
        "graph?focus=entry:db",
        "timeline",
    ] {
        let size = host.get(route).await.to_string().len();
        assert!(size < 100_000, "{route}: {size}");
    }
    assert_eq!(column(&host.get("tree?search=e9999").await["rows"], "title"), json!(["e9999"]));
    let (_, review) = host.propose("preview", json!({ "action": "disable", "id": "db" })).await;
    assert_eq!(review["impact"]["restarts"]["total"], 10_000);
}

#[tokio::test]
async fn without_a_loader_or_a_log_layer_it_shows_the_fibers() {
    let _no_layer = tracing::subscriber::set_default(tracing_subscriber::registry());
    let folder = tempfile::tempdir().unwrap();
    let root = Root::new();
    root.provide::<System>(System::new(&root)).unwrap();
    let mut settings = Settings::default();
    settings.address_file = Some(folder.path().join("address"));
    root.mount::<console>(settings).unwrap().ready().await.unwrap();

    let url = std::fs::read_to_string(folder.path().join("address")).unwrap();
    let get = async |route| {
        send(Request::get(format!("{}api/{route}", url.trim())), "").await.into_body()
    };
    assert!(get("tree").await.contains("cordis:console#"));
    assert!(get("logs").await.contains(r#""is_captured":false"#));
    assert!(get("components").await.contains("follows no config file"));
}
