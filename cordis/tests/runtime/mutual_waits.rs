//! Waits that go round in a circle end with an error for one of the waiters.

use std::sync::Arc;

use cordis::{FiberError, UnloadError, prelude::*};
use tokio::{sync::SetOnce, task::yield_now, time::timeout};

use crate::support::*;

on_both_runtimes![
    a_parent_and_its_child_cannot_wait_for_each_other,
    two_strangers_cannot_wait_for_each_other,
    a_ring_is_broken_in_one_place,
    a_long_chain_of_waits_is_no_ring,
    a_wait_that_was_given_up_closes_no_ring,
    two_inverses_cannot_wait_for_each_others_disposal,
    a_listener_cannot_wait_for_the_body_that_awaits_it,
    a_call_that_had_to_queue_cannot_wait_for_the_body_that_awaits_it,
    a_listener_can_wait_for_a_body_that_only_emitted,
    an_effect_cannot_wait_for_the_body_that_awaits_it,
    a_listener_that_a_body_awaits_does_not_wait_for_the_root,
    a_body_and_an_inverse_do_not_wait_for_their_root,
];

fn outcome(result: Result<State, FiberError>) -> &'static str {
    match result {
        Err(FiberError::WaitsForItself) => "refused",
        Err(_) => "failed",
        Ok(_) => "waited",
    }
}

fn disposal(result: Result<(), UnloadError>) -> &'static str {
    match result {
        Err(UnloadError::WaitsForItself) => "refused",
        Err(_) => "failed",
        Ok(()) => "waited",
    }
}

/// A fiber that may be mounted after the one that waits for it.
type Later = Arc<SetOnce<Fiber>>;

#[component]
async fn awaits((target, log): (Later, Log)) {
    log.push(outcome(target.wait().await.settle().await));
}

async fn a_parent_and_its_child_cannot_wait_for_each_other() -> Result<()> {
    #[component]
    async fn parent(ctx: &Ctx<Self>, log: Log) -> Result<()> {
        let itself = Arc::new(SetOnce::from(ctx.fiber().erase()));
        let child = ctx.mount::<awaits>((itself, log.clone()))?;
        log.push(outcome(child.settle().await));
        Ok(())
    }

    let (root, log) = start();
    root.mount::<parent>(log.clone())?;
    root.ready().await?;
    assert_eq!(log.take(), "refused, waited");
    Ok(())
}

async fn ring(size: usize) -> Result<()> {
    let (root, log) = start();
    let members = Vec::from_iter((0..size).map(|_| Later::default()));
    for (index, member) in members.iter().enumerate() {
        let next = Arc::clone(&members[(index + 1) % size]);
        member.set(root.mount::<awaits>((next, log.clone()))?.erase())?;
    }
    root.ready().await?;
    assert_eq!(log.take(), format!("refused{}", ", waited".repeat(size - 1)));
    Ok(())
}

async fn two_strangers_cannot_wait_for_each_other() -> Result<()> {
    for _ in 0..200 {
        ring(2).await?;
    }
    Ok(())
}

async fn a_ring_is_broken_in_one_place() -> Result<()> {
    ring(3).await?;
    ring(300).await
}

async fn a_long_chain_of_waits_is_no_ring() -> Result<()> {
    let (root, log) = start();
    log.hold("+end");
    let mut last = root.mount::<plain>(log.named("end"))?.erase();
    for _ in 0..300 {
        last = root.mount::<awaits>((Arc::new(last.into()), log.clone()))?.erase();
    }
    plugin(&root).await?;
    log.release("+end");
    root.ready().await?;
    assert_eq!(log.take(), format!("+end{}", ", waited".repeat(300)));
    Ok(())
}

async fn a_wait_that_was_given_up_closes_no_ring() -> Result<()> {
    #[component]
    async fn gives_up((target, log): (Fiber, Log)) {
        assert!(is_waiting(&mut target.settle()).await);
        log.step("gave up").await;
    }

    let (root, log) = start();
    let later = Later::default();
    log.hold("gave up");
    let patient = root.mount::<awaits>((Arc::clone(&later), log.clone()))?;
    let quitter = root.mount::<gives_up>((patient.erase(), log.clone()))?;
    log.until("gave up").await;
    later.set(quitter.erase())?;
    plugin(&root).await?;
    yield_now().await;
    log.release("gave up");
    root.ready().await?;
    assert_eq!(log.take(), "gave up, waited");
    Ok(())
}

async fn two_inverses_cannot_wait_for_each_others_disposal() -> Result<()> {
    #[component]
    async fn takes_along((target, log): (Later, Log)) {
        defer!(log.push(disposal(target.wait().await.dispose().await)));
    }

    let (root, log) = start();
    let later = Later::default();
    let first = root.mount::<takes_along>((Arc::clone(&later), log.clone()))?.erase();
    let second = root.mount::<takes_along>((Arc::new(first.clone().into()), log.clone()))?;
    later.set(second.erase())?;
    root.ready().await?;
    first.dispose().await?;
    assert_eq!(log.take(), "refused, waited");
    Ok(())
}

