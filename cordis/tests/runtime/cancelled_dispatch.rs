//! A listener that has started runs to its end, whatever becomes of its dispatcher.

use std::{pin::Pin, sync::Arc};

use cordis::{events::Cancelled, prelude::*};

use crate::support::*;

on_both_runtimes![
    listeners_outlive_a_dispatch_that_is_dropped,
    listeners_outlive_a_dispatcher_that_is_disposed,
    a_dispatch_that_is_no_longer_polled_holds_up_no_shutdown,
    a_dispatch_that_is_never_polled_starts_nothing,
    a_dropped_serial_asks_no_other_listener,
    a_dropped_waterfall_starts_nothing_more,
    a_dropped_waterfall_drops_its_last_step,
    a_listener_that_gives_up_on_the_rest_can_still_answer,
    captures_are_dropped_when_undone_while_a_dispatch_waits,
];

#[derive(Clone, Copy)]
enum Mode {
    Parallel,
    Serial,
    Waterfall,
}

const MODES: [Mode; 3] = [Mode::Parallel, Mode::Serial, Mode::Waterfall];

impl Mode {
    fn listen<F: Future<Output = ()> + Send + 'static>(
        self,
        scope: &Scope,
        listener: impl Fn() -> F + Send + Sync + 'static,
    ) {
        match self {
            Self::Parallel => scope.on_async(move |_: Arc<Number>| listener()),
            Self::Serial => scope.on_serial(move |_: Arc<Number>| {
                let call = listener();
                async move {
                    call.await;
                    None
                }
            }),
            Self::Waterfall => scope.on_waterfall(move |event: Number, next| {
                let call = listener();
                async move {
                    call.await;
                    next.run(event).await
                }
            }),
        };
    }

    /// Adds a listener that logs `line`, waits while that is held, and logs its end.
    fn add_two_steps(self, scope: &Scope, log: &Log, line: &'static str) {
        let log = log.clone();
        self.listen(scope, move || {
            let log = log.clone();
            async move {
                log.step(line).await;
                log.push(format!("{line} ends"));
            }
        });
    }

    fn dispatch(self, scope: &Scope) -> Pin<Box<dyn Future<Output = Result<()>> + Send>> {
        let scope = scope.clone();
        Box::pin(async move {
            match self {
                Self::Parallel => scope.parallel(Number(0)).await?,
                Self::Serial => _ = scope.serial(Number(0)).await?,
                Self::Waterfall => _ = scope.waterfall(Number(0), async |_| Ok(0)).await?,
            }
            Ok(())
        })
    }
}

/// Polls `dispatch` until `line` is logged.
async fn poll_until(dispatch: &mut (impl Future + Unpin), log: &Log, line: &str) {
    tokio::select! {
        _ = dispatch => panic!("the dispatch ended before `{line}`"),
        () = log.until(line) => {}
    }
}

async fn listeners_outlive_a_dispatch_that_is_dropped() -> Result<()> {
    for mode in MODES {
        let (root, log) = start();
        log.hold("a");
        mode.add_two_steps(&root, &log, "a");
        poll_until(&mut mode.dispatch(&root), &log, "a").await;
        log.release("a");
        root.shutdown().await?;
        assert_eq!(log.take(), "a, a ends");
    }
    Ok(())
}

async fn listeners_outlive_a_dispatcher_that_is_disposed() -> Result<()> {
    for mode in MODES {
        let (root, log) = start();
        let (dispatcher, ctx) = plugin(&root).await?;
        log.hold("a");
        mode.add_two_steps(&root, &log, "a");
        ctx.spawn(mode.dispatch(&ctx));
        log.until("a").await;
        dispatcher.dispose().await?;
        log.release("a");
        root.shutdown().await?;
        assert_eq!(log.take(), "a, a ends");
    }
    Ok(())
}

async fn a_dispatch_that_is_no_longer_polled_holds_up_no_shutdown() -> Result<()> {
    for mode in MODES {
        let (root, log) = start();
        log.hold("a");
        mode.add_two_steps(&root, &log, "a");
        mode.listen(&root, async || ());
        let mut parked = mode.dispatch(&root);
        poll_until(&mut parked, &log, "a").await;
        log.release("a");
        root.shutdown().await?;
        assert_eq!(log.take(), "a, a ends");
        parked.await?;
    }
    Ok(())
}

