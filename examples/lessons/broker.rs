//! A provider behind a broker, and a rolling update of it.

use std::{sync::Arc, time::Duration};

use cordis::{
    broker::{Backend, Broker, Policy, broker},
    prelude::*,
};

// ANCHOR: provider
#[service(broker)]
trait Search {
    async fn find(&self, word: &str) -> Result<String>;
}

struct Index(&'static str);

#[service]
impl Search for Index {
    async fn find(&self, word: &str) -> Result<String> {
        Ok(format!("{} found {word}", self.0))
    }
}

#[component]
#[inject(pool: Broker<dyn Search>)]
async fn index(ctx: &Ctx<Self>, name: &'static str) {
    defer!(println!("{name} has closed"));
    ctx.pool().register(Backend::new(name), Arc::new(Index(name)));
}
// ANCHOR_END: provider

#[tokio::main]
async fn main() -> Result<()> {
    // ANCHOR: host
    let root = Root::new();
    root.mount::<broker<dyn Search>>(Policy::RoundRobin)?;
    let old = root.mount::<index>("v1")?;
    root.ready().await?;

    let search = root.get::<dyn Search>().ok_or("no broker")?;
    println!("{}", search.find("tea").await?);

    let pool = root.get::<Broker<dyn Search>>().ok_or("no broker")?;
    let new = pool.roll::<index>(&old, "v2", Duration::from_millis(100)).await?;
    println!("{}", search.find("tea").await?);

    new.dispose().await?;
    println!("{}", search.find("tea").await.unwrap_err());
    // ANCHOR_END: host
    Ok(root.shutdown().await?)
}
