//! Children that `#[mounts]` declares count in an `app!`.

#![deny(warnings)]

use cordis::prelude::*;

#[service]
struct Db;

#[component]
#[provide(Db)]
async fn postgres() -> Db {
    Db
}

#[component]
#[provide(Db)]
async fn sqlite() -> Db {
    Db
}

#[component]
#[inject(db: Db)]
async fn worker() {}

/// Alternatives, a child of its own kind, and one in a realm of its own.
#[component]
#[mounts(postgres, sqlite, Self, isolate(Db) { sqlite, worker }, #[cfg(false)] gone)]
async fn any_db(ctx: &Ctx<Self>, is_local: bool) -> Result<()> {
    if is_local {
        ctx.mount::<sqlite>(())?;
    } else {
        ctx.mount::<postgres>(())?;
    }
    Ok(())
}

#[component]
#[mounts(C)]
async fn wrapper<C: cordis::Component<Config = ()>>(ctx: &Ctx<Self>) -> Result<()> {
    ctx.mount::<C>(())?;
    Ok(())
}

app! {
    struct Site { any_db = true, wrapper<worker> }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let root = Root::new();
    root.mount::<Site>(())?;
    Ok(root.ready().await?)
}
