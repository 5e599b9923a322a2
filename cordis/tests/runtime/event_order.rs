//! The order in which async listeners start, and long chains of them.

use std::sync::Arc;

use cordis::prelude::*;
use tokio::{sync::mpsc, task::yield_now};

use crate::support::*;

on_both_runtimes![
    calls_start_in_the_order_of_the_emits,
    calls_start_in_order_when_a_task_emits,
    calls_start_in_the_order_of_the_listeners,
    listeners_that_use_a_tokio_channel_keep_their_order,
    parallel_does_not_overtake_an_earlier_emit,
    parallel_starts_listeners_in_order_behind_an_earlier_emit,
    parallel_keeps_the_order_of_listeners_that_use_a_tokio_channel,
    every_async_mode_works_on_a_thread_outside_tokio,
    a_waterfall_passes_through_twenty_thousand_listeners,
    a_waterfall_passes_through_ten_thousand_listeners_that_wait,
    a_listener_leaves_the_dispatchers_task_locals_at_its_first_wait,
];

/// Each logs its own number plus the event's as it starts, and then waits.
fn add_listeners(scope: &Scope, log: &Log, count: usize) {
    for listener in 0..count {
        let log = log.clone();
        scope.on_async(move |event: Arc<Number>| {
            let log = log.clone();
            async move {
                log.push(event.0 + listener);
                yield_now().await;
            }
        });
    }
}

async fn calls_start_in_the_order_of_the_emits() -> Result<()> {
    let (root, log) = start();
    add_listeners(&root, &log, 1);
    for number in 0..5000 {
        root.emit(Number(number))?;
    }
    root.shutdown().await?;
    assert_eq!(log.take(), counted(5000));
    Ok(())
}

async fn calls_start_in_order_when_a_task_emits() -> Result<()> {
    let (root, log) = start();
    add_listeners(&root, &log, 1);
    let scope = Scope::clone(&root);
    let emitter = tokio::spawn(async move {
        for number in 0..3000 {
            scope.emit(Number(number)).unwrap();
            if number % 3 == 2 {
                yield_now().await;
            }
        }
    });
    emitter.await?;
    root.shutdown().await?;
    assert_eq!(log.take(), counted(3000));
    Ok(())
}

async fn calls_start_in_the_order_of_the_listeners() -> Result<()> {
    let (root, log) = start();
    add_listeners(&root, &log, 10);
    for number in (0..3000).step_by(10) {
        root.emit(Number(number))?;
    }
    root.shutdown().await?;
    assert_eq!(log.take(), counted(3000));
    Ok(())
}

/// Each sends its own number plus the event's. A send never has to wait, but uses up tokio's budget.
fn add_senders(scope: &Scope, count: usize) -> mpsc::Receiver<usize> {
    let (sender, receiver) = mpsc::channel(10_000);
    for listener in 0..count {
        let sender = sender.clone();
        scope.on_async(move |event: Arc<Number>| {
            let sender = sender.clone();
            async move { sender.send(event.0 + listener).await.unwrap() }
        });
    }
    receiver
}

async fn listeners_that_use_a_tokio_channel_keep_their_order() -> Result<()> {
    let root = Root::new();
    let mut received = add_senders(&root, 1);
    for number in 0..3000 {
        root.emit(Number(number))?;
    }
    for number in 0..3000 {
        assert_eq!(received.recv().await, Some(number));
    }
    Ok(())
}

async fn parallel_keeps_the_order_of_listeners_that_use_a_tokio_channel() -> Result<()> {
    let root = Root::new();
    let mut received = add_senders(&root, 1000);
    let scope = Scope::clone(&root);
    tokio::spawn(async move { scope.parallel(Number(0)).await }).await??;
    for number in 0..1000 {
        assert_eq!(received.recv().await, Some(number));
    }
    Ok(())
}

async fn emit_and_then_parallel(listeners: usize) -> Result<()> {
    let (root, log) = start();
    add_listeners(&root, &log, listeners);
    for _ in 0..2000 {
        root.emit(Number(0))?;
        root.parallel(Number(listeners)).await?;
        assert_eq!(log.take(), counted(2 * listeners));
    }
    Ok(())
}

async fn parallel_does_not_overtake_an_earlier_emit() -> Result<()> {
    emit_and_then_parallel(1).await
}

async fn parallel_starts_listeners_in_order_behind_an_earlier_emit() -> Result<()> {
    emit_and_then_parallel(5).await
}

async fn every_async_mode_works_on_a_thread_outside_tokio() -> Result<()> {
    async fn use_tokio() -> usize {
        tokio::spawn(async { 1 }).await.unwrap()
    }

    let root = Root::new();
    root.on_async(async |_: Arc<Number>| assert_eq!(use_tokio().await, 1));
    root.on_serial(async |_: Arc<Number>| Some(use_tokio().await));
    root.on_waterfall(async |event: Number, next| Ok(use_tokio().await + next.run(event).await?));
    outside_tokio(async move {
        root.emit_when_ready(Number(0)).await?;
        root.parallel(Number(0)).await?;
        assert_eq!(root.serial(Number(0)).await?, Some(1));
        assert_eq!(root.waterfall(Number(0), async |_| Ok(1)).await?, 2);
        Ok(root.shutdown().await?)
    })
    .await
}

async fn a_waterfall_passes_through_twenty_thousand_listeners() -> Result<()> {
    let root = Root::new();
    for _ in 0..20_000 {
        root.on_waterfall(async |event: Number, next| Ok(next.run(Number(event.0 + 1)).await? + 1));
    }
    assert_eq!(root.waterfall(Number(0), async |event| Ok(event.0)).await?, 40_000);
    let outside = async move { root.waterfall(Number(0), async |event| Ok(event.0)).await };
    assert_eq!(outside_tokio(outside).await?, 40_000);
    Ok(())
}

async fn a_waterfall_passes_through_ten_thousand_listeners_that_wait() -> Result<()> {
    let root = Root::new();
    for _ in 0..10_000 {
        root.on_waterfall(async |event: Number, next| {
            yield_now().await;
            Ok(next.run(event).await? + 1)
        });
    }
    // From a listener, so that each of the chain knows who is waiting for it.
    let scope = Scope::clone(&root);
    root.on_serial(move |_: Arc<Number>| {
        let scope = scope.clone();
        async move { scope.waterfall(Number(0), async |_| Ok(0)).await.map(Some) }
    });
    assert_eq!(root.serial(Number(0)).await?, Some(10_000));
    Ok(())
}

async fn a_listener_leaves_the_dispatchers_task_locals_at_its_first_wait() -> Result<()> {
    tokio::task_local!(static REQUEST: usize);

    let root = Root::new();
    root.on_serial(async |_: Arc<Number>| {
        let before = REQUEST.try_get().ok();
        yield_now().await;
        assert!(REQUEST.try_get().is_err());
        before
    });
    assert_eq!(REQUEST.scope(7, root.serial(Number(0))).await?, Some(7));
    Ok(())
}
