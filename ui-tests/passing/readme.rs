use std::{collections::HashMap, sync::Mutex};

use cordis::prelude::*;

#[component]
#[inject(store: dyn Store)]
async fn greeter(ctx: &Ctx<Self>) {
    ctx.store().set("greeting", "hello");
    defer!(ctx.store().remove("greeting")); // runs when the greeter leaves, or the store does
}

#[service]
trait Store {
    fn set(&self, key: &'static str, value: &'static str);
    fn remove(&self, key: &str);
}

static TABLE: std::sync::LazyLock<Mutex<HashMap<&str, &str>>> = std::sync::LazyLock::new(Mutex::default);

struct Shared;

impl Store for Shared {
    fn set(&self, key: &'static str, value: &'static str) {
        TABLE.lock().unwrap().insert(key, value);
    }

    fn remove(&self, key: &str) {
        TABLE.lock().unwrap().remove(key);
    }
}

#[tokio::main]
async fn main() -> Result<()> {
    let root = Root::new();
    let store = root.provide::<dyn Store>(Shared)?;
    root.mount::<greeter>(())?.settle().await?;
    assert_eq!(TABLE.lock().unwrap()["greeting"], "hello");
    store.dispose().await?;
    assert!(TABLE.lock().unwrap().is_empty());
    Ok(())
}
