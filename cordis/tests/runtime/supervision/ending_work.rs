//! Blocking work, and tasks with a grace period.

use std::{future::pending, sync::mpsc};

use cordis::{Inactive, Panicked};

use super::*;

on_both_runtimes![
    the_unload_waits_for_blocking_work_that_a_task_awaits,
    blocking_work_gives_its_value_or_its_panic,
    a_leaving_owner_refuses_blocking_work_except_from_an_inverse,
];

async fn the_unload_waits_for_blocking_work_that_a_task_awaits() -> Result<()> {
    let (root, log) = start();
    let (_, ctx) = plugin(&root).await?;
    ctx.keep(log.guard("older"));
    let (release, released) = mpsc::channel::<()>();
    let (scope, own) = (Scope::clone(&ctx), log.clone());
    let work = move || {
        own.push("began");
        released.recv().ok();
        own.push("ended");
    };
    ctx.spawn(async move { scope.spawn_blocking(work).await });
    log.until("began").await;

    let mut shutdown = root.shutdown();
    ctx.leaving().await;
    assert!(is_waiting(&mut shutdown).await);
    drop(release);
    shutdown.await?;
    assert_eq!(log.take(), "began, ended, older");
    Ok(())
}

async fn blocking_work_gives_its_value_or_its_panic() -> Result<()> {
    let root = Root::new();
    assert_eq!(root.spawn_blocking(|| 7).await?, 7);
    assert!(root.spawn_blocking(|| panic!("oh no")).await.unwrap_err().is::<Panicked>());
    root.shutdown().await?;
    assert!(root.snapshot().effects.is_empty());
    Ok(())
}

async fn a_leaving_owner_refuses_blocking_work_except_from_an_inverse() -> Result<()> {
    #[component]
    async fn flusher(ctx: &Ctx<Self>, log: Log) {
        let (first, second) = (log.clone(), log.clone());
        defer!(log.push("last"));
        defer!(drop(ctx.spawn_blocking(move || second.push("not awaited"))));
        defer!(ctx.spawn_blocking(move || first.push("awaited")).await);
    }

    let (root, log) = start();
    let fiber = root.mount::<flusher>(log.clone())?;
    fiber.settle().await?;
    fiber.dispose().await?;
    assert_eq!(log.take(), "awaited, not awaited, last");

    let (fiber, ctx) = plugin(&root).await?;
    fiber.dispose();
    assert!(ctx.spawn_blocking(|| unreachable!()).await.unwrap_err().is::<Inactive>());
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_task_can_finish_after_leaving_within_its_grace() -> Result<()> {
    let (root, log) = start();
    let (fiber, ctx) = plugin(&root).await?;
    ctx.keep(log.guard("older"));
    let (leaving, own) = (ctx.leaving(), log.clone());
    ctx.with_grace(ms(5000)).spawn(async move {
        leaving.await;
        pass(300).await;
        own.push("drained");
    });
    let began = Instant::now();
    fiber.dispose().await?;
    assert_eq!((began.elapsed(), log.take()), (ms(300), "drained, older".to_owned()));
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_task_with_a_grace_hears_its_ticks_end() -> Result<()> {
    let (root, log) = start();
    let (fiber, ctx) = plugin(&root).await?;
    let (mut ticks, own) = (ctx.ticks(ms(60_000)), log.clone());
    ctx.with_grace(ms(5000)).spawn(async move {
        while ticks.tick().await.is_ok() {}
        own.push("flushed");
    });
    pass(1).await;
    let began = Instant::now();
    fiber.dispose().await?;
    assert_eq!((began.elapsed(), log.take()), (ms(0), "flushed".to_owned()));
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_task_is_dropped_after_its_grace_or_a_shorter_time_limit() -> Result<()> {
    for (limit, due, is_clean) in [(9000, 5000, true), (100, 100, false)] {
        let (root, log) = start();
        let (fiber, ctx) = plugin(&root.supervise(policy().unload_timeout(ms(limit)))).await?;
        ctx.keep(log.guard("older"));
        let guard = log.guard("dropped");
        ctx.with_grace(ms(5000)).spawn(async move {
            let _guard = guard;
            pending::<()>().await
        });
        let began = Instant::now();
        assert_eq!(fiber.dispose().await.is_ok(), is_clean);
        assert_eq!((began.elapsed(), log.take()), (ms(due), "dropped, older".to_owned()));
    }
    Ok(())
}