async fn a_dispatch_that_is_never_polled_starts_nothing() -> Result<()> {
    let (root, log) = start();
    for mode in MODES {
        mode.add_two_steps(&root, &log, "a");
    }
    drop(root.parallel(Number(0)));
    drop(root.serial(Number(0)));
    drop(root.waterfall(Number(0), async |_| Ok(0)));
    root.shutdown().await?;
    assert_eq!(log.take(), "");
    Ok(())
}

async fn a_dropped_serial_asks_no_other_listener() -> Result<()> {
    let (root, log) = start();
    let (first, ctx) = plugin(&root).await?;
    log.hold("a");
    Mode::Serial.add_two_steps(&ctx, &log, "a");
    Mode::Serial.add_two_steps(&root, &log, "b");
    poll_until(&mut Mode::Serial.dispatch(&root), &log, "a").await;
    log.release("a");
    first.dispose().await?;
    root.shutdown().await?;
    assert_eq!(log.take(), "a, a ends");
    Ok(())
}

/// Adds a waterfall listener that logs whether the rest was cancelled.
fn add_witness(scope: &Scope, log: &Log) {
    let log = log.clone();
    scope.on_waterfall(move |event: Number, next| {
        let log = log.clone();
        async move {
            let rest = next.run(event).await;
            let is_cancelled = rest.as_ref().is_err_and(|error| error.is::<Cancelled>());
            log.push(if is_cancelled { "cancelled" } else { "finished" });
            rest
        }
    });
}

async fn a_dropped_waterfall_starts_nothing_more() -> Result<()> {
    let (root, log) = start();
    log.hold("a");
    add_witness(&root, &log);
    Mode::Waterfall.add_two_steps(&root, &log, "a");
    Mode::Waterfall.add_two_steps(&root, &log, "b");
    poll_until(&mut Mode::Waterfall.dispatch(&root), &log, "a").await;
    log.release("a");
    log.until("cancelled").await;
    assert_eq!(log.take(), "a, a ends, cancelled");
    Ok(())
}

async fn endless_last_step(log: Log) -> Result<usize> {
    let _guard = log.guard("dropped");
    log.push("last");
    std::future::pending().await
}

async fn a_dropped_waterfall_drops_its_last_step() -> Result<()> {
    let (root, log) = start();
    add_witness(&root, &log);
    add_witness(&root, &log);
    let last_step = endless_last_step(log.clone());
    poll_until(&mut Box::pin(root.waterfall(Number(0), |_| last_step)), &log, "last").await;
    root.shutdown().await?;
    assert_eq!(log.take(), "last, dropped, cancelled, cancelled");
    Ok(())
}

async fn a_listener_that_gives_up_on_the_rest_can_still_answer() -> Result<()> {
    let (root, log) = start();
    let watched = log.clone();
    root.on_waterfall(move |event: Number, next| {
        let log = watched.clone();
        async move {
            poll_until(&mut Box::pin(next.run(event)), &log, "last").await;
            Ok(7)
        }
    });
    add_witness(&root, &log);
    let last_step = endless_last_step(log.clone());
    assert_eq!(root.waterfall(Number(0), |_| last_step).await?, 7);
    root.shutdown().await?;
    assert_eq!(log.take(), "last, dropped, cancelled");
    Ok(())
}

async fn captures_are_dropped_when_undone_while_a_dispatch_waits() -> Result<()> {
    for mode in MODES {
        for is_ahead in [false, true] {
            // A waterfall listener that is ahead is still running.
            if is_ahead && matches!(mode, Mode::Waterfall) {
                continue;
            }
            let (root, log) = start();
            let (fiber, ctx) = plugin(&root).await?;
            log.hold("a");
            if !is_ahead {
                mode.add_two_steps(&root, &log, "a");
            }
            let socket = log.guard("closed");
            mode.listen(&ctx, move || {
                let _captured = &socket;
                async {}
            });
            if is_ahead {
                mode.add_two_steps(&root, &log, "a");
            }

            let mut dispatch = mode.dispatch(&root);
            poll_until(&mut dispatch, &log, "a").await;
            fiber.restart().await?;
            assert_eq!(log.take(), "a, closed");
            log.release("a");
            dispatch.await?;
        }
    }
    Ok(())
}
