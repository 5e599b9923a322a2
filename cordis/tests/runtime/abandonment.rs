//! What is left when tokio goes before the root does.

use std::{sync::Arc, time::Duration};

use cordis::{UnloadError, prelude::*};

use crate::support::*;

#[effect]
async fn noted(_: &Scope, log: Log) {
    defer!(log.push("undone"));
}

#[test]
fn disposing_an_effect_of_a_fiber_says_that_it_was_abandoned() -> Result<()> {
    for runtime in both_runtimes() {
        let root = Root::with_runtime(runtime.handle().clone());
        let log = Log::default();
        let (fiber, ctx) = runtime.block_on(plugin(&root))?;
        let effect = noted(&ctx, log.clone()).handle();
        drop(runtime);
        assert_eq!(fiber.state(), State::Disposed);
        assert!(matches!(block_on(effect.dispose()), Err(UnloadError::Abandoned)));
        assert_eq!(log.take(), "");
    }
    Ok(())
}

#[test]
fn disposing_an_effect_of_the_root_says_that_it_was_abandoned() {
    for runtime in both_runtimes() {
        let root = Root::with_runtime(runtime.handle().clone());
        let log = Log::default();
        let effect = noted(&root, log.clone()).handle();
        drop(runtime);
        assert!(matches!(block_on(effect.dispose()), Err(UnloadError::Abandoned)));
        assert!(!effect.is_live());
        assert_eq!(log.take(), "");
    }
}

#[test]
fn a_sleep_that_begins_afterwards_fails() {
    for runtime in both_runtimes() {
        let root = Root::with_runtime(runtime.handle().clone());
        drop(runtime);
        assert!(block_on(root.sleep(ms(1))).is_err());
        assert!(block_on(root.ticks(ms(1)).tick()).is_err());
    }
}

#[test]
fn a_sleep_that_is_under_way_fails() {
    for runtime in both_runtimes() {
        let root = Root::with_runtime(runtime.handle().clone());
        let mut sleep = Box::pin(root.sleep(Duration::MAX));
        assert!(block_on(is_waiting(&mut sleep)));
        drop(runtime);
        assert!(block_on(sleep).is_err());
    }
}

#[test]
fn a_shutdown_with_a_deadline_says_that_it_was_abandoned() -> Result<()> {
    for runtime in both_runtimes() {
        let root = Root::with_runtime(runtime.handle().clone());
        runtime.block_on(plugin(&root))?;
        drop(runtime);
        assert!(matches!(block_on(root.shutdown_within(ms(1000))), Err(UnloadError::Abandoned)));
    }
    Ok(())
}

#[test]
fn a_backlog_is_dropped_and_those_who_wait_for_it_go_on() -> Result<()> {
    for runtime in both_runtimes() {
        let root = Root::with_runtime(runtime.handle().clone());
        let log = Log::default();
        let token = Arc::new(());
        let heard = log.clone();
        root.listen().max_concurrent(1).on_async(move |_: Arc<Arc<()>>| {
            heard.push("heard");
            std::future::pending::<()>()
        });
        for _ in 0..50_000 {
            root.emit(Arc::clone(&token))?;
        }
        let mut dispatch = Box::pin(root.parallel(Arc::clone(&token)));
        let mut producer = Box::pin(root.emit_when_ready(Arc::clone(&token)));
        assert!(block_on(is_waiting(&mut dispatch)));
        assert!(block_on(is_waiting(&mut producer)));
        runtime.block_on(log.until("heard"));

        drop(runtime);
        assert!(block_on(dispatch).is_err());
        block_on(producer)?;
        assert_eq!(Arc::strong_count(&token), 1);
        assert!(matches!(block_on(root.shutdown()), Err(UnloadError::Abandoned)));
        assert_eq!(log.take(), "heard");
    }
    Ok(())
}
