//! How many calls of an async listener run at once, and what becomes of the others.

use std::sync::Arc;

use cordis::{events::Listen, prelude::*};
use tokio::{
    sync::{Semaphore, mpsc},
    task::{JoinSet, yield_now},
};

use crate::support::*;

on_both_runtimes![
    ten_thousand_calls_run_at_once_and_the_rest_wait_in_order,
    a_limit_of_one_or_zero_hears_one_event_after_another,
    a_full_listener_holds_up_no_other,
    a_call_that_fails_or_panics_makes_room,
    parallel_waits_behind_the_backlog,
    a_call_with_room_can_await_its_own_event,
    emit_when_ready_waits_for_room,
    a_dropped_emit_when_ready_is_heard_by_nobody_and_holds_up_no_other,
    many_producers_get_through_two_narrow_listeners,
    emit_when_ready_goes_on_when_the_full_listener_is_undone,
];

/// A listener whose calls each need a permit to end.
struct Slow {
    started: mpsc::UnboundedReceiver<usize>,
    permits: Arc<Semaphore>,
}

impl Slow {
    fn new(listen: Listen<'_>) -> Self {
        let (sender, started) = mpsc::unbounded_channel();
        let permits = Arc::new(Semaphore::new(0));
        let shared = Arc::clone(&permits);
        listen.on_async(move |event: Arc<Number>| {
            sender.send(event.0).ok();
            let permits = Arc::clone(&shared);
            async move { permits.acquire().await.unwrap().forget() }
        });
        Self { started, permits }
    }

    async fn expect_starts(&mut self, numbers: impl IntoIterator<Item = usize>) {
        for number in numbers {
            assert_eq!(self.started.recv().await, Some(number));
        }
    }
}

async fn ten_thousand_calls_run_at_once_and_the_rest_wait_in_order() -> Result<()> {
    let (root, log) = start();
    let mut slow = Slow::new(root.listen());
    for number in 0..30_000 {
        root.emit(Number(number))?;
    }
    slow.expect_starts(0..10_000).await;
    // This call starts after every other that has room.
    let marker = log.clone();
    root.on_async(move |_: Arc<Number>| {
        marker.push("marker");
        async {}
    });
    root.emit(Number(30_000))?;
    log.until("marker").await;
    assert!(slow.started.is_empty());

    slow.permits.add_permits(30_001);
    root.shutdown().await?;
    slow.expect_starts(10_000..=30_000).await;
    assert_eq!(slow.permits.available_permits(), 0);
    Ok(())
}

async fn a_limit_of_one_or_zero_hears_one_event_after_another() -> Result<()> {
    for limit in [0, 1] {
        let (root, log) = start();
        let heard = log.clone();
        root.listen().max_concurrent(limit).on_async(move |event: Arc<Number>| {
            let log = heard.clone();
            async move {
                log.push(event.0);
                yield_now().await;
                log.push(event.0 + 1);
            }
        });
        for number in (0..1000).step_by(2) {
            root.emit(Number(number))?;
        }
        root.shutdown().await?;
        assert_eq!(log.take(), counted(1000));
    }
    Ok(())
}

async fn a_full_listener_holds_up_no_other() -> Result<()> {
    let root = Root::new();
    let mut narrow = Slow::new(root.listen().max_concurrent(2));
    let mut wide = Slow::new(root.listen());
    for number in 0..5 {
        root.emit(Number(number))?;
    }
    wide.expect_starts(0..5).await;
    narrow.expect_starts(0..2).await;
    assert!(narrow.started.is_empty());
    Ok(())
}

async fn a_call_that_fails_or_panics_makes_room() -> Result<()> {
    let root = Root::new();
    root.listen().max_concurrent(1).on_async(|event: Arc<Number>| {
        assert_ne!(event.0, 0);
        async move {
            yield_now().await;
            assert_ne!(event.0, 1);
            if event.0 == 2 { Err("no".into()) } else { Ok(()) }
        }
    });
    for number in 0..3 {
        root.emit(Number(number))?;
    }
    Ok(root.parallel(Number(3)).await?)
}

