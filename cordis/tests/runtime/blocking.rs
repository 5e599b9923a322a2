//! User code that blocks its thread holds up nothing else, and other code still runs in order.

use std::{
    sync::{Arc, Mutex, mpsc},
    thread,
    time::Duration,
};

use cordis::{UnloadError, Update, prelude::*};
use tokio::{task::block_in_place, time::timeout};

use crate::support::*;

on_both_runtimes![
    bodies_that_use_tokios_budget_start_in_the_order_of_their_mounts,
    bodies_keep_their_order_while_a_task_settles,
    ready_and_shutdown_lend_their_task_locals_to_nobody,
];

/// Runs each `async fn() -> Result<()>` on two workers, as `main` and as a task.
macro_rules! on_two_workers {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            #[tokio::test(flavor = "multi_thread", worker_threads = 2)]
            async fn from_main() {
                $crate::support::unless_it_hangs(super::$test()).await;
            }

            #[tokio::test(flavor = "multi_thread", worker_threads = 2)]
            async fn from_a_task() {
                let task = tokio::spawn(super::$test());
                $crate::support::unless_it_hangs(async { task.await? }).await;
            }
        }
    )*};
}

on_two_workers![
    others_load_while_a_body_blocks,
    others_load_while_bodies_block_in_place,
    others_unload_while_an_inverse_blocks,
    a_timeout_around_a_first_load_that_blocks_returns,
    a_timeout_returns_around_code_that_has_blocked_before,
    a_deadline_blames_only_the_body_that_blocks,
    a_deadline_blames_only_the_inverse_that_blocks,
    updates_stay_in_order_behind_a_hook_that_blocks,
    a_disposal_waits_for_a_hook_that_blocks,
    other_listeners_start_while_one_blocks,
    a_listener_that_waits_goes_on_while_the_next_blocks,
    a_body_that_waits_goes_on_while_the_next_blocks,
    others_load_while_a_body_that_used_to_be_quick_blocks,
    a_first_load_sees_no_task_locals_of_whoever_settles,
    a_burst_loads_although_its_settle_is_never_polled_again,
];

/// Blocks threads until its [`Opener`] is used or dropped.
#[derive(Clone)]
struct Gate {
    log: Log,
    opened: Arc<Mutex<mpsc::Receiver<()>>>,
}

type Opener = mpsc::Sender<()>;

impl Gate {
    fn new(log: &Log) -> (Self, Opener) {
        let (opener, opened) = mpsc::channel();
        (Self { log: log.clone(), opened: Arc::new(Mutex::new(opened)) }, opener)
    }

    fn block(&self) {
        // From another thread, because tokio keeps a task for the worker that has woken it.
        thread::scope(|threads| {
            threads.spawn(|| self.log.push("blocks"));
        });
        // A test that is blocked too cannot open it, and then finds the next line too early.
        let _opened = self.opened.lock().unwrap().recv_timeout(Duration::from_secs(10));
        self.log.push("goes on");
    }
}

#[component]
async fn blocks(gate: Gate) {
    gate.block();
}

#[component]
async fn blocks_on_leaving(gate: Gate) {
    defer!(gate.block());
}

async fn others_load_while_a_body_blocks() -> Result<()> {
    let (root, log) = start();
    let (gate, opener) = Gate::new(&log);
    root.mount::<blocks>(gate)?;
    root.mount::<needs_x>(log.named("user"))?;
    root.mount::<gives_x>(log.named("x"))?;
    log.until("+user(x)").await;
    assert_eq!(log.take(), "blocks, +x, +user(x)");
    drop(opener);
    Ok(root.ready().await?)
}

async fn others_load_while_bodies_block_in_place() -> Result<()> {
    #[component]
    async fn blocks_in_place(gate: Gate) {
        block_in_place(|| gate.block());
    }

    let (root, log) = start();
    let (gate, opener) = Gate::new(&log);
    for _ in 0..3 {
        root.mount::<blocks_in_place>(gate.clone())?;
    }
    root.mount::<plain>(log.named("a"))?.settle().await?;
    assert_eq!(log.take(), "blocks, blocks, blocks, +a");
    drop(opener);
    Ok(root.ready().await?)
}

async fn others_unload_while_an_inverse_blocks() -> Result<()> {
    let (root, log) = start();
    let (gate, opener) = Gate::new(&log);
    let blocker = root.mount::<blocks_on_leaving>(gate)?;
    let other = root.mount::<plain>(log.named("a"))?;
    root.ready().await?;
    let disposed = blocker.dispose();
    other.dispose().await?;
    assert_eq!(log.take(), "+a, blocks, -a");
    drop(opener);
    Ok(disposed.await?)
}

