//! Previewing and making changes.

use cordis::{
    State,
    loader::{Options, Value, json},
};

use crate::support::*;

/// The changed lines of the first file.
fn changes(review: &Value) -> Vec<String> {
    let lines = review["files"][0]["lines"]["items"].as_array().unwrap().iter();
    let changed = lines.filter(|line| line["sign"] != " ");
    changed
        .map(|line| format!("{}{}", line["sign"].as_str().unwrap(), line["text"].as_str().unwrap()))
        .collect()
}

async fn db_with(host: &Host, field: &str, value: Value) -> Value {
    let mut config = host.get("config?id=db").await["config"].take();
    config[field] = value;
    json!({ "action": "configure", "id": "db", "config": config })
}

#[tokio::test]
async fn a_preview_has_the_diff_and_what_would_stop_and_changes_nothing() {
    let entries = format!("{SHOP}- {{ id: flex, name: flexible }}\n");
    let host = Host::start(&entries).await;
    let (_, review) = host.propose("preview", json!({ "action": "disable", "id": "db" })).await;
    assert_eq!(changes(&review), ["+  disabled: true"]);
    assert_eq!(review["impact"]["stops"]["items"], json!(["db", "orders"]));
    assert_eq!(review["impact"]["restarts"]["items"], json!(["flex"]));
    assert_eq!(review["impact"]["affects_console"], false);
    assert_eq!(host.entries(), entries);
    assert_eq!(host.loader.entry("db").unwrap().fiber.unwrap().state(), State::Active);

    let (_, review) = host.propose("preview", json!({ "action": "enable", "id": "mailer" })).await;
    assert_eq!(review["impact"]["starts"]["items"], json!(["mailer"]));
    assert_eq!(review["impact"]["may_start"]["items"], json!(["receipts"]));
    assert_eq!(review["impact"]["restarts"]["items"], json!(["flex"]));
}

#[tokio::test]
async fn a_preview_of_an_include_makes_no_file() {
    let host = Host::start(SHOP).await;
    let config = json!({ "path": "extra.yml", "initial": [] });
    let (status, review) = host
        .propose("preview", json!({ "action": "add", "name": "cordis:include", "config": config }))
        .await;
    assert_eq!(status, 200, "{review}");
    assert!(!host.path("extra.yml").exists());
}

#[tokio::test]
async fn a_new_config_changes_one_line_and_keeps_comments_and_hidden_values() {
    let host = Host::start(SHOP).await;
    let change = db_with(&host, "pool", json!(16)).await;
    let (_, review) = host.propose("preview", change.clone()).await;
    assert_eq!(changes(&review), ["-    pool: 8", "+    pool: 16"]);
    assert_eq!(review["impact"]["restarts"]["items"], json!(["db", "orders"]));
    host.commit(change).await;
    assert_eq!(host.entries(), SHOP.replace("pool: 8", "pool: 16"));
}

#[tokio::test]
async fn a_config_that_is_sent_back_as_it_came_changes_nothing() {
    let host = Host::start(SHOP).await;
    for id in ["db", "plain"] {
        let text = host.get(&format!("config?id={id}")).await["config"].to_string();
        let change = json!({ "action": "configure", "id": id, "text": text });
        assert_eq!(host.propose("preview", change.clone()).await.1["files"], json!([]));
        host.commit(change).await;
    }
    assert_eq!(host.entries(), SHOP);
}

#[tokio::test]
async fn each_error_names_its_field() {
    let host = Host::start(SHOP).await;
    let mut without_pool = db_with(&host, "pool", json!(1)).await;
    without_pool["config"].as_object_mut().unwrap().remove("pool");
    for (change, field) in [
        (db_with(&host, "pool", json!(70_000)).await, "/pool"),
        (db_with(&host, "warm_up", json!("soon")).await, "/warm_up"),
        (
            db_with(&host, "replicas", json!([{ "weight": -1, "pin": 1 }])).await,
            "/replicas/0/weight",
        ),
        (db_with(&host, "replicas", json!([{ "weight": 1 }])).await, "/replicas/0/pin"),
        (without_pool, "/pool"),
    ] {
        let (status, refusal) = host.propose("preview", change.clone()).await;
        assert_eq!((status, &refusal["findings"][0]["field"]), (422, &json!(field)), "{refusal}");
        assert_eq!(host.propose("commit", change).await.0, 422);
    }
    assert_eq!(host.entries(), SHOP);
}

#[tokio::test]
async fn entries_are_added_moved_and_removed() {
    let host = Host::start(
        "# Kept.\n- id: g\n  name: cordis:group\n  config:\n    - id: a\n      name: flexible\n",
    )
    .await;
    let before = host.entries();
    host.commit(json!({ "action": "add", "name": "mailer", "id": "new" })).await;
    host.commit(json!({ "action": "move", "id": "new", "parent": "g", "index": 0 })).await;
    let ids = Vec::from_iter(host.loader.entries().into_iter().map(|entry| entry.id));
    assert_eq!(ids, ["console", "g", "new", "a"]);
    host.commit(json!({ "action": "remove", "id": "new" })).await;
    assert_eq!(host.entries(), before);
}