async fn parallel_waits_behind_the_backlog() -> Result<()> {
    let root = Root::new();
    let mut slow = Slow::new(root.listen().max_concurrent(1));
    root.emit(Number(0))?;
    root.emit(Number(1))?;
    let mut dispatch = Box::pin(root.parallel(Number(2)));
    assert!(is_waiting(&mut dispatch).await);
    slow.permits.add_permits(3);
    dispatch.await?;
    assert_eq!(slow.permits.available_permits(), 0);
    slow.expect_starts(0..3).await;
    Ok(())
}

async fn a_call_with_room_can_await_its_own_event() -> Result<()> {
    let root = Root::new();
    let scope = Scope::clone(&root);
    root.listen().max_concurrent(2).on_async(move |event: Arc<Number>| {
        let scope = scope.clone();
        async move {
            if event.0 == 1 {
                scope.parallel(Number(0)).await.unwrap();
            }
        }
    });
    root.parallel(Number(1)).await?;
    root.emit(Number(1))?;
    Ok(root.shutdown().await?)
}

async fn emit_when_ready_waits_for_room() -> Result<()> {
    let root = Root::new();
    let mut slow = Slow::new(root.listen().max_concurrent(2));
    root.emit_when_ready(Number(0)).await?;
    root.emit_when_ready(Number(1)).await?;
    let mut third = Box::pin(root.emit_when_ready(Number(2)));
    assert!(is_waiting(&mut third).await);
    slow.permits.add_permits(1);
    third.await?;
    slow.expect_starts(0..3).await;
    Ok(())
}

async fn a_dropped_emit_when_ready_is_heard_by_nobody_and_holds_up_no_other() -> Result<()> {
    let (root, log) = start();
    let heard = log.clone();
    root.on(move |event: &Number| heard.push(event.0));
    let mut slow = Slow::new(root.listen().max_concurrent(1));
    root.emit(Number(0))?;
    let mut dropped = Box::pin(root.emit_when_ready(Number(1)));
    let mut kept = Box::pin(root.emit_when_ready(Number(2)));
    assert!(is_waiting(&mut dropped).await);
    assert!(is_waiting(&mut kept).await);
    slow.permits.add_permits(1);
    drop(dropped);
    kept.await?;
    slow.expect_starts([0, 2]).await;
    assert_eq!(log.take(), "0, 2");
    Ok(())
}

async fn many_producers_get_through_two_narrow_listeners() -> Result<()> {
    let root = Root::new();
    let (sender, heard) = mpsc::unbounded_channel();
    for limit in [1, 3] {
        let sender = sender.clone();
        root.listen().max_concurrent(limit).on_async(move |_: Arc<Ping>| {
            sender.send(()).unwrap();
            yield_now()
        });
    }
    let mut producers = JoinSet::new();
    for _ in 0..20 {
        let scope = Scope::clone(&root);
        producers.spawn(async move {
            for _ in 0..100 {
                scope.emit_when_ready(Ping).await.unwrap();
            }
        });
    }
    producers.join_all().await;
    root.shutdown().await?;
    assert_eq!(heard.len(), 4000);
    Ok(())
}

async fn emit_when_ready_goes_on_when_the_full_listener_is_undone() -> Result<()> {
    let root = Root::new();
    let (fiber, ctx) = plugin(&root).await?;
    let slow = Slow::new(ctx.listen().max_concurrent(1));
    root.emit(Number(0))?;
    let mut waiting = Box::pin(root.emit_when_ready(Number(1)));
    assert!(is_waiting(&mut waiting).await);
    let disposed = fiber.dispose();
    slow.permits.add_permits(2);
    disposed.await?;
    Ok(waiting.await?)
}
