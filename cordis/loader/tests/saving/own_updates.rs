//! A component's own update is saved so that the file reads back as what it set.

use std::{
    collections::{BTreeMap, HashSet},
    sync::{Arc, Mutex},
    time::Duration,
};

use serde::{Deserialize, Serialize};

use crate::site::*;

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(default)]
struct Settings {
    #[serde(alias = "listen")]
    port: u16,
    #[serde(alias = "proxyUrl")]
    proxy: Option<String>,
    #[serde(alias = "tag", skip_serializing_if = "Option::is_none")]
    label: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    limit: Option<u32>,
    wait: Duration,
    pool: Pool,
    hosts: HashSet<String>,
    backends: Vec<Pool>,
    weights: BTreeMap<String, u32>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            port: 80,
            proxy: None,
            label: None,
            limit: Some(10),
            wait: Duration::from_secs(5),
            pool: Pool { min: 1, max: 4 },
            hosts: HashSet::new(),
            backends: Vec::new(),
            weights: BTreeMap::new(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
struct Pool {
    #[serde(default)]
    min: u32,
    #[serde(alias = "size")]
    max: u32,
}

#[service]
#[derive(Default)]
struct Running(Mutex<Option<(Fiber<server>, Settings)>>);

#[component]
#[inject(running: Running)]
async fn server(ctx: &Ctx<Self>, settings: Settings) {
    *ctx.running().0.lock().unwrap() = Some((ctx.fiber(), settings));
}

async fn start(folder: &Folder, main: &str) -> (Site, Fiber<server>, Settings) {
    let root = Root::new();
    let running = Arc::new(Running::default());
    root.provide::<Running>(Arc::clone(&running)).unwrap();
    let site = Site::start_in(root, folder.options(main)).await;
    let (fiber, settings) = running.0.lock().unwrap().take().unwrap();
    (site, fiber, settings)
}

/// Returns the config that was set, and the report.
async fn update(folder: &Folder, main: &str, change: fn(&mut Settings)) -> (Settings, String) {
    let (site, fiber, mut settings) = start(folder, main).await;
    change(&mut settings);
    fiber.update(settings.clone());
    site.loader.settle().await;
    let report = site.loader.report().to_string();
    site.root.shutdown().await.unwrap();
    (settings, report)
}

/// Returns the text after the start of the entry, once a fresh load has given the config that was set.
async fn saved(name: &str, config: &str, change: fn(&mut Settings)) -> String {
    let start_of_entry = match name {
        "c.toml" => "[[entries]]\nname = 'server'\n",
        _ => "- name: server\n  config: ",
    };
    let folder = Folder::with(&[(name, &format!("{start_of_entry}{config}"))]);
    let (set, report) = update(&folder, name, change).await;
    assert_eq!(start(&folder, name).await.2, set, "{report}");
    folder.read(name).replace(start_of_entry, "")
}

#[tokio::test]
async fn a_field_is_changed_or_cleared_under_its_alias() {
    assert_eq!(
        saved("c.yml", "{ x: 80, listen: 80 }", |it| it.port = 1).await,
        "{ x: 80, listen: 1 }"
    );
    assert_eq!(saved("c.yml", "{ proxyUrl: a }", |it| it.proxy = None).await, "{ proxyUrl: null }");
    assert_eq!(saved("c.yml", "{ tag: a, port: 1 }", |it| it.label = None).await, "{ port: 1 }");
    assert_eq!(saved("c.yml", "{ tag: ~ }", |it| it.label = Some("a".into())).await, "{ tag: a }");
    let config = "{ backends: [{ size: 1 }, { max: 2 }, { size: 3 }] }";
    let text = saved("c.yml", config, |it| it.backends.iter_mut().for_each(|it| it.max *= 10));
    assert_eq!(text.await, "{ backends: [{ size: 10 }, { max: 20 }, { size: 30 }] }");
}

#[tokio::test]
async fn an_alias_is_found_beside_an_expression() {
    let config = "{ tag: !!js process.env.TOKEN, listen: 1 }";
    assert_eq!(saved("c.yml", config, |it| it.port = 2).await, config.replace('1', "2"));
}

#[tokio::test]
async fn an_option_is_cleared_in_toml_by_leaving_it_out() {
    for (before, after) in [
        ("[entries.config]\nproxy = 'a' # why\nport = 1\n", "[entries.config]\n# why\nport = 1\n"),
        ("config = { port = 1, proxyUrl = 'a' }\n", "config = { port = 1 }\n"),
        ("config.proxy = 'a'\n", "config = {}\n"),
    ] {
        assert_eq!(saved("c.toml", before, |it| it.proxy = None).await, after);
    }
}

#[tokio::test]
async fn an_option_whose_default_is_some_is_cleared_with_null_or_not_at_all() {
    assert_eq!(saved("c.yml", "{ limit: 3 }", |it| it.limit = None).await, "{ limit: null }");
    let text = "[[entries]]\nname = 'server'\nconfig.limit = 3\n";
    let folder = Folder::with(&[("c.toml", text)]);
    assert_has(update(&folder, "c.toml", |it| it.limit = None).await.1, "TOML has no null");
    assert_eq!(folder.read("c.toml"), text);
}

#[tokio::test]
async fn a_value_that_cannot_be_read_in_part_is_saved_whole() {
    let text = saved("c.yml", "{ port: 1 }", |it| it.wait = Duration::from_secs(7)).await;
    assert_eq!(text, "{ port: 1, wait: { nanos: 0, secs: 7 } }");
    let text = saved("c.yml", "{ port: 1 }", |it| it.pool.max = 8).await;
    assert_eq!(text, "{ port: 1, pool: { max: 8, min: 1 } }");
}

#[tokio::test]
async fn a_set_is_saved_whatever_order_it_serialises_in() {
    let text = saved("c.yml", "{ hosts: [a, b, c, d, e, f] }", |it| {
        it.hosts.remove("c");
        it.hosts.insert("z".into());
    });
    assert!(!text.await.contains("port"));
}

#[tokio::test]
async fn the_items_that_stay_in_a_list_stay_as_written() {
    let config = "{ backends: [{ size: 1 }, { size: 2 }, { size: 3 }], weights: { a: 1, b: 2 } }";
    let text = saved("c.yml", config, |it| {
        it.backends.remove(0);
        it.backends.pop();
        it.weights.remove("a");
    });
    assert_eq!(text.await, "{ backends: [{ size: 2 }], weights: { b: 2 } }");
}

#[tokio::test]
async fn it_is_not_saved_to_a_file_that_is_included_twice() {
    let include = "- { name: cordis:include, config: { path: inner.yml } }\n";
    let folder = Folder::with(&[("c.yml", &include.repeat(2)), ("inner.yml", "- name: server\n")]);
    assert_has(update(&folder, "c.yml", |it| it.port = 1).await.1, "would change both");
    assert_eq!(folder.read("inner.yml"), "- name: server\n");
}

#[tokio::test]
async fn a_duration_that_is_written_as_text_is_saved_as_text() {
    let text = saved("c.yml", "{ wait: 5s }", |it| it.wait = Duration::from_millis(90_500)).await;
    assert_eq!(text, "{ wait: \"1m 30s 500ms\" }");
    let text = saved("c.toml", "config.wait = '5s'\n", |it| it.wait = Duration::ZERO).await;
    assert_eq!(text, "config.wait = \"0s\"\n");
    assert_eq!(saved("c.yml", "{ wait: 5s }", |it| it.port = 1).await, "{ wait: 5s, port: 1 }");
}
