//! Headless Chromium, through WebDriver.

use std::{
    process::Stdio,
    time::{Duration, Instant},
};

use cordis::loader::{Value, json};
use fantoccini::{Client, ClientBuilder, Locator, elements::Element};
use hyper_util::client::legacy::connect::HttpConnector;
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    process::{Child, Command},
};

const PATIENCE: Duration = Duration::from_secs(30);

pub(crate) struct Browser {
    pub(crate) client: Client,
    _driver: Child,
}

impl Browser {
    pub(crate) async fn open(url: &str) -> Self {
        let mut command = Command::new("chromedriver");
        command.arg("--port=0").stdout(Stdio::piped()).kill_on_drop(true);
        let mut driver = command.spawn().expect("is `chromedriver` installed?");
        let mut lines = BufReader::new(driver.stdout.as_mut().unwrap()).lines();
        let port = loop {
            let line = lines.next_line().await.unwrap().expect("the driver has ended");
            if let Some((_, port)) = line.split_once("started successfully on port ") {
                break port.trim_end_matches('.').to_owned();
            }
        };
        let capabilities = json!({ "goog:chromeOptions": { "args": arguments() } });
        let mut builder = ClientBuilder::new(HttpConnector::new());
        builder.capabilities(capabilities.as_object().unwrap().clone());
        let client = builder.connect(&format!("http://127.0.0.1:{port}")).await.unwrap();
        client.goto(url).await.unwrap();
        Self { client, _driver: driver }
    }

    pub(crate) async fn run(&self, script: &str) -> Value {
        self.client.execute(script, Vec::new()).await.unwrap()
    }

    /// Waits until the JavaScript `condition` holds.
    pub(crate) async fn until(&self, condition: &str) {
        let deadline = Instant::now() + PATIENCE;
        while self.run(&format!("return Boolean({condition})")).await != true {
            if Instant::now() > deadline {
                panic!(
                    "not `{condition}` in:\n{}",
                    self.run("return document.body.innerText").await
                );
            }
        }
    }

    /// Waits until an element that `selector` finds has `text` in it.
    pub(crate) async fn shows(&self, selector: &str, text: &str) {
        let all = format!("[...document.querySelectorAll({})]", json!(selector));
        self.until(&format!("{all}.some((it) => it.textContent.includes({}))", json!(text))).await;
    }

    pub(crate) async fn find(&self, selector: &str) -> Element {
        self.until(&format!("document.querySelector({})", json!(selector))).await;
        self.client.find(Locator::Css(selector)).await.unwrap()
    }

    pub(crate) async fn click(&self, selector: &str) {
        self.find(selector).await.click().await.unwrap();
    }

    pub(crate) async fn fill(&self, selector: &str, text: &str) {
        let input = self.find(selector).await;
        input.clear().await.unwrap();
        input.send_keys(text).await.unwrap();
    }

    /// Types wherever the focus is.
    pub(crate) async fn press(&self, keys: &str) {
        self.client.active_element().await.unwrap().send_keys(keys).await.unwrap();
    }

    pub(crate) async fn go(&self, page: &str) {
        self.run(&format!("location.hash = {}", json!(format!("#/{page}")))).await;
    }

    pub(crate) async fn close(self) {
        self.client.close().await.unwrap();
    }
}

fn arguments() -> Vec<&'static str> {
    let mut arguments = vec![
        "--headless",
        "--window-size=1200,900",
        // With a pipe, the browser ends with its driver, also after a failed test.
        "--remote-debugging-pipe",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-dev-shm-usage",
        "--disable-gpu",
        "--disable-quic",
        "--disable-sync",
        "--no-first-run",
    ];
    if is_root() {
        // Chromium does not start as root with its sandbox.
        arguments.push("--no-sandbox");
    }
    arguments
}

fn is_root() -> bool {
    std::process::Command::new("id").arg("-u").output().is_ok_and(|it| it.stdout == b"0\n")
}
