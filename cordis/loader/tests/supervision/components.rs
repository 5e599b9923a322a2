//! What the files of these tests can name.

use std::{
    future::pending,
    sync::{
        Mutex,
        atomic::{AtomicBool, Ordering},
    },
};

use cordis::{
    Restart, Supervision, System,
    loader::{Expose, Value},
    prelude::*,
};
use serde::{Deserialize, Serialize};
use tokio::time::Instant;

/// What is outside the program.
#[service]
#[derive(Default)]
pub(crate) struct World {
    pub(crate) loads: Mutex<Vec<(String, Instant)>>,
    pub(crate) is_up: AtomicBool,
    /// The scope of the `job` that loaded last.
    pub(crate) latest: Mutex<Option<Scope>>,
}

impl World {
    fn note_load(&self, label: &str) {
        self.loads.lock().unwrap().push((label.to_owned(), Instant::now()));
    }
}

/// Its config is its label, whose first word says how it behaves.
#[component]
#[inject(world: World)]
async fn job(ctx: &Ctx<Self>, label: String) -> Result<()> {
    ctx.world().note_load(&label);
    *ctx.world().latest.lock().unwrap() = Some(Scope::clone(ctx));
    match label.split(' ').next() {
        Some("down") if !ctx.world().is_up.load(Ordering::SeqCst) => return Err("refused".into()),
        Some("hangs") => pending().await,
        _ => {}
    }
    defer!(if label.starts_with("clings") {
        pending::<()>().await;
    });
    Ok(())
}

#[component]
async fn parent(ctx: &Ctx<Self>, label: String) -> Result<()> {
    let policy = Supervision::default().restart(Restart::on_failure());
    ctx.supervise(policy).mount::<job>(label)?;
    Ok(())
}

#[component(supervise = Supervision::default().restart(Restart::on_failure()))]
async fn persistent() -> Result<()> {
    Err("refused".into())
}

#[service]
struct Server(u16);

impl Expose for Server {
    fn field(&self, name: &str) -> Option<Value> {
        (name == "port").then(|| self.0.into())
    }
}

#[component]
#[provide(Server)]
async fn server(port: u16) -> Result<Server> {
    if port == 0 { Err("refused".into()) } else { Ok(Server(port)) }
}

#[component]
#[inject(server: Server)]
async fn client() {}

#[component]
async fn parent_of_client(ctx: &Ctx<Self>) -> Result<()> {
    ctx.mount::<client>(())?;
    Ok(())
}

/// It has no `PartialEq`.
#[derive(Clone, Deserialize, Serialize)]
struct Counter {
    value: u32,
    #[serde(default)]
    up_to: u32,
}

/// Sets its own config at each load, one higher until it has reached `up_to`.
#[component]
#[inject(world: World)]
async fn counts(ctx: &Ctx<Self>, counter: Counter) {
    ctx.world().note_load(&format!("count {}", counter.value));
    let value = counter.value + u32::from(counter.value < counter.up_to);
    ctx.fiber().update(Counter { value, ..counter });
}

#[component]
#[inject(system: System)]
async fn monitor() {}
