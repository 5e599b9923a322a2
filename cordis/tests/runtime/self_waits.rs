//! Waiting for something that is waiting for the waiter is an error, and the request still stands.

use std::sync::{Arc, OnceLock};

use cordis::{FiberError, UnloadError, prelude::*};

use crate::support::*;

on_both_runtimes![
    a_body_cannot_wait_for_its_own_disposal,
    a_body_cannot_wait_for_its_own_restart,
    an_inverse_cannot_wait_for_its_own_disposal,
    a_listener_cannot_wait_for_its_own_fiber_or_handle,
    a_child_cannot_wait_for_its_parent,
    a_dependent_cannot_wait_for_its_provider,
    a_task_cannot_wait_for_the_shutdown,
    a_body_can_wait_for_a_stranger,
    an_inverse_and_a_listener_can_mount_dispose_and_emit,
];

fn outcome(result: Result<(), UnloadError>) -> &'static str {
    match result {
        Err(UnloadError::WaitsForItself) => "refused",
        Err(_) => "failed",
        Ok(()) => "waited",
    }
}

async fn a_body_cannot_wait_for_its_own_disposal() -> Result<()> {
    #[component]
    async fn quits(ctx: &Ctx<Self>, log: Log) {
        log.push(outcome(ctx.fiber().dispose().await));
    }

    let (root, log) = start();
    let fiber = root.mount::<quits>(log.clone())?;
    root.settle().await;
    assert_eq!((fiber.state(), log.take().as_str()), (State::Disposed, "refused"));
    Ok(())
}

async fn a_body_cannot_wait_for_its_own_restart() -> Result<()> {
    #[component]
    async fn counts_down(ctx: &Ctx<Self>, (left, log): (u8, Log)) {
        let waited = match left {
            0 => ctx.fiber().settle().await,
            _ => ctx.fiber().update((left - 1, log.clone())).await,
        };
        log.push(matches!(waited, Err(FiberError::WaitsForItself)));
    }

    let (root, log) = start();
    assert_eq!(root.mount::<counts_down>((1, log.clone()))?.settle().await?, State::Active);
    assert_eq!(log.take(), "true, true");
    Ok(())
}

async fn an_inverse_cannot_wait_for_its_own_disposal() -> Result<()> {
    #[component]
    async fn quits(ctx: &Ctx<Self>, log: Log) {
        defer!(log.push(outcome(ctx.fiber().dispose().await)));
    }

    let (root, log) = start();
    let fiber = root.mount::<quits>(log.clone())?;
    fiber.settle().await?;
    assert!(matches!(fiber.restart().await, Err(FiberError::Disposed)));
    assert_eq!(log.take(), "refused");
    Ok(())
}

async fn a_listener_cannot_wait_for_its_own_fiber_or_handle() -> Result<()> {
    let (root, log) = start();
    let (fiber, ctx) = plugin(&root).await?;
    let handle = Arc::new(OnceLock::<cordis::EffectHandle>::new());
    let shared = (fiber.clone(), Arc::clone(&handle), log.clone());
    let listener = ctx.on_async(move |_: Arc<Ping>| {
        let (fiber, handle, log) = shared.clone();
        async move {
            log.push(outcome(handle.get().unwrap().dispose().await));
            log.push(outcome(fiber.dispose().await));
        }
    });
    handle.set(listener).unwrap();
    root.parallel(Ping).await?;
    root.settle().await;
    assert_eq!((fiber.state(), log.take().as_str()), (State::Disposed, "refused, refused"));
    Ok(())
}

#[component]
async fn disposes((target, log): (Fiber, Log)) {
    log.push(outcome(target.dispose().await));
}

async fn a_child_cannot_wait_for_its_parent() -> Result<()> {
    let (root, log) = start();
    let (grandparent, ctx) = plugin(&root).await?;
    plugin(&ctx).await?.1.mount::<disposes>((grandparent.clone().erase(), log.clone()))?;
    root.settle().await;
    assert_eq!((grandparent.state(), log.take().as_str()), (State::Disposed, "refused"));
    Ok(())
}

async fn a_dependent_cannot_wait_for_its_provider() -> Result<()> {
    #[component]
    #[inject(y: Y)]
    async fn saws_its_branch((target, log): (Fiber, Log)) {
        log.push(outcome(target.dispose().await));
    }

    let (root, log) = start();
    let x = root.provide::<X>(X("x"))?;
    root.mount::<x_to_y>(log.named("y"))?;
    root.mount::<saws_its_branch>((x, log.clone()))?;
    root.settle().await;
    assert_eq!(log.take(), "+y, refused, -y");
    Ok(())
}

async fn a_task_cannot_wait_for_the_shutdown() -> Result<()> {
    let (root, log) = (Arc::new(Root::new()), Log::default());
    let (shared, in_task) = (Arc::clone(&root), log.clone());
    root.spawn(async move { in_task.push(outcome(shared.shutdown().await)) });
    log.until("refused").await;
    root.settle().await;
    assert!(root.snapshot().effects.is_empty());
    Ok(())
}

async fn a_body_can_wait_for_a_stranger() -> Result<()> {
    let (root, log) = start();
    let stranger = root.mount::<plain>(log.named("stranger"))?;
    stranger.settle().await?;
    root.mount::<disposes>((stranger.erase(), log.clone()))?.settle().await?;
    assert_eq!(log.take(), "+stranger, -stranger, waited");
    Ok(())
}

async fn an_inverse_and_a_listener_can_mount_dispose_and_emit() -> Result<()> {
    #[component]
    async fn busy_leaver(ctx: &Ctx<Self>, victim: Fiber) {
        defer! {
            ctx.emit(Ping)?;
            victim.dispose().await
        }
    }

    let (root, log) = start();
    let (victim, host) = (plugin(&root).await?.0, plugin(&root).await?.1);
    let (scope, named) = (host.clone(), log.named("mounted"));
    host.on(move |_: &Ping| Ok(scope.mount::<plain>(named.clone()).map(drop)?));
    let leaver = root.mount::<busy_leaver>(victim.clone().erase())?;
    leaver.settle().await?;
    leaver.dispose().await?;
    root.settle().await;
    assert_eq!((victim.state(), log.take().as_str()), (State::Disposed, "+mounted"));
    Ok(())
}
