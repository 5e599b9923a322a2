//! `sleep` and `tick`: when they fail, and what dropping them loses.

use std::time::Duration;

use cordis::{Inactive, prelude::*};
use tokio::{
    sync::{mpsc, oneshot},
    time::{Instant, interval_at, timeout},
};

use crate::support::*;

on_both_runtimes![
    a_loop_that_ignores_the_error_ends_without_working,
    such_a_loop_does_no_work_behind_a_newer_defer,
    two_such_loops_do_no_work,
    such_a_loop_does_no_work_behind_a_newer_child,
    such_a_loop_does_no_work_behind_a_newer_effect,
    such_a_loop_does_no_work_inside_an_effect,
    such_a_loop_does_no_work_at_a_shutdown,
    a_providers_ticks_serve_its_dependents_until_they_have_left,
    a_providers_sleep_fails_before_its_inverses_start,
    a_defer_can_wait_for_a_task_to_see_the_error,
    a_newer_effect_can_wait_for_a_task_to_see_the_error,
    a_newer_child_can_wait_for_a_task_to_see_the_error,
    a_loading_bodys_sleep_fails_at_once,
    a_loading_body_can_wait_for_its_task_to_see_the_error,
    an_inverse_cannot_sleep,
    a_sleep_of_the_root_fails_at_a_shutdown_and_works_after_it,
];

const AN_HOUR: Duration = Duration::from_secs(60 * 60);

/// Logs "work" for each tick, and for each error too. It is bounded, so that spinning is no hang.
fn spawn_careless_loop(scope: &Scope, log: &Log) -> oneshot::Receiver<()> {
    let (started, has_started) = oneshot::channel();
    let mut ticks = scope.ticks(AN_HOUR);
    let log = log.clone();
    scope.spawn(async move {
        started.send(()).ok();
        for _ in 0..100 {
            tokio::select! {
                _ = ticks.tick() => log.push("work"),
                () = std::future::pending() => {}
            }
        }
    });
    has_started
}

/// Often, because on two threads the task races with the teardown.
async fn does_no_work<C: cordis::Component<Config = Log>>() -> Result<()> {
    let (root, log) = start();
    for _ in 0..200 {
        let fiber = root.mount::<C>(log.clone())?;
        root.ready().await?;
        fiber.dispose().await?;
    }
    assert_eq!(log.take(), "");
    Ok(())
}

#[component]
async fn careless(ctx: &Ctx<Self>, log: Log) {
    spawn_careless_loop(ctx, &log).await.unwrap();
}

async fn a_loop_that_ignores_the_error_ends_without_working() -> Result<()> {
    does_no_work::<careless>().await
}

async fn such_a_loop_does_no_work_behind_a_newer_defer() -> Result<()> {
    #[component]
    async fn tidy(ctx: &Ctx<Self>, log: Log) {
        spawn_careless_loop(ctx, &log).await.unwrap();
        defer!(std::thread::yield_now());
    }

    does_no_work::<tidy>().await
}

async fn two_such_loops_do_no_work() -> Result<()> {
    #[component]
    async fn twice(ctx: &Ctx<Self>, log: Log) {
        spawn_careless_loop(ctx, &log).await.unwrap();
        spawn_careless_loop(ctx, &log).await.unwrap();
    }

    does_no_work::<twice>().await
}

async fn such_a_loop_does_no_work_behind_a_newer_child() -> Result<()> {
    #[component]
    async fn parent(ctx: &Ctx<Self>, log: Log) -> Result<()> {
        spawn_careless_loop(ctx, &log).await?;
        ctx.mount::<careless>(log)?;
        Ok(())
    }

    does_no_work::<parent>().await
}

#[effect]
async fn careless_effect(scope: &Scope, log: Log) {
    spawn_careless_loop(scope, &log).await.unwrap();
    defer!(std::thread::yield_now());
}

async fn such_a_loop_does_no_work_behind_a_newer_effect() -> Result<()> {
    #[component]
    async fn owner(ctx: &Ctx<Self>, log: Log) -> Result<()> {
        spawn_careless_loop(ctx, &log).await?;
        careless_effect(ctx, log).await
    }

    does_no_work::<owner>().await
}

async fn such_a_loop_does_no_work_inside_an_effect() -> Result<()> {
    let (root, log) = start();
    for _ in 0..200 {
        let setup = careless_effect(&root, log.clone());
        let effect = setup.handle();
        setup.await?;
        effect.dispose().await?;
    }
    assert_eq!(log.take(), "");
    Ok(())
}

async fn such_a_loop_does_no_work_at_a_shutdown() -> Result<()> {
    let (root, log) = start();
    for _ in 0..200 {
        spawn_careless_loop(&root, &log).await?;
        root.mount::<careless>(log.clone())?.settle().await?;
        root.shutdown().await?;
    }
    assert_eq!(log.take(), "");
    Ok(())
}

