//! Secrets can be set, and never read back.

use cordis::loader::{Value, json};

use crate::support::*;

/// All that the routes say of the shop, with a preview of removing each entry that has a secret.
async fn everything(host: &Host) -> String {
    let mut all = String::new();
    for route in [
        "summary",
        "tree",
        "logs",
        "components",
        "node?key=entry:db",
        "config?id=db",
        "config?id=plain",
    ] {
        all += &host.get(route).await.to_string();
    }
    for id in ["db", "plain", "receipts"] {
        all +=
            &host.propose("preview", json!({ "action": "remove", "id": id })).await.1.to_string();
    }
    all
}

#[tokio::test]
async fn text_is_hidden_unless_it_is_asked_for_and_a_secret_always() {
    for (settings, shows_text) in [("edit: true", false), ("edit: true, show_text: true", true)] {
        let host = Host::start_with(settings, SHOP, |it| it).await;
        let all = everything(&host).await;
        for secret in SECRETS.iter().chain(&["rotate monthly"]) {
            assert!(!all.contains(secret), "{secret} in {all}");
        }
        assert_eq!(all.contains("hunter1"), shows_text);
        assert_eq!(host.get("config?id=db").await["config"]["replicas"][1]["weight"], 2);
    }
}

#[tokio::test]
async fn an_expression_is_shown_without_its_literals_or_its_value() {
    let entries = SHOP.replace("hunter2", "!!js process.env.KEY || 'hunter3'");
    let host = Host::start_with("edit: true", &entries, |it| it.env([("KEY", "hunter2")])).await;
    assert_eq!(
        host.get("config?id=db").await["config"]["password"]["expression"],
        "process.env.KEY || '***'"
    );
    let all = everything(&host).await;
    assert!(!all.contains("hunter2") && !all.contains("hunter3"), "{all}");
}

async fn changed(host: &Host, change: impl FnOnce(&mut Value)) -> Value {
    let mut config = host.get("config?id=db").await["config"].take();
    change(&mut config);
    json!({ "action": "configure", "id": "db", "config": config })
}

#[tokio::test]
async fn a_new_secret_is_saved_and_is_not_even_in_its_own_diff() {
    let host = Host::start(SHOP).await;
    let change = changed(&host, |config| config["password"] = json!("swordfish")).await;
    let review = host.propose("preview", change.clone()).await.1.to_string();
    assert!(review.contains(r#""sign":"+""#) && !review.contains("swordfish"), "{review}");
    host.commit(change).await;
    assert_eq!(host.entries(), SHOP.replace("hunter2", "swordfish"));
    assert!(!everything(&host).await.contains("swordfish"));
}

#[tokio::test]
async fn a_hidden_value_follows_its_item_in_a_list_and_cannot_move_to_a_field_that_shows() {
    let host = Host::start(SHOP).await;
    let moved =
        changed(&host, |it| it["replicas"][0]["weight"] = it["replicas"][0]["pin"].clone()).await;
    let (status, refusal) = host.propose("preview", moved).await;
    assert_eq!(status, 422);
    assert!(!refusal.to_string().contains("4242424"));

    host.commit(changed(&host, |it| drop(it["replicas"].as_array_mut().unwrap().remove(0))).await)
        .await;
    assert_eq!(host.entries(), SHOP.replace("      - { weight: 1, pin: 4242424 }\n", ""));
}

#[tokio::test]
async fn the_token_is_not_shown_in_the_log() {
    let host = Host::start("").await;
    tracing::info!("open {}", host.url);
    let line = host.get("logs?search=open").await["lines"][0]["text"].take();
    assert_eq!(line, format!("open {}/***/", host.origin_and_token().0));
}

const TRICKY: &str = "\
- id: t
  name: tricky
  config:
    keys: [aaa, 0042, True, 1e3]
    pair: [user, hunter5]
    tokens: { hunter6: true }
    open: { pass: hunter7, colour: red }
    ratio: 1.0
- { id: wrong, name: tricky, config: { pause: hunter8, address: hunter9 } }
- { id: g, name: cordis:group, config: [] }
";

#[tokio::test]
async fn no_secret_shows_through_an_alias_a_key_a_mistake_or_a_tuple() {
    let host = Host::start_with("edit: true, show_text: true", TRICKY, |it| it).await;
    let mut config = host.get("config?id=t").await["config"].take();
    let mut all = config.to_string();
    for id in ["t", "g"] {
        all +=
            &host.propose("preview", json!({ "action": "remove", "id": id })).await.1.to_string();
    }
    config["pair"][0] = config["pair"][1].clone();
    for route in ["preview", "commit"] {
        let (status, refusal) = host
            .propose(route, json!({ "action": "configure", "id": "t", "config": config }))
            .await;
        assert_eq!(status, 422);
        all += &refusal.to_string();
    }
    assert!(!all.contains("hunter"), "{all}");

    let host = Host::start(TRICKY).await;
    assert!(!host.get("config?id=wrong").await.to_string().contains("hunter"));
}

#[tokio::test]
async fn a_value_keeps_its_spelling_when_it_moves_and_a_move_that_cannot_is_refused() {
    let host = Host::start(TRICKY).await;
    let mut config = host.get("config?id=t").await["config"].take();
    config["keys"].as_array_mut().unwrap().reverse();
    config["ratio"] = json!(1);
    host.commit(json!({ "action": "configure", "id": "t", "config": config })).await;
    assert_eq!(host.entries(), TRICKY.replace("aaa, 0042, True, 1e3", "1e3, True, 0042, aaa"));

    host.commit(json!({ "action": "move", "id": "t", "parent": "g" })).await;
    assert!(host.entries().contains("[1e3, True, 0042, aaa]"), "{}", host.entries());

    std::fs::write(host.path("more.json"), "[]").unwrap();
    host.commit(json!({ "action": "add", "id": "j", "name": "cordis:include", "config": { "path": "more.json" } })).await;
    let (status, refusal) =
        host.propose("commit", json!({ "action": "move", "id": "t", "parent": "j" })).await;
    assert!(status == 422 && refusal.to_string().contains("spell differently"), "{refusal}");
}
