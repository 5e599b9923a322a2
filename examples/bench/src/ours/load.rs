//! Loading and unloading components that need no service.

use std::time::{Duration, Instant};

use cordis::{Component, prelude::*};

use crate::{MANY, counters::*, nanos_each, yield_once};

#[component]
pub(super) async fn three_defers() {
    defer!(undone());
    defer!(undone());
    defer!(undone());
    loaded();
}

#[effect]
async fn one_effect(_: &Scope) {
    defer!(undone());
}

#[component]
pub(super) async fn three_effects(ctx: &Ctx<Self>) -> Result<()> {
    one_effect(ctx).await?;
    one_effect(ctx).await?;
    one_effect(ctx).await?;
    loaded();
    Ok(())
}

#[component]
pub(super) async fn awaiting() {
    yield_once().await;
    defer!(undone());
    defer!(undone());
    defer! {
        yield_once().await;
        undone();
    }
    loaded();
}

pub(super) async fn mount<C: Component<Config = ()>>(
    root: &Root,
    count: u64,
    fibers: &mut Vec<Fiber<C>>,
) -> Result<()> {
    for _ in 0..count {
        fibers.push(root.mount::<C>(())?);
    }
    root.settle().await;
    Ok(())
}

/// Waits once for all the loads, and once for all the unloads.
pub(super) async fn batch<C: Component<Config = ()>>(root: &Root, count: u64) -> Result<f64> {
    let mut fibers = Vec::with_capacity(count as usize);
    let began = Instant::now();
    mount::<C>(root, count, &mut fibers).await?;
    for fiber in fibers.into_iter().rev() {
        fiber.dispose();
    }
    root.settle().await;
    let figure = nanos_each(began, count);
    expect(count, 3 * count);
    Ok(figure)
}

async fn load_and_unload(scope: &Scope) -> Result<()> {
    let fiber = scope.mount::<three_defers>(())?;
    fiber.settle().await?;
    fiber.dispose().await?;
    Ok(())
}

/// Waits for each load and each unload, as the tutorial does.
pub(super) async fn awaited(scope: &Scope) -> Result<f64> {
    let began = Instant::now();
    for _ in 0..MANY {
        load_and_unload(scope).await?;
    }
    let figure = nanos_each(began, MANY);
    expect(MANY, 3 * MANY);
    Ok(figure)
}

pub(super) async fn awaited_in_task(scope: &Scope) -> Result<f64> {
    let scope = scope.clone();
    tokio::spawn(async move { awaited(&scope).await }).await?
}

/// A new root each time, so that nothing learned from an earlier load can help.
pub(super) async fn awaited_first() -> Result<f64> {
    let mut nanos = 0.0;
    for _ in 0..MANY {
        let root = Root::new();
        let began = Instant::now();
        load_and_unload(&root).await?;
        nanos += nanos_each(began, MANY);
        expect(1, 3);
        root.shutdown().await?;
    }
    Ok(nanos)
}

pub(super) async fn heap<C: Component<Config = ()>>(root: &Root) -> Result<f64> {
    let mut fibers = Vec::with_capacity(MANY as usize);
    let (bytes, mounted) = heap_kept_by(mount::<C>(root, MANY, &mut fibers)).await;
    expect(MANY, 0);
    mounted.map(|()| bytes / MANY as f64)
}

pub(super) async fn sleepers(root: &Root) -> Result<f64> {
    #[component]
    async fn sleeper() {
        tokio::time::sleep(Duration::from_millis(50)).await;
        loaded();
    }

    let began = Instant::now();
    mount::<sleeper>(root, 100, &mut Vec::new()).await?;
    let figure = nanos_each(began, 1);
    expect(100, 0);
    Ok(figure)
}