async fn a_timeout_around_a_first_load_that_blocks_returns() -> Result<()> {
    for waiter in 0..3 {
        let (root, log) = start();
        let (gate, opener) = Gate::new(&log);
        let fiber = root.mount::<blocks>(gate)?;
        let has_timed_out = match waiter {
            0 => timeout(ms(20), root.ready()).await.is_err(),
            1 => timeout(ms(20), root.settle()).await.is_err(),
            _ => timeout(ms(20), fiber.settle()).await.is_err(),
        };
        assert!(has_timed_out, "waiter {waiter}");
        assert_eq!(fiber.state(), State::Loading);
        drop(opener);
        root.ready().await?;
    }
    Ok(())
}

async fn a_timeout_returns_around_code_that_has_blocked_before() -> Result<()> {
    let (root, log) = start();
    let (gate, opener) = Gate::new(&log);
    let fiber = root.mount::<blocks>(gate)?;
    // This loads only once the body counts as blocked.
    root.mount::<plain>(log.named("a"))?.settle().await?;
    opener.send(())?;
    root.ready().await?;
    assert!(timeout(ms(20), fiber.restart()).await.is_err());
    drop(opener);
    Ok(root.ready().await?)
}

/// The names in the report of a shutdown that is given time to notice the blocking.
async fn blamed(root: &Root) -> Vec<&'static str> {
    match root.shutdown_within(ms(1500)).await {
        Err(UnloadError::TimedOut { stuck, .. }) => stuck.iter().map(|it| it.fiber.name).collect(),
        outcome => panic!("{outcome:?}"),
    }
}

async fn a_deadline_blames_only_the_body_that_blocks() -> Result<()> {
    let (root, log) = start();
    let (gate, opener) = Gate::new(&log);
    root.mount::<plain>(log.named("older"))?.settle().await?;
    root.mount::<blocks>(gate)?;
    root.mount::<plain>(log.named("newer"))?;
    log.until("blocks").await;
    assert_eq!(blamed(&root).await, ["blocks"]);
    drop(opener);
    Ok(root.shutdown().await?)
}

async fn a_deadline_blames_only_the_inverse_that_blocks() -> Result<()> {
    let (root, log) = start();
    let (gate, opener) = Gate::new(&log);
    root.mount::<plain>(log.named("older"))?;
    root.mount::<blocks_on_leaving>(gate)?;
    root.mount::<plain>(log.named("newer"))?;
    root.ready().await?;
    assert_eq!(blamed(&root).await, ["blocks_on_leaving"]);
    drop(opener);
    Ok(root.shutdown().await?)
}

#[component]
async fn blocks_on_update(ctx: &Ctx<Self>, (_, gate): (usize, Gate)) {
    defer!(gate.log.push("undone"));
    ctx.on_update(|(number, gate)| {
        if *number == 1 {
            gate.block();
        }
        gate.log.push(number);
        Update::Applied
    });
}

async fn updates_stay_in_order_behind_a_hook_that_blocks() -> Result<()> {
    let (root, log) = start();
    let (gate, opener) = Gate::new(&log);
    let fiber = root.mount::<blocks_on_update>((0, gate.clone()))?;
    root.ready().await?;
    for number in 1..=3 {
        fiber.update((number, gate.clone()));
    }
    root.mount::<plain>(log.named("a"))?.settle().await?;
    let updated = fiber.update((4, gate));
    root.mount::<plain>(log.named("b"))?.settle().await?;
    drop(opener);
    updated.await?;
    assert_eq!(log.take(), "blocks, +a, +b, goes on, 1, 2, 3, 4");
    Ok(())
}

async fn a_disposal_waits_for_a_hook_that_blocks() -> Result<()> {
    let (root, log) = start();
    let (gate, opener) = Gate::new(&log);
    let fiber = root.mount::<blocks_on_update>((0, gate.clone()))?;
    root.ready().await?;
    fiber.update((1, gate));
    log.until("blocks").await;
    let disposed = fiber.dispose();
    root.mount::<plain>(log.named("a"))?.settle().await?;
    drop(opener);
    disposed.await?;
    assert_eq!(log.take(), "blocks, +a, goes on, 1, undone");
    Ok(())
}

async fn other_listeners_start_while_one_blocks() -> Result<()> {
    let (root, log) = start();
    let (gate, opener) = Gate::new(&log);
    root.listen().once().on_async(move |_: Arc<Number>| {
        let gate = gate.clone();
        async move { gate.block() }
    });
    let heard = log.clone();
    root.on_async(move |event: Arc<Number>| {
        heard.push(event.0);
        async {}
    });
    for number in 0..3 {
        root.emit(Number(number))?;
    }
    log.until("2").await;
    drop(opener);
    root.shutdown().await?;
    assert_eq!(log.take(), "blocks, 0, 1, 2, goes on");
    Ok(())
}

