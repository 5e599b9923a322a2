//! Polling the machine of an activation, and acting on what it has done.

use std::{
    future::poll_fn,
    sync::Arc,
    task::{Context, Poll, Waker, ready},
};

use futures_util::future::BoxFuture;
use tokio::task::coop;

use crate::{
    activation::{
        Activation, current,
        frame::BodyOutcome,
        teardown::{Unloaded, records_only},
    },
    engine::{job::Progress, watchdog},
    model::{
        error::{Error, Result},
        failures::NotReady,
        unwind::{catch, discard, log},
    },
};

/// A body and its teardown. Boxing it is the only type erasure that an activation goes through.
pub(crate) type Machine = BoxFuture<'static, Unloaded>;

/// Runs `machine` until it parks or ends: here while it never waits, and then on a task of its own.
///
/// Returns what the graph must be told, unless the task will tell it.
#[must_use]
pub(crate) fn run(activation: &Arc<Activation>, machine: Machine) -> Option<Progress> {
    let mut runner = Runner { machine: Some(machine), outcome: None };
    match runner.poll_once(activation) {
        Poll::Ready(progress) => progress,
        Poll::Pending => runner.spawn(activation),
    }
}

/// The same for a component's new machine, or for the error that it could not be made for.
#[must_use]
pub(crate) fn start(activation: &Arc<Activation>, machine: Result<Machine>) -> Option<Progress> {
    let mut runner = Runner::new(activation, machine);
    match runner.poll_once(activation) {
        Poll::Ready(progress) => progress,
        // The bodies before it have used up the task's budget, and it should not lose its place.
        Poll::Pending if !coop::has_budget_remaining() => runner.machine.map(Progress::OutOfBudget),
        Poll::Pending => runner.spawn(activation),
    }
}

/// The same for an effect, of which the graph knows nothing.
pub(crate) fn run_effect(effect: &Arc<Activation>, machine: Result<Machine>) {
    let mut runner = Runner::new(effect, machine);
    if runner.poll_once(effect).is_pending() {
        runner.spawn(effect);
    }
}

struct Runner {
    machine: Option<Machine>,
    /// How the body ended, until that has been acted on.
    outcome: Option<BodyOutcome>,
}

impl Runner {
    fn new(activation: &Arc<Activation>, machine: Result<Machine>) -> Self {
        match machine {
            Ok(machine) => Self { machine: Some(machine), outcome: None },
            Err(error) => Self { machine: Some(records_only()), outcome: fail(activation, error) },
        }
    }

    /// If this is pending, the next poll registers a real waker with whatever the machine waits for.
    fn poll_once(&mut self, activation: &Arc<Activation>) -> Poll<Option<Progress>> {
        self.poll(activation, &mut Context::from_waker(Waker::noop()))
    }

    /// Returns `None`, since the task tells the graph.
    fn spawn(mut self, activation: &Arc<Activation>) -> Option<Progress> {
        let owned = Arc::clone(activation);
        activation.engine().spawn_guarded(poll_fn(move |cx| {
            // Here it holds up no other fiber, so a warning afterwards is enough.
            let polled = watchdog::warn_if_slow(&owned.fiber, || self.poll(&owned, cx));
            if let Some(progress) = ready!(polled) {
                owned.engine().apply(|state| state.record(&owned, progress));
            }
            Poll::Ready(())
        }));
        None
    }

    fn poll(
        &mut self,
        activation: &Arc<Activation>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Progress>> {
        while let Some(mut machine) = self.machine.take() {
            let (polled, mailbox) =
                current::enter_machine(activation, || catch(|| machine.as_mut().poll(cx)));
            let outcome = mailbox.outcome.or_else(|| self.outcome.take());
            let progress = outcome.and_then(|outcome| body_ended(activation, outcome));
            match polled {
                // The graph hears only now, so a snapshot always finds an active fiber's frame.
                Ok(Poll::Pending) if mailbox.wants_to_park => {
                    match activation.state.park(machine) {
                        Some(machine) => self.machine = Some(machine),
                        None => return Poll::Ready(progress),
                    }
                }
                Ok(Poll::Pending) => {
                    self.machine = Some(machine);
                    return Poll::Pending;
                }
                Ok(Poll::Ready(Unloaded)) => discard(machine),
                Err(panic) => {
                    discard(machine);
                    self.outcome = fail(activation, panic);
                    self.machine = Some(records_only());
                }
            }
        }
        Poll::Ready(unloaded(activation))
    }
}

/// A machine could not be made, or has panicked outside its body and its inverses.
fn fail(activation: &Arc<Activation>, error: Error) -> Option<BodyOutcome> {
    if activation.state.get().has_body_ended() {
        activation.report(activation.declared_at(), error);
        return None;
    }
    activation.state.end_body();
    Some(BodyOutcome::Failed(error))
}

fn body_ended(activation: &Arc<Activation>, outcome: BodyOutcome) -> Option<Progress> {
    match outcome {
        BodyOutcome::Provided(provisions) => return Some(Progress::BodyEnded(Ok(provisions))),
        BodyOutcome::Returned(value) => activation.effect_returned(value),
        BodyOutcome::Failed(error) if activation.effect.is_some() => {
            activation.effect_failed(error)
        }
        BodyOutcome::Failed(error) => {
            log(|| log_failed_body(activation, &error));
            return Some(Progress::BodyEnded(Err(error)));
        }
    }
    None
}

fn log_failed_body(activation: &Activation, error: &Error) {
    let _span = activation.fiber.enter_span();
    let name = activation.fiber.manifest.name;
    if error.is::<NotReady>() {
        tracing::debug!("`{name}` is not ready: {error}");
    } else if !activation.is_leaving() {
        tracing::error!("`{name}` failed: {error:#}");
    } else if !error.is_refusal() {
        tracing::warn!("`{name}` gave up a load that was no longer wanted: {error:#}");
    }
}

fn unloaded(activation: &Activation) -> Option<Progress> {
    if activation.effect.is_some() {
        activation.effect_unloaded();
        None
    } else if activation.is_root() {
        Some(Progress::ShutDown)
    } else {
        Some(Progress::Unloaded)
    }
}
