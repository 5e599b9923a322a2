//! One service in many realms.

use std::time::{Duration, Instant};

use cordis::prelude::*;

use super::events::Ping;
use crate::counters::*;

#[service]
struct Store;

#[component]
#[provide(Store)]
async fn provider() -> Store {
    Store
}

#[component]
#[inject(store: Store)]
async fn consumer() {
    defer!(undone());
    loaded();
}

fn new_realms(root: &Root, n: u64) -> Vec<Scope> {
    (0..n).map(|_| root.isolate::<Store>()).collect()
}

/// Mounts a consumer in each of n new realms, none of which has a provider.
pub(super) fn pending_consumers(root: &Root, n: u64) -> Result<Vec<Fiber>> {
    let mut consumers = Vec::new();
    for realm in new_realms(root, n) {
        consumers.push(realm.mount::<consumer>(())?.erase());
    }
    Ok(consumers)
}

pub(super) async fn within(root: &Root, n: u64) -> Result<Duration> {
    let realms = new_realms(root, n);
    for realm in &realms {
        realm.on(|_: &Ping| called());
    }
    let began = Instant::now();
    for realm in &realms {
        realm.within::<Store>().emit(Ping)?;
    }
    expect_calls(n);
    Ok(began.elapsed())
}

pub(super) async fn providers(root: &Root, n: u64) -> Result<Duration> {
    let realms = new_realms(root, n);
    for realm in &realms {
        realm.mount::<consumer>(())?;
    }
    let mut providers = Vec::new();
    let began = Instant::now();
    for realm in &realms {
        providers.push(realm.mount::<provider>(())?);
    }
    root.settle().await;
    for fiber in providers {
        fiber.dispose().await?;
    }
    expect(n, n);
    Ok(began.elapsed())
}