async fn a_listener_that_waits_goes_on_while_the_next_blocks() -> Result<()> {
    let (root, log) = start();
    let (gate, opener) = Gate::new(&log);
    let heard = log.clone();
    root.on_async(move |_: Arc<Ping>| {
        let log = heard.clone();
        async move {
            log.until("blocks").await;
            log.push("heard");
        }
    });
    root.on_async(move |_: Arc<Ping>| {
        let gate = gate.clone();
        async move { gate.block() }
    });
    root.emit(Ping)?;
    log.until("heard").await;
    assert_eq!(log.take(), "blocks, heard");
    drop(opener);
    Ok(root.shutdown().await?)
}

#[component]
async fn waits_for_the_blocker(log: Log) {
    log.until("blocks").await;
}

async fn a_body_that_waits_goes_on_while_the_next_blocks() -> Result<()> {
    let (root, log) = start();
    let (gate, opener) = Gate::new(&log);
    let waiter = root.mount::<waits_for_the_blocker>(log.clone())?;
    root.mount::<blocks>(gate)?;
    waiter.settle().await?;
    assert_eq!(log.take(), "blocks");
    drop(opener);
    Ok(root.ready().await?)
}

async fn others_load_while_a_body_that_used_to_be_quick_blocks() -> Result<()> {
    let (root, log) = start();
    let (gate, opener) = Gate::new(&log);
    opener.send(())?;
    root.mount::<waits_for_the_blocker>(log.clone())?;
    root.mount::<blocks>(gate.clone())?;
    root.ready().await?;
    log.take();

    let waiter = root.mount::<waits_for_the_blocker>(log.clone())?;
    root.mount::<blocks>(gate)?;
    // Not `settle`, which might run the blocker here.
    let mut changes = root.changes();
    while waiter.state() != State::Active {
        changes.recv().await;
    }
    assert_eq!(log.take(), "blocks");
    drop(opener);
    Ok(root.ready().await?)
}

/// Neither the lock nor the send ever has to wait, but each uses up tokio's budget.
#[component]
async fn uses_tokio(ctx: &Ctx<Self>, (number, log): (usize, Log)) -> Result<()> {
    drop(tokio::sync::Mutex::new(()).lock().await);
    let (sender, _receiver) = tokio::sync::mpsc::channel(2);
    sender.send(()).await?;
    sender.send(()).await?;
    ctx.on(move |_: &Ping| log.push(number));
    Ok(())
}

async fn bodies_that_use_tokios_budget_start_in_the_order_of_their_mounts() -> Result<()> {
    let (root, log) = start();
    for number in 0..1000 {
        root.mount::<uses_tokio>((number, log.clone()))?;
    }
    root.ready().await?;
    root.emit(Ping)?;
    assert_eq!(log.take(), counted(1000));
    Ok(())
}

async fn bodies_keep_their_order_while_a_task_settles() -> Result<()> {
    let task = tokio::spawn(async {
        let (root, log) = start();
        for number in 0..1000 {
            root.mount::<uses_tokio>((number, log.clone()))?;
        }
        root.settle().await;
        root.emit(Ping)?;
        assert_eq!(log.take(), counted(1000));
        Ok(())
    });
    task.await?
}

tokio::task_local!(static REQUEST: usize);

#[component]
async fn peeks(log: Log) {
    log.push(REQUEST.try_get().is_ok());
    defer!(log.push(REQUEST.try_get().is_ok()));
}

async fn ready_and_shutdown_lend_their_task_locals_to_nobody() -> Result<()> {
    let (root, log) = start();
    for _ in 0..20 {
        root.mount::<peeks>(log.clone())?;
        REQUEST.scope(1, root.ready()).await?;
        REQUEST.scope(1, root.shutdown()).await?;
        assert_eq!(log.take(), "false, false");
    }
    Ok(())
}

async fn a_first_load_sees_no_task_locals_of_whoever_settles() -> Result<()> {
    let (root, log) = start();
    let fiber = root.mount::<peeks>(log.clone())?;
    REQUEST.scope(1, root.settle()).await;
    REQUEST.scope(1, fiber.dispose()).await?;
    assert_eq!(log.take(), "false, false");
    Ok(())
}

#[tokio::test]
async fn a_body_sees_the_callers_task_locals_only_up_to_its_first_wait() -> Result<()> {
    #[component]
    async fn peeks_late(log: Log) {
        tokio::task::yield_now().await;
        log.push(REQUEST.try_get().is_ok());
    }

    let (root, log) = start();
    root.mount::<peeks_late>(log.clone())?;
    REQUEST.scope(1, root.settle()).await;
    assert_eq!(log.take(), "false");
    Ok(())
}

async fn a_burst_loads_although_its_settle_is_never_polled_again() -> Result<()> {
    let (root, log) = start();
    for _ in 0..5000 {
        root.mount::<plain>(log.named("a"))?;
    }
    let mut parked = Box::pin(root.settle());
    is_waiting(&mut parked).await;
    Ok(root.ready().await?)
}
