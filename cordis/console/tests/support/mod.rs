//! A small shop with a console, and a client for that.

#![allow(dead_code, reason = "the test programs use different parts")]

use std::{collections::BTreeMap, path::PathBuf, time::Duration};

use axum::body::{Body, to_bytes};
use cordis::{
    Registry, System,
    loader::{Loader, Options, Secret, Value, json},
    prelude::*,
};
use hyper::{Request, Response};
use hyper_util::{client::legacy::Client, rt::TokioExecutor};
use tempfile::TempDir;

pub(crate) const HOSTILE: &str = "<img src=x onerror=document.title='owned'>";

pub(crate) const SHOP: &str = "\
# The database comes first.
- id: db
  name: database
  config:
    url: postgres://hunter1@db
    password: hunter2 # rotate monthly
    pool: 8
    replicas:
      - { weight: 1, pin: 4242424 }
      - { weight: 2, pin: 5353535 }
- id: shop
  name: cordis:group
  config:
    - { id: orders, name: orders }
    - { id: checkout, name: checkout }
- { id: payments, name: payments }
- { id: mailer, name: mailer, disabled: true }
- { id: receipts, name: receipts }
- { id: plain, name: schemaless, config: { key: hunter3, big: 123456789012345678901234567890 } }
";

/// Each is in [`SHOP`] or in a default, and no route may give it out.
pub(crate) const SECRETS: [&str; 5] = ["hunter2", "hunter3", "hunter4", "4242424", "5353535"];