#[tokio::test]
async fn a_groups_entries_cannot_be_wiped_out_as_its_config() {
    let host = Host::start(SHOP).await;
    let wipe = json!({ "action": "configure", "id": "shop", "config": null });
    assert_eq!(host.propose("commit", wipe).await.0, 422);
    assert_eq!(
        host.propose("commit", json!({ "action": "configure", "id": "plain" })).await.0,
        422
    );
    assert_eq!(host.entries(), SHOP);
}

#[tokio::test]
async fn an_edit_from_a_stale_page_is_refused_until_the_files_are_read_again() {
    let host = Host::start(SHOP).await;
    let change = json!({ "action": "disable", "id": "db" });
    host.append("# Edited by hand.\n");
    assert_eq!(host.propose("preview", change.clone()).await.0, 409);
    assert_eq!(host.propose("commit", change.clone()).await.0, 409);
    assert_eq!(host.post("commit", json!({ "change": change })).await.0, 422);
    assert!(!host.entries().contains("disabled: true\n"));

    assert_eq!(host.post("reload", json!({})).await.0, 200);
    host.commit(change).await;
    assert!(host.entries().ends_with("# Edited by hand.\n"));
}

#[tokio::test]
async fn of_two_edits_from_one_revision_only_one_is_made() {
    let host = Host::start(SHOP).await;
    let revision = host.get("summary").await["revision"].take();
    let remove = |id| {
        host.post(
            "commit",
            json!({ "revision": revision, "change": { "action": "remove", "id": id } }),
        )
    };
    let (first, second) = tokio::join!(remove("plain"), remove("receipts"));
    let mut statuses = [first.0, second.0];
    statuses.sort_unstable();
    assert_eq!(statuses, [200, 409]);
}

#[tokio::test]
async fn a_strict_loader_takes_back_an_edit_that_fails_with_its_secrets_whole() {
    let entries = SHOP.replace("- { id: payments, name: payments }\n", "");
    let host = Host::start_with("edit: true", &entries, Options::strict).await;
    let (status, refusal) = host.propose("commit", db_with(&host, "pool", json!(0)).await).await;
    assert_eq!(status, 422);
    assert!(refusal.to_string().contains("the pool is empty"), "{refusal}");
    assert_eq!(host.entries(), entries);
}

#[tokio::test]
async fn the_console_warns_before_it_stops_itself_and_still_answers_that_request() {
    let host = Host::start_with("edit: true", "", Options::strict).await;
    let change = json!({ "action": "disable", "id": "console" });
    assert_eq!(host.propose("preview", change.clone()).await.1["impact"]["affects_console"], true);
    host.commit(change).await;
    assert!(host.loader.entry("console").unwrap().disabled);
}

#[tokio::test]
async fn a_move_lists_those_whose_providers_it_changes() {
    let entries = "\
- { id: mailer, name: mailer }
- { id: outside, name: receipts }
- { id: flex, name: flexible }
- { id: plain, name: cordis:group, config: [] }
- { id: private, name: cordis:group, isolate: { mailer: true }, config: [{ id: inside, name: receipts }] }
";
    let host = Host::start(entries).await;
    let impact = async |parent| {
        let change = json!({ "action": "move", "id": "mailer", "parent": parent });
        let impact = host.propose("preview", change).await.1["impact"].take();
        ["stops", "restarts", "starts"].map(|fate| impact[fate]["items"].clone())
    };
    assert_eq!(impact("plain").await, [json!([]), json!([]), json!([])]);
    assert_eq!(impact("private").await, [json!(["outside"]), json!(["flex"]), json!(["inside"])]);
}

#[tokio::test]
async fn a_preview_warns_of_a_lost_condition_and_of_a_patch_left_behind() {
    let host =
        Host::start("- { id: m, name: mailer, disabled: !!js process.env.NO_SUCH_THING }\n").await;
    let warning = async |change| {
        host.propose("preview", change).await.1["warnings"][0]["message"].to_string()
    };
    assert!(
        warning(json!({ "action": "disable", "id": "m" }))
            .await
            .contains("replaces the expression")
    );

    std::fs::write(host.path("more.yml"), "- { id: f, name: flexible }\n").unwrap();
    let config = json!({ "path": "more.yml", "patches": [{ "id": "f", "restart": "on-failure" }] });
    host.commit(
        json!({ "action": "add", "id": "more", "name": "cordis:include", "config": config }),
    )
    .await;
    let change = json!({ "action": "move", "id": "more:f" });
    assert!(warning(change.clone()).await.contains("its `restart` changes"));
    assert_eq!(
        host.propose("preview", change).await.1["impact"]["restarts"]["items"],
        json!(["more:f"])
    );
}
