//! What the files of these tests can name. Each notes its loads as `+label` and unloads as `-label`.

use std::sync::{Arc, Mutex};

use cordis::{
    Metadata, Update,
    loader::{Expose, Loader, Value},
    prelude::*,
};
use serde::{Deserialize, Serialize};
use tokio::sync::{Notify, watch};

#[service]
#[derive(Default)]
pub(crate) struct Journal {
    pub(crate) lines: watch::Sender<Vec<String>>,
    /// The config that `value` was last given.
    pub(crate) value: Mutex<Value>,
    pub(crate) tunable: Mutex<Option<Fiber<tunable>>>,
    pub(crate) child: Mutex<Option<Fiber<foo>>>,
    pub(crate) files: Mutex<Option<Service<dyn Files>>>,
    /// Lets `slow` finish loading.
    pub(crate) go: Notify,
}

impl Journal {
    pub(crate) fn push(&self, line: String) {
        self.lines.send_modify(|lines| lines.push(line));
    }
}

#[effect]
async fn noted(ctx: &Ctx<impl Injects<Journal>>, label: String) {
    ctx.get::<Journal>().push(format!("+{label}"));
    defer!(ctx.get::<Journal>().push(format!("-{label}")));
}

#[component]
#[inject(journal: Journal)]
pub(crate) async fn foo(ctx: &Ctx<Self>, label: Option<String>) -> Result<()> {
    noted(ctx, label.unwrap_or("foo".into())).await?;
    Ok(())
}

#[service]
pub(crate) struct Bar(pub(crate) String);

impl Expose for Bar {
    fn field(&self, name: &str) -> Option<Value> {
        (name == "label").then(|| self.0.as_str().into())
    }
}

#[service]
struct Qux;

#[component]
#[inject(journal: Journal)]
#[provide(Bar)]
async fn gives_bar(ctx: &Ctx<Self>, label: Option<String>) -> Result<Bar> {
    let label = label.unwrap_or("bar".into());
    noted(ctx, label.clone()).await?;
    Ok(Bar(label))
}

#[component]
#[inject(journal: Journal, bar: Bar)]
async fn uses_bar(ctx: &Ctx<Self>, label: Option<String>) -> Result<()> {
    noted(ctx, format!("{}({})", label.as_deref().unwrap_or("user"), ctx.bar().0)).await?;
    Ok(())
}

#[component]
#[inject(journal: Journal, bar: Option<Bar>)]
#[provide(Qux)]
async fn bar_to_qux(ctx: &Ctx<Self>, label: Option<String>) -> Result<Qux> {
    let bar = ctx.bar().map_or("", |bar| &bar.0);
    noted(ctx, format!("{}({bar})", label.as_deref().unwrap_or("qux"))).await?;
    Ok(Qux)
}

/// Provides and uses `Bar` through children.
#[component]
async fn family(ctx: &Ctx<Self>) -> Result<()> {
    ctx.mount::<gives_bar>(Some("own".into()))?;
    ctx.mount::<uses_bar>(Some("child".into()))?;
    Ok(())
}

#[component]
#[inject(journal: Journal)]
async fn parent(ctx: &Ctx<Self>) -> Result<()> {
    *ctx.journal().child.lock().unwrap() = Some(ctx.mount::<foo>(Some("child".into()))?);
    Ok(())
}

#[component]
#[inject(journal: Journal)]
async fn value(ctx: &Ctx<Self>, config: Value) {
    *ctx.journal().value.lock().unwrap() = config;
}

#[component]
async fn fails(_: &Ctx<Self>, should: Option<bool>) -> Result<()> {
    if should.unwrap_or(true) { Err("on purpose".into()) } else { Ok(()) }
}

#[component]
#[inject(journal: Journal)]
async fn slow(ctx: &Ctx<Self>) -> Result<()> {
    noted(ctx, "slow".into()).await?;
    ctx.journal().go.notified().await;
    Ok(())
}

#[derive(Clone, Default, Debug, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Tuning {
    pub(crate) port: u16,
    pub(crate) token: String,
    pub(crate) in_place: bool,
}

#[component]
#[inject(journal: Journal)]
pub(crate) async fn tunable(ctx: &Ctx<Self>, tuning: Tuning) -> Result<()> {
    *ctx.journal().tunable.lock().unwrap() = Some(ctx.fiber());
    ctx.on_update(|new| if new.in_place { Update::Applied } else { Update::Restart });
    noted(ctx, format!("port{}", tuning.port)).await?;
    Ok(())
}

#[derive(Default, Deserialize)]
pub(crate) struct Policy {
    root: Option<String>,
}

impl Metadata for Policy {
    fn merge(&mut self, over: &Self) {
        self.root = over.root.clone().or(self.root.take());
    }
}

#[service(meta = Policy)]
pub(crate) trait Files {
    fn root(&self, caller: &Caller<Policy>) -> Option<String>;
}

#[component]
#[provide(dyn Files)]
struct Disk;

#[service]
impl Files for Disk {
    fn root(&self, caller: &Caller<Policy>) -> Option<String> {
        caller.meta().root.clone()
    }
}

#[component]
#[inject(journal: Journal, files: dyn Files)]
async fn reader(ctx: &Ctx<Self>) -> Result<()> {
    *ctx.journal().files.lock().unwrap() = Some(ctx.files().clone());
    noted(ctx, "reader".into()).await?;
    Ok(())
}

/// Adds an entry from its own body.
#[component]
#[inject(loader: Loader)]
async fn installer(ctx: &Ctx<Self>) -> Result<()> {
    if ctx.loader().entry("installed").is_none() {
        let entry = cordis::loader::json!({ "id": "installed", "name": "foo" });
        ctx.loader().create(entry, <_>::default()).await?;
    }
    Ok(())
}

#[component]
pub(crate) async fn from_code(_: &Ctx<Self>, _shared: Arc<Notify>) {}

#[component(name = "twin")]
async fn first_twin() {}

#[component(name = "twin")]
async fn second_twin() {}

#[component]
async fn borrows(_: &Ctx<Self>, _text: &'static str) {}

cordis::app! {
    /// Needs a `Bar` from outside.
    struct NeedsBar { extern Journal, extern Bar, uses_bar = None }
}

cordis::app! {
    /// Has a `Bar` that nothing outside sees.
    struct OwnBar { extern Journal, isolate(Bar) { gives_bar = None, uses_bar = None } }
}