async fn a_providers_ticks_serve_its_dependents_until_they_have_left() -> Result<()> {
    #[service]
    struct Journal(mpsc::UnboundedSender<oneshot::Sender<()>>);

    #[component]
    #[provide(Journal)]
    async fn journal(ctx: &Ctx<Self>, log: Log) -> Journal {
        let (sender, mut writes) = mpsc::unbounded_channel::<oneshot::Sender<()>>();
        let mut ticks = ctx.ticks(ms(2));
        ctx.spawn(async move {
            while ticks.tick().await.is_ok() {
                while let Ok(flushed) = writes.try_recv() {
                    flushed.send(()).ok();
                }
            }
        });
        defer!(log.push("closed"));
        Journal(sender)
    }

    #[component]
    #[inject(journal: Journal)]
    async fn writer(ctx: &Ctx<Self>, log: Log) {
        defer! {
            for _ in 0..3 {
                let (flushed, is_flushed) = oneshot::channel();
                ctx.journal().0.send(flushed).unwrap();
                is_flushed.await.unwrap();
            }
            log.push("flushed");
        }
    }

    let (root, log) = start();
    root.mount::<writer>(log.clone())?;
    let provider = root.mount::<journal>(log.clone())?;
    root.ready().await?;
    provider.restart().await?;
    root.ready().await?;
    root.shutdown().await?;
    assert_eq!(log.take(), "flushed, closed, flushed, closed");
    Ok(())
}

async fn a_providers_sleep_fails_before_its_inverses_start() -> Result<()> {
    #[component]
    #[provide(X)]
    async fn lends_its_scope(ctx: &Ctx<Self>, (lend, log): (mpsc::Sender<Scope>, Log)) -> X {
        lend.try_send(Scope::clone(ctx)).unwrap();
        defer!(log.step("inverse").await);
        X("x")
    }

    let (root, log) = start();
    let (lend, mut lent) = mpsc::channel(1);
    log.hold("-user(x)");
    log.hold("inverse");
    let provider = root.mount::<lends_its_scope>((lend, log.clone()))?;
    root.mount::<needs_x>(log.named("user"))?;
    root.ready().await?;
    let scope = lent.try_recv()?;

    let disposed = provider.dispose();
    log.until("-user(x)").await;
    scope.sleep(ms(1)).await?;
    let mut sleep = Box::pin(scope.sleep(AN_HOUR));
    assert!(is_waiting(&mut sleep).await);
    log.release("-user(x)");
    log.until("inverse").await;
    assert!(sleep.await.is_err());
    log.release("inverse");
    Ok(disposed.await?)
}

/// Logs "told" once its tick has failed.
fn spawn_careful_loop(scope: &Scope, log: &Log) {
    let mut ticks = scope.ticks(AN_HOUR);
    let log = log.clone();
    scope.spawn(async move {
        while ticks.tick().await.is_ok() {}
        log.push("told");
    });
}

async fn unloads<C: cordis::Component<Config = Log>>() -> Result<()> {
    let root = Root::new();
    for _ in 0..100 {
        let fiber = root.mount::<C>(Log::default())?;
        root.ready().await?;
        fiber.dispose().await?;
    }
    Ok(())
}

async fn a_defer_can_wait_for_a_task_to_see_the_error() -> Result<()> {
    #[component]
    async fn joins(ctx: &Ctx<Self>, log: Log) {
        spawn_careful_loop(ctx, &log);
        defer!(log.until("told").await);
    }

    unloads::<joins>().await
}

async fn a_newer_effect_can_wait_for_a_task_to_see_the_error() -> Result<()> {
    #[effect]
    async fn joins(_: &Scope, log: Log) {
        defer!(log.until("told").await);
    }

    #[component]
    async fn owner(ctx: &Ctx<Self>, log: Log) -> Result<()> {
        spawn_careful_loop(ctx, &log);
        joins(ctx, log).await
    }

    unloads::<owner>().await
}

async fn a_newer_child_can_wait_for_a_task_to_see_the_error() -> Result<()> {
    #[component]
    async fn joins(log: Log) {
        defer!(log.until("told").await);
    }

    #[component]
    async fn parent(ctx: &Ctx<Self>, log: Log) -> Result<()> {
        spawn_careful_loop(ctx, &log);
        ctx.mount::<joins>(log)?;
        Ok(())
    }

    unloads::<parent>().await
}