#[service]
struct Db(Registry<&'static str, ()>);

#[service]
impl Db {
    fn prepare(&self, caller: &Caller, statement: &'static str) {
        self.0.insert(caller, statement, ());
    }
}

#[service]
struct Orders;
#[service]
struct Payments;
#[service]
struct Mailer;
#[service]
struct Ping;
#[service]
struct Pong;

#[derive(Clone, serde::Deserialize, schemars::JsonSchema)]
struct Database {
    url: String,
    #[serde(default = "default_password")]
    password: Secret<String>,
    /// How many connections to keep.
    pool: u16,
    warm_up: Option<Duration>,
    #[serde(default)]
    replicas: Vec<Replica>,
}

fn default_password() -> Secret<String> {
    "hunter4".to_owned().into()
}

#[derive(Clone, serde::Deserialize, schemars::JsonSchema)]
struct Replica {
    weight: u32,
    pin: Secret<u32>,
}

/// A pool of connections.
#[component]
#[provide(Db)]
async fn database(config: Database) -> Result<Db> {
    if config.pool == 0 {
        return Err("the pool is empty".into());
    }
    tokio::time::sleep(config.warm_up.unwrap_or_default()).await;
    tracing::info!(pool = config.pool, "connected");
    Ok(Db(Registry::new()))
}

pub(crate) const PREPARED_AT: u32 = line!() + 5;
#[component]
#[inject(db: Db)]
#[provide(Orders)]
async fn orders(ctx: &Ctx<Self>) -> Orders {
    ctx.db().prepare("list orders");
    tracing::warn!("{HOSTILE}");
    Orders
}

#[component]
#[provide(Payments)]
async fn payments() -> Result<Payments> {
    Err(format!("refused {HOSTILE}").into())
}

#[component]
#[inject(orders: Orders, payments: Payments)]
async fn checkout() {}

#[component]
#[provide(Mailer)]
async fn mailer() -> Mailer {
    Mailer
}

#[component]
#[inject(mailer: Mailer)]
async fn receipts() {}

#[component]
#[inject(db: Option<Db>, mailer: Option<Mailer>)]
async fn flexible() {}

#[component]
async fn schemaless(_config: serde::de::IgnoredAny) {}

/// Types in which a secret is easy to give away or to damage.
#[derive(Clone, Default, serde::Deserialize, schemars::JsonSchema)]
#[serde(default)]
struct Tricky {
    keys: Vec<Secret<String>>,
    pair: Option<(String, Secret<String>)>,
    tokens: Secret<BTreeMap<String, bool>>,
    pause: Option<Duration>,
    address: Option<std::net::IpAddr>,
    ratio: f64,
    open: Option<Open>,
}

#[derive(Clone, serde::Deserialize, schemars::JsonSchema)]
struct Open {
    #[serde(alias = "pass")]
    password: Secret<String>,
    #[serde(flatten)]
    others: BTreeMap<String, String>,
}

#[component]
async fn tricky(_config: Tricky) {}

#[component]
async fn chatty(lines: usize) {
    for number in 0..lines {
        tracing::info!("line {number} {}", "é".repeat(2000));
    }
}

#[component]
#[inject(pong: Pong)]
#[provide(Ping)]
async fn ping() -> Ping {
    Ping
}

#[component]
#[inject(ping: Ping)]
#[provide(Pong)]
async fn pong() -> Pong {
    Pong
}

pub(crate) struct Host {
    pub(crate) root: Root,
    pub(crate) loader: Loader,
    /// With the token, and a slash at its end.
    pub(crate) url: String,
    folder: TempDir,
}

impl Host {
    /// Runs `entries` and a console that can edit.
    pub(crate) async fn start(entries: &str) -> Self {
        Self::start_with("edit: true", entries, |options| options).await
    }

    pub(crate) async fn start_with(
        settings: &str,
        entries: &str,
        options: fn(Options) -> Options,
    ) -> Self {
        use tracing_subscriber::{filter::LevelFilter, prelude::*};
        // The loader mounts on other threads, so all the tests of one program share a log.
        static LOG: std::sync::Once = std::sync::Once::new();
        let subscriber = tracing_subscriber::registry().with(cordis::console::LogLayer::default());
        LOG.call_once(|| subscriber.with(LevelFilter::INFO).init());

        let folder = tempfile::tempdir().unwrap();
        let address = folder.path().join("address");
        let file = folder.path().join("cordis.yml");
        let console = format!(
            "- {{ id: console, name: cordis:console, config: {{ address_file: {address:?}, {settings} }} }}\n"
        );
        std::fs::write(&file, console + entries).unwrap();

        let root = Root::new();
        let system = System::new(&root);
        system.record();
        root.provide::<System>(system).unwrap();
        let loader = Loader::start(&root, options(Options::default().file(file))).await.unwrap();
        loader.settle().await;
        let url = std::fs::read_to_string(address).unwrap().trim().to_owned();
        Self { root, loader, url, folder }
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// The file, without the console's line.
    pub(crate) fn entries(&self) -> String {
        let text = std::fs::read_to_string(self.path("cordis.yml")).unwrap();
        text.split_once('\n').unwrap().1.to_owned()
    }

    pub(crate) fn append(&self, more: &str) {
        let text = std::fs::read_to_string(self.path("cordis.yml")).unwrap();
        std::fs::write(self.path("cordis.yml"), text + more).unwrap();
    }

    /// Such as `http://127.0.0.1:1234`, and the token.
    pub(crate) fn origin_and_token(&self) -> (&str, &str) {
        self.url.trim_end_matches('/').rsplit_once('/').unwrap()
    }

    pub(crate) async fn get(&self, route: &str) -> Value {
        let response = send(Request::get(format!("{}api/{route}", self.url)), "").await;
        assert_eq!(response.status(), 200, "{}", response.body());
        serde_json::from_str(response.body()).unwrap()
    }

    /// The console may answer from a model that is a moment old.
    pub(crate) async fn get_when(&self, route: &str, is_wanted: impl Fn(&Value) -> bool) -> Value {
        let deadline = std::time::Instant::now() + Duration::from_secs(30);
        loop {
            let value = self.get(route).await;
            if is_wanted(&value) {
                return value;
            }
            assert!(std::time::Instant::now() < deadline, "{value:#}");
        }
    }

    pub(crate) async fn post(&self, route: &str, body: Value) -> (u16, Value) {
        let request = Request::post(format!("{}api/{route}", self.url));
        let response =
            send(request.header("content-type", "application/json"), &body.to_string()).await;
        (response.status().as_u16(), serde_json::from_str(response.body()).unwrap())
    }

    /// Posts `change` from a page that is up to date.
    pub(crate) async fn propose(&self, route: &str, change: Value) -> (u16, Value) {
        let revision = self.get("summary").await["revision"].take();
        self.post(route, json!({ "revision": revision, "change": change })).await
    }

    pub(crate) async fn commit(&self, change: Value) {
        let (status, answer) = self.propose("commit", change).await;
        assert_eq!(status, 200, "{answer}");
        self.loader.settle().await;
    }
}

pub(crate) async fn send(request: hyper::http::request::Builder, body: &str) -> Response<String> {
    let client = Client::builder(TokioExecutor::new()).build_http();
    let response = client.request(request.body(Body::from(body.to_owned())).unwrap());
    let response = tokio::time::timeout(Duration::from_secs(60), response).await.unwrap().unwrap();
    let (parts, body) = response.into_parts();
    let body = to_bytes(Body::new(body), usize::MAX).await.unwrap();
    Response::from_parts(parts, String::from_utf8(body.to_vec()).unwrap())
}

/// One field of each item of a list.
pub(crate) fn column(list: &Value, field: &str) -> Value {
    list.as_array().unwrap().iter().map(|item| item[field].clone()).collect()
}

pub(crate) fn many_entries(count: usize) -> String {
    (0..count).map(|number| format!("- {{ id: e{number}, name: flexible }}\n")).collect()
}
