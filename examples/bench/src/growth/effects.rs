//! `#[effect]`, `defer!` and `keep`.

use std::time::{Duration, Instant};

use cordis::{EffectHandle, prelude::*};

use super::{dispose_each, fibers::load_and_unload};
use crate::counters::*;

#[effect]
async fn one_effect(_: &Scope) {
    defer!(undone());
    loaded();
}

async fn start_effects(root: &Root, n: u64) -> Result<Vec<EffectHandle>> {
    let mut effects = Vec::new();
    for _ in 0..n {
        let setup = one_effect(root);
        effects.push(setup.handle());
        setup.await?;
    }
    expect(n, 0);
    Ok(effects)
}

pub(super) async fn start(root: &Root, n: u64) -> Result<Duration> {
    let began = Instant::now();
    let _effects = start_effects(root, n).await?;
    Ok(began.elapsed())
}

pub(super) async fn dispose(root: &Root, n: u64) -> Result<Duration> {
    let effects = start_effects(root, n).await?;
    let began = Instant::now();
    dispose_each(effects).await?;
    expect(0, n);
    Ok(began.elapsed())
}

pub(super) async fn defer_in_a_loop(root: &Root, n: u64) -> Result<Duration> {
    #[component]
    async fn defers(_: &Ctx<Self>, count: u64) {
        for _ in 0..count {
            defer!(undone());
            loaded();
        }
    }

    load_and_unload::<defers>(root, n).await
}

/// Counts as an inverse when it is dropped.
pub(super) struct Guard;

impl Drop for Guard {
    fn drop(&mut self) {
        undone();
    }
}

pub(super) async fn keep(root: &Root, n: u64) -> Result<Duration> {
    let began = Instant::now();
    for _ in 0..n {
        root.keep(Guard);
    }
    expect(0, 0);
    root.shutdown().await?;
    expect(0, n);
    Ok(began.elapsed())
}
