//! Errors and subscribers that panic while a failure is being logged.

use std::{cell::Cell, fmt, sync::Arc, time::Duration};

use cordis::prelude::*;
use tokio::{sync::Semaphore, time::timeout};
use tracing::{Subscriber, span, subscriber::set_default};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use crate::{PATIENCE, Ping, ToThisThread, start};

/// An error that panics in one of its methods.
#[derive(Debug, Clone, Copy, PartialEq)]
enum PanicsIn {
    Display,
    Source,
    Drop,
    Nothing,
}

#[derive(Debug)]
struct Faulty(PanicsIn);

impl fmt::Display for Faulty {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        assert_ne!(self.0, PanicsIn::Display);
        f.write_str("faulty")
    }
}

impl std::error::Error for Faulty {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        assert_ne!(self.0, PanicsIn::Source);
        None
    }
}

impl Drop for Faulty {
    fn drop(&mut self) {
        assert!(self.0 != PanicsIn::Drop || std::thread::panicking());
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum FailsIn {
    Body,
    Inverse,
    Effect,
    InverseOfEffect,
    Task,
    Interval,
    Listener,
}

#[effect]
async fn failing_effect(
    _: &Scope,
    place: FailsIn,
    fault: PanicsIn,
    undone: Arc<Semaphore>,
) -> Result<()> {
    defer!(undone.add_permits(1));
    defer!(fail_if(place == FailsIn::InverseOfEffect, fault));
    fail_if(place == FailsIn::Effect, fault)
}

fn fail_if(must_fail: bool, fault: PanicsIn) -> Result<()> {
    if must_fail { Err(Faulty(fault).into()) } else { Ok(()) }
}

/// Has three inverses that each add a permit.
#[component]
async fn failing(
    ctx: &Ctx<Self>,
    (place, fault, undone): (FailsIn, PanicsIn, Arc<Semaphore>),
) -> Result<()> {
    let oldest = Arc::clone(&undone);
    defer!(oldest.add_permits(1));
    defer!(fail_if(place == FailsIn::Inverse, fault));
    failing_effect(ctx, place, fault, Arc::clone(&undone));
    ctx.spawn(async move { fail_if(place == FailsIn::Task, fault) });
    ctx.interval(Duration::from_millis(1), move || fail_if(place == FailsIn::Interval, fault));
    ctx.on_async(move |_: Arc<Ping>| async move { fail_if(place == FailsIn::Listener, fault) });
    ctx.emit(Ping)?;
    defer!(undone.add_permits(1));
    ctx.sleep(Duration::from_millis(5)).await?;
    fail_if(place == FailsIn::Body, fault)
}

async fn assert_every_inverse_runs(fault: PanicsIn) -> Result<()> {
    use FailsIn::*;

    for place in [Body, Inverse, Effect, InverseOfEffect, Task, Interval, Listener] {
        let root = start();
        let undone = Arc::new(Semaphore::new(0));
        let fiber = root.mount::<failing>((place, fault, Arc::clone(&undone)))?;
        timeout(PATIENCE, root.settle()).await?;
        let expected = if place == Body { State::Failed } else { State::Active };
        assert_eq!(fiber.state(), expected, "{place:?}");
        assert!(fiber.explain().to_string().contains("failing"));

        fiber.restart();
        timeout(PATIENCE, root.settle()).await?;
        let outcome = timeout(PATIENCE, root.shutdown()).await?;
        assert_eq!(undone.available_permits(), 6, "{place:?}");
        assert_eq!(outcome.is_err(), matches!(place, Inverse | InverseOfEffect), "{place:?}");
        // Whoever holds an error last runs its `Drop`, and that is no business of the runtime's.
        std::mem::forget((outcome, fiber));
    }
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn every_inverse_runs_though_an_errors_display_panics() -> Result<()> {
    assert_every_inverse_runs(PanicsIn::Display).await
}

#[tokio::test(start_paused = true)]
async fn every_inverse_runs_though_an_errors_source_panics() -> Result<()> {
    assert_every_inverse_runs(PanicsIn::Source).await
}

#[tokio::test(start_paused = true)]
async fn every_inverse_runs_though_an_errors_drop_panics() -> Result<()> {
    assert_every_inverse_runs(PanicsIn::Drop).await
}

#[tokio::test(start_paused = true)]
async fn every_inverse_runs_though_the_subscriber_panics() -> Result<()> {
    start();
    let writer = || -> ToThisThread { panic!("the log is full") };
    let _subscriber = set_default(tracing_subscriber::fmt().with_writer(writer).finish());
    assert_every_inverse_runs(PanicsIn::Nothing).await
}

#[tokio::test(start_paused = true)]
async fn every_inverse_runs_though_the_subscriber_panics_on_entering_a_span() -> Result<()> {
    struct PanicsOnEnter;

    impl<S: Subscriber> Layer<S> for PanicsOnEnter {
        fn on_enter(&self, _: &span::Id, _: Context<'_, S>) {
            assert!(!IS_BROKEN.get() || std::thread::panicking());
        }
    }

    thread_local!(static IS_BROKEN: Cell<bool> = const { Cell::new(false) });

    let root = start();
    let _subscriber = set_default(tracing_subscriber::registry().with(PanicsOnEnter));
    let undone = Arc::new(Semaphore::new(0));
    root.mount::<failing>((FailsIn::Inverse, PanicsIn::Nothing, Arc::clone(&undone)))?;
    root.ready().await?;
    IS_BROKEN.set(true);
    let outcome = timeout(PATIENCE, root.shutdown()).await?;
    assert_eq!(undone.available_permits(), 3, "{outcome:?}");
    Ok(())
}
