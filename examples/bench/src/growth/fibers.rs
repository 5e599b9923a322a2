//! Mounting, disposing, restarting and updating.

use std::time::{Duration, Instant};

use cordis::{Component, Update, prelude::*};

use crate::counters::*;

#[component]
async fn leaf() {
    defer!(undone());
    loaded();
}

/// Mounts n components of one `defer!`, and waits until they have loaded.
pub(super) async fn load_leaves(root: &Root, n: u64) -> Result<Vec<Fiber>> {
    let mut fibers = Vec::new();
    for _ in 0..n {
        fibers.push(root.mount::<leaf>(())?.erase());
    }
    root.settle().await;
    expect(n, 0);
    Ok(fibers)
}

/// The time to load and unload one `C` whose config is n, with all its descendants.
pub(super) async fn load_and_unload<C: Component<Config = u64>>(
    root: &Root,
    n: u64,
) -> Result<Duration> {
    let began = Instant::now();
    let fiber = root.mount::<C>(n)?;
    root.settle().await;
    fiber.dispose().await?;
    expect(n, n);
    Ok(began.elapsed())
}

pub(super) async fn mount(root: &Root, n: u64) -> Result<Duration> {
    let began = Instant::now();
    let _fibers = load_leaves(root, n).await?;
    Ok(began.elapsed())
}

pub(super) async fn dispose_oldest_first(root: &Root, n: u64) -> Result<Duration> {
    dispose_in_order(load_leaves(root, n).await?).await
}

pub(super) async fn dispose_newest_first(root: &Root, n: u64) -> Result<Duration> {
    let mut fibers = load_leaves(root, n).await?;
    fibers.reverse();
    dispose_in_order(fibers).await
}

async fn dispose_in_order(fibers: Vec<Fiber>) -> Result<Duration> {
    let n = fibers.len() as u64;
    let began = Instant::now();
    for fiber in fibers {
        fiber.dispose().await?;
    }
    expect(0, n);
    Ok(began.elapsed())
}

pub(super) async fn restart(root: &Root, n: u64) -> Result<Duration> {
    let fiber = root.mount::<leaf>(())?;
    fiber.settle().await?;
    let began = Instant::now();
    for _ in 0..n {
        fiber.restart().await?;
    }
    expect(1 + n, n);
    Ok(began.elapsed())
}

/// Its config is its number of update hooks.
#[component]
async fn hooked(ctx: &Ctx<Self>, hooks: u64) {
    for _ in 0..hooks {
        ctx.on_update(|_| {
            called();
            Update::Applied
        });
    }
    defer!(undone());
    loaded();
}

async fn time_updates(root: &Root, hooks: u64, n: u64) -> Result<Duration> {
    let fiber = root.mount::<hooked>(hooks)?;
    fiber.settle().await?;
    expect(1, 0);
    let began = Instant::now();
    for _ in 0..n {
        fiber.update(hooks).await?;
    }
    Ok(began.elapsed())
}

pub(super) async fn update(root: &Root, n: u64) -> Result<Duration> {
    let time = time_updates(root, 0, n).await?;
    expect(n, n);
    Ok(time)
}

pub(super) async fn update_with_hook(root: &Root, n: u64) -> Result<Duration> {
    let time = time_updates(root, 1, n).await?;
    expect(0, 0);
    expect_calls(n);
    Ok(time)
}

pub(super) async fn many_hooks(root: &Root, n: u64) -> Result<Duration> {
    let began = Instant::now();
    let fiber = root.mount::<hooked>(n)?;
    fiber.settle().await?;
    fiber.update(n).await?;
    fiber.dispose().await?;
    expect(1, 1);
    // Only the newest hook is asked.
    expect_calls(1);
    Ok(began.elapsed())
}

pub(super) async fn children(root: &Root, n: u64) -> Result<Duration> {
    #[component]
    async fn parent(ctx: &Ctx<Self>, count: u64) -> Result<()> {
        for _ in 0..count {
            ctx.mount::<leaf>(())?;
        }
        Ok(())
    }

    load_and_unload::<parent>(root, n).await
}

pub(super) async fn nested_children(root: &Root, n: u64) -> Result<Duration> {
    #[component]
    async fn nest(ctx: &Ctx<Self>, depth: u64) -> Result<()> {
        defer!(undone());
        if depth > 1 {
            ctx.mount::<nest>(depth - 1)?;
        }
        loaded();
        Ok(())
    }

    load_and_unload::<nest>(root, n).await
}
