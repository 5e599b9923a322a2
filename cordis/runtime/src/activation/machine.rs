//! Polling the machine of an activation, and acting on what it has done.

use std::{
    future::poll_fn,
    sync::Arc,
    task::{Context, Poll, Waker},
};

use futures_util::future::BoxFuture;

use crate::{
    activation::{
        Activation,
        current::{self, Letter, Mailbox},
        frame::{BodyOutcome, Frame, load_effect},
        teardown::{Loaded, Unloaded, records_only},
    },
    engine::{job::Progress, watchdog},
    model::{
        error::Error,
        failures::NotReady,
        provided::Provisions,
        unwind::{discard, log},
    },
};

/// A body and its teardown. Boxing it is the only type erasure that an activation goes through.
pub(crate) type Machine = BoxFuture<'static, Unloaded>;

/// Polls `machine` for a job, and returns what the engine must be told.
#[must_use]
pub(crate) fn run(activation: &Arc<Activation>, machine: Machine) -> Option<Progress> {
    match poll_once(activation, machine) {
        Polled::Ready(progress) => progress,
        Polled::Pending(machine) => Some(Progress::Waiting(machine)),
    }
}

/// Runs an effect's machine: here while it never waits, and then on a task of its own.
pub(crate) fn run_effect(effect: &Arc<Activation>, machine: Machine) {
    if let Polled::Pending(machine) = poll_once(effect, machine) {
        spawn(effect, machine);
    }
}

/// Stands in for a machine that could not be made, or that has panicked outside its body and its
/// inverses. It fails with `error`, and undoes the activation's records.
#[cold]
pub(crate) fn failed(activation: &Arc<Activation>, error: Error) -> Machine {
    if activation.state.get().has_body_ended() {
        activation.report(activation.declared_at(), error);
        return records_only();
    }
    Box::pin(async move {
        let Loaded = load_effect::<(), _, _>(Frame::new(), async {}, |()| Err(error)).await;
        records_only().await
    })
}

enum Polled {
    /// It has parked or ended.
    Ready(Option<Progress>),
    Pending(Machine),
}

/// If this is pending, the next poll registers a real waker with whatever the machine waits for.
#[inline]
fn poll_once(activation: &Arc<Activation>, machine: Machine) -> Polled {
    poll(activation, machine, &mut Context::from_waker(Waker::noop()))
}

/// Goes on with a machine that has to wait, on a task of its own.
pub(crate) fn spawn(activation: &Arc<Activation>, machine: Machine) {
    let owned = Arc::clone(activation);
    let mut slot = Some(machine);
    activation.engine().spawn_guarded(poll_fn(move |cx| {
        let Some(machine) = slot.take() else { return Poll::Ready(()) };
        // Here it holds up no other fiber, so a warning afterwards is enough.
        match watchdog::warn_if_slow(&owned.fiber, || poll(&owned, machine, cx)) {
            Polled::Pending(machine) => {
                slot = Some(machine);
                return Poll::Pending;
            }
            Polled::Ready(Some(progress)) => {
                owned.engine().apply(|state| state.record(&owned, progress))
            }
            Polled::Ready(None) => {}
        }
        Poll::Ready(())
    }));
}

fn poll(activation: &Arc<Activation>, mut machine: Machine, cx: &mut Context<'_>) -> Polled {
    loop {
        let (polled, mailbox) =
            current::enter_machine(activation, Mailbox::default(), || machine.as_mut().poll(cx));
        let progress =
            if mailbox.has_body_ended { body_ended(activation, mailbox.letter) } else { None };
        machine = match polled {
            // The graph hears only now, so a snapshot always finds an active fiber's frame.
            Ok(Poll::Pending) if mailbox.wants_to_park => match activation.state.park(machine) {
                Some(machine) => machine,
                None => return Polled::Ready(progress),
            },
            Ok(Poll::Pending) => return Polled::Pending(machine),
            Ok(Poll::Ready(Unloaded)) => {
                discard(machine);
                return Polled::Ready(unloaded(activation));
            }
            Err(panic) => {
                discard(machine);
                failed(activation, panic)
            }
        };
    }
}

fn body_ended(activation: &Arc<Activation>, letter: Option<Box<Letter>>) -> Option<Progress> {
    let is_effect = activation.effect.is_some();
    let Some(Letter::Outcome(outcome)) = letter.map(|letter| *letter) else {
        if is_effect {
            activation.effect_returned(None);
            return None;
        }
        return Some(Progress::BodyEnded(Ok(Provisions::default())));
    };
    match outcome {
        BodyOutcome::Provided(provisions) => return Some(Progress::BodyEnded(Ok(provisions))),
        BodyOutcome::Returned(value) => activation.effect_returned(Some(value)),
        BodyOutcome::Failed(error) if is_effect => activation.effect_failed(error),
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
