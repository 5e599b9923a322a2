//! The built-in entries in a file.

use axum::{Router, routing::get};
use cordis::{
    System,
    http::Http,
    loader::{Loader, Options, json},
    prelude::*,
};
use tempfile::TempDir;

use crate::support::*;

/// It has the name that the built-in server has after its `cordis:`.
#[component]
#[inject(server: Http)]
async fn http(ctx: &Ctx<Self>, text: String) -> Result<()> {
    ctx.server().nest("/", Router::new().route("/", get(async move || text)))?;
    Ok(())
}

async fn start(text: &str) -> (TempDir, Root, Result<Loader, cordis::loader::Report>) {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("cordis.yml");
    std::fs::write(&file, text).unwrap();
    let root = Root::new();
    root.provide::<System>(System::new(&root)).unwrap();
    let loader = Loader::start(&root, Options::default().file(file).strict()).await;
    (folder, root, loader)
}

#[tokio::test]
async fn the_built_in_names_do_not_clash_with_a_users_and_an_edit_loses_no_route() {
    let file = "
- { name: cordis:http, config: { port: 0, grace: 1m, restart_wait: 1m } }
- { name: cordis:health, config: { ready: /internal/ready } }
- id: own
  name: http
  inject: [http]
  config: !!js String(ctx.http.port)
";
    let (_folder, root, loader) = start(file).await;
    let address = root.get::<Http>().unwrap().address();
    assert_eq!(fetch(address, "/".into()).await, ok(&address.port().to_string()));
    assert_eq!(fetch(address, "/internal/ready".into()).await.0, 200);

    // Another `inject` needs another fiber.
    let loader = loader.unwrap();
    let edit = loader.update("own", json!({ "inject": null, "config": "edited" }));
    let (edited, (status, _)) = tokio::join!(edit, fetch(address, "/".into()));
    edited.unwrap();
    assert_eq!(status, 200);
    assert_eq!(fetch(address, "/".into()).await, ok("edited"));
}

#[tokio::test]
async fn a_misspelt_limit_is_an_error() {
    let (_folder, _root, loader) =
        start("- { name: cordis:http, config: { port: 0, max_body: 1 } }").await;
    assert!(loader.unwrap_err().to_string().contains("max_body_bytes"));
}

#[component]
#[inject(http: Http)]
async fn fragile(ctx: &Ctx<Self>, prefix: String) -> Result<()> {
    ctx.http().nest(&prefix, saying("here"))?;
    Ok(())
}

#[tokio::test]
async fn a_failed_entry_of_the_same_component_is_not_taken_for_a_replacement() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("cordis.yml");
    let text = "
- { name: cordis:http, config: { port: 0, restart_wait: 1m } }
- { id: working, name: fragile, config: /a }
- { id: failed, name: fragile, config: not a prefix }
";
    std::fs::write(&file, text).unwrap();
    let root = Root::new();
    let loader = Loader::start(&root, Options::default().file(file)).await.unwrap();
    loader.settle().await;
    assert_eq!(loader.entry("failed").unwrap().fiber.unwrap().entry().as_deref(), Some("failed"));
    loader.remove("working").await.unwrap();
    loader.settle().await;
    assert_eq!(fetch(root.get::<Http>().unwrap().address(), "/a".into()).await.0, 404);
}