struct Evict(Fiber);

impl cordis::events::Serial for Evict {
    type Answer = ();
}

impl cordis::events::Waterfall for Evict {
    type Output = ();
}

async fn evict(fiber: Fiber, log: Log) {
    yield_now().await;
    log.push(disposal(fiber.dispose().await));
}

#[component]
async fn asks_to_go(ctx: &Ctx<Self>, mode: &'static str) -> Result<()> {
    let event = Evict(ctx.fiber().erase());
    match mode {
        "parallel" => ctx.parallel(event).await?,
        "serial" => _ = ctx.serial(event).await?,
        "waterfall" => ctx.waterfall(event, async |_| Ok(())).await?,
        _ => ctx.emit(event)?,
    }
    Ok(())
}

fn add_evictors(scope: &Scope, log: &Log) {
    let shared = log.clone();
    scope.on_async(move |event: Arc<Evict>| evict(event.0.clone(), shared.clone()));
    let shared = log.clone();
    scope.on_serial(move |event: Arc<Evict>| {
        let evicted = evict(event.0.clone(), shared.clone());
        async move {
            evicted.await;
            Some(())
        }
    });
    scope.on_waterfall(async |event: Evict, next| {
        yield_now().await;
        next.run(event).await
    });
    let shared = log.clone();
    scope.on_waterfall(move |event: Evict, _| {
        let evicted = evict(event.0, shared.clone());
        async move {
            evicted.await;
            Ok(())
        }
    });
}

async fn a_listener_cannot_wait_for_the_body_that_awaits_it() -> Result<()> {
    let (root, log) = start();
    add_evictors(&plugin(&root).await?.1, &log);
    for mode in ["parallel", "serial", "waterfall"] {
        let fiber = root.mount::<asks_to_go>(mode)?;
        root.settle().await;
        assert_eq!((fiber.state(), log.take().as_str()), (State::Disposed, "refused"), "{mode}");
    }
    Ok(())
}

async fn a_listener_can_wait_for_a_body_that_only_emitted() -> Result<()> {
    let (root, log) = start();
    add_evictors(&plugin(&root).await?.1, &log);
    let fiber = root.mount::<asks_to_go>("emit")?;
    log.until("waited").await;
    assert_eq!(fiber.state(), State::Disposed);
    Ok(())
}

async fn a_body_and_an_inverse_do_not_wait_for_their_root() -> Result<()> {
    #[component]
    async fn settles((root, log): (Arc<Root>, Log)) {
        root.settle().await;
        yield_now().await;
        log.push(root.ready().await.is_ok());
        defer! {
            root.settle().await;
            log.push("undone");
        }
    }

    let root = Arc::new(Root::new());
    let log = Log::default();
    root.mount::<settles>((Arc::clone(&root), log.clone()))?.settle().await?;
    root.shutdown().await?;
    assert_eq!(log.take(), "false, undone");
    Ok(())
}

async fn a_call_that_had_to_queue_cannot_wait_for_the_body_that_awaits_it() -> Result<()> {
    #[component]
    async fn asks_second(ctx: &Ctx<Self>) -> Result<()> {
        ctx.emit(None::<Fiber>)?;
        Ok(ctx.parallel(Some(ctx.fiber().erase())).await?)
    }

    let (root, log) = start();
    let heard = log.clone();
    root.on_async(move |event: Arc<Option<Fiber>>| {
        let log = heard.clone();
        async move {
            if let Some(fiber) = &*event {
                log.push(disposal(fiber.dispose().await));
            }
        }
    });
    root.mount::<asks_second>(())?;
    timeout(ms(10_000), root.settle()).await?;
    assert_eq!(log.take(), "refused");
    Ok(())
}

async fn an_effect_cannot_wait_for_the_body_that_awaits_it() -> Result<()> {
    #[effect]
    async fn settles(_: &Scope, fiber: Fiber, log: Log) {
        yield_now().await;
        log.push(outcome(fiber.settle().await));
    }

    #[component]
    async fn owner(ctx: &Ctx<Self>, log: Log) -> Result<()> {
        settles(ctx, ctx.fiber().erase(), log).await
    }

    let (root, log) = start();
    root.mount::<owner>(log.clone())?;
    timeout(ms(10_000), root.ready()).await??;
    assert_eq!(log.take(), "refused");
    Ok(())
}

async fn a_listener_that_a_body_awaits_does_not_wait_for_the_root() -> Result<()> {
    #[component]
    async fn asks(ctx: &Ctx<Self>, root: Arc<Root>) -> Result<()> {
        Ok(ctx.parallel(root).await?)
    }

    let root = Arc::new(Root::new());
    root.on_async(async |root: Arc<Arc<Root>>| {
        yield_now().await;
        root.settle().await;
    });
    root.mount::<asks>(Arc::clone(&root))?;
    timeout(ms(10_000), root.ready()).await??;
    Ok(root.shutdown().await?)
}