async fn a_loading_bodys_sleep_fails_at_once() -> Result<()> {
    #[component]
    async fn naps(ctx: &Ctx<Self>, log: Log) {
        log.push("naps");
        log.push(ctx.sleep(AN_HOUR).await.is_err());
        log.push(ctx.ticks(AN_HOUR).tick().await.is_err());
    }

    let (root, log) = start();
    let fiber = root.mount::<naps>(log.clone())?;
    log.until("naps").await;
    fiber.dispose().await?;
    assert_eq!(log.take(), "naps, true, true");
    Ok(())
}

async fn a_loading_body_can_wait_for_its_task_to_see_the_error() -> Result<()> {
    #[component]
    async fn joins(ctx: &Ctx<Self>, log: Log) {
        spawn_careful_loop(ctx, &log);
        log.push("waits");
        log.until("told").await;
    }

    let (root, log) = start();
    let fiber = root.mount::<joins>(log.clone())?;
    log.until("waits").await;
    Ok(fiber.dispose().await?)
}

async fn an_inverse_cannot_sleep() -> Result<()> {
    #[component]
    async fn lingers(ctx: &Ctx<Self>, log: Log) {
        defer!(log.push(ctx.sleep(AN_HOUR).await.is_err()));
    }

    let (root, log) = start();
    root.mount::<lingers>(log.clone())?.settle().await?;
    root.shutdown().await?;
    assert_eq!(log.take(), "true");
    Ok(())
}

async fn a_sleep_of_the_root_fails_at_a_shutdown_and_works_after_it() -> Result<()> {
    let root = Root::new();
    for _ in 0..2 {
        let mut sleep = Box::pin(root.sleep(AN_HOUR));
        assert!(is_waiting(&mut sleep).await);
        root.shutdown().await?;
        assert!(sleep.await.is_err());
        root.sleep(ms(1)).await?;
    }
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_sleep_of_the_root_fails_at_a_shutdown_that_precedes_its_first_poll() -> Result<()> {
    let root = Root::new();
    let sleep = root.sleep(AN_HOUR);
    root.shutdown().await?;
    assert!(sleep.await.is_err());
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_loop_that_ignores_the_error_is_paced_while_an_inverse_waits() -> Result<()> {
    #[component]
    async fn slow_to_leave(ctx: &Ctx<Self>, log: Log) {
        let mut ticks = ctx.ticks(ms(100));
        let began = Instant::now();
        ctx.spawn(async move {
            for _ in 0..100 {
                let _ignored: Result<(), Inactive> = ticks.tick().await;
                log.push(began.elapsed().as_millis());
            }
        });
        defer!(pass(300).await);
    }

    let (root, log) = start();
    let fiber = root.mount::<slow_to_leave>(log.clone())?;
    pass(150).await;
    fiber.dispose().await?;
    assert_eq!(log.take(), "100, 150, 200, 300, 400");
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn beside_a_busy_branch_ticks_come_as_often_as_tokios() -> Result<()> {
    let root = Root::new();
    let began = Instant::now();
    let mut ours = root.ticks(ms(10));
    let mut tokios = interval_at(began + ms(10), ms(10));
    let mut our_count = 0;
    let mut tokios_count = 0;
    while began.elapsed() < ms(1005) {
        tokio::select! {
            biased;
            _ = ours.tick() => our_count += 1,
            _ = tokios.tick() => tokios_count += 1,
            () = std::future::ready(()) => pass(3).await,
        }
    }
    assert_eq!((our_count, tokios_count), (100, 100));
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn the_next_call_gives_the_tick_that_a_dropped_one_waited_for() -> Result<()> {
    let root = Root::new();
    let began = Instant::now();
    let mut ticks = root.ticks(ms(100));
    assert!(timeout(ms(30), ticks.tick()).await.is_err());
    ticks.tick().await?;
    assert_eq!(began.elapsed(), ms(100));

    drop(ticks.tick());
    pass(350).await;
    ticks.tick().await?;
    assert_eq!(began.elapsed(), ms(450));
    ticks.tick().await?;
    assert_eq!(began.elapsed(), ms(500));
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_sleep_counts_from_its_call_and_a_new_one_starts_again() -> Result<()> {
    let root = Root::new();
    let began = Instant::now();
    let sleep = root.sleep(ms(100));
    pass(60).await;
    sleep.await?;
    assert_eq!(began.elapsed(), ms(100));
    assert!(timeout(ms(60), root.sleep(ms(100))).await.is_err());
    root.sleep(ms(100)).await?;
    assert_eq!(began.elapsed(), ms(260));
    Ok(())
}

#[test]
fn sleep_and_tick_work_on_a_thread_outside_tokio() {
    for runtime in both_runtimes() {
        let root = Root::with_runtime(runtime.handle().clone());
        runtime.block_on(unless_it_hangs(outside_tokio(async move {
            root.sleep(ms(1)).await?;
            root.ticks(ms(1)).tick().await?;
            Ok(root.shutdown().await?)
        })));
    }
}
