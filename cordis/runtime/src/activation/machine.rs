//! Polling the machine of an activation, and acting on what it has done.

use std::{
    future::poll_fn,
    sync::Arc,
    task::{Context, Poll, Waker, ready},
};

use futures_util::future::BoxFuture;

use crate::{
    activation::{
        Activation,
        budget::poll_yield,
        current::{self, Letter},
        frame::{BodyOutcome, Frame, load_effect},
        teardown::{Loaded, Unloaded, records_only},
        time_limit::TimeLimit,
    },
    engine::{job::Progress, supervisor::notices::Notice, watchdog},
    model::{
        error::Error,
        failures::{Inactive, NotReady, Overrun, TimedOut},
        provided::Provisions,
        unwind::{discard, log},
    },
};

/// A body and its teardown. Boxing it is the only type erasure that an activation goes through.
pub type Machine = BoxFuture<'static, Unloaded>;

/// Polls `machine` for a job, and returns what the engine must be told.
#[must_use]
pub(crate) fn run(activation: &Arc<Activation>, machine: Machine) -> Option<Progress> {
    match poll_once(activation, machine) {
        Polled::Ready(progress) => progress,
        Polled::Pending { machine, .. } => Some(Progress::Waiting(machine)),
    }
}

/// Runs an effect's machine: here while it never waits, and then on a task of its own.
/// Returns whether it has parked or ended.
pub(crate) fn run_effect(effect: &Arc<Activation>, machine: Machine) -> bool {
    let Polled::Pending { machine, .. } = poll_once(effect, machine) else { return true };
    spawn(effect, machine);
    false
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
    Pending {
        machine: Machine,
        is_new_step: bool,
    },
}

/// If this is pending, the next poll registers a real waker with whatever the machine waits for.
#[inline]
fn poll_once(activation: &Arc<Activation>, machine: Machine) -> Polled {
    poll(activation, machine, None, &mut Context::from_waker(Waker::noop()))
}

/// Goes on with a machine that has to wait, on a task of its own.
pub(crate) fn spawn(activation: &Arc<Activation>, machine: Machine) {
    let mut task =
        MachineTask { machine: Some(machine), limit: TimeLimit::new(Arc::clone(activation)) };
    activation.engine().spawn_guarded(poll_fn(move |cx| task.poll(cx)));
}

struct MachineTask {
    /// `None` once it has parked or ended.
    machine: Option<Machine>,
    limit: TimeLimit,
}

impl MachineTask {
    fn poll(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        if self.poll_machine(None, cx).is_ready() {
            return Poll::Ready(());
        }
        let overdue = Box::new(Letter::Overdue(ready!(self.limit.poll_overdue(cx))));
        if self.poll_machine(Some(overdue), cx).is_ready() {
            return Poll::Ready(());
        }
        // The next poll starts the next step's time. There is none if a hand-written effect has ignored
        // the letter, by waiting outside its body and its inverses.
        if self.limit.has_begun() { Poll::Pending } else { poll_yield(cx) }
    }

    fn poll_machine(&mut self, letter: Option<Box<Letter>>, cx: &mut Context<'_>) -> Poll<()> {
        let Some(machine) = self.machine.take() else { return Poll::Ready(()) };
        let activation = self.limit.activation();
        // Here it holds up no other fiber, so a warning afterwards is enough.
        match watchdog::warn_if_slow(&activation.fiber, || poll(activation, machine, letter, cx)) {
            Polled::Pending { machine, is_new_step } => {
                self.machine = Some(machine);
                if is_new_step {
                    self.limit.next_step();
                }
                return Poll::Pending;
            }
            Polled::Ready(Some(progress)) => {
                activation.engine().apply(|state| state.record(activation, progress));
            }
            Polled::Ready(None) => {}
        }
        Poll::Ready(())
    }
}

fn poll(
    activation: &Arc<Activation>,
    mut machine: Machine,
    mut letter: Option<Box<Letter>>,
    cx: &mut Context<'_>,
) -> Polled {
    loop {
        let (polled, reply) =
            current::enter_machine(activation, letter.take(), || machine.as_mut().poll(cx));
        let progress =
            if reply.has_body_ended { body_ended(activation, reply.letter) } else { None };
        machine = match polled {
            // The graph hears only now, so a snapshot always finds an active fiber's frame.
            Ok(Poll::Pending) if reply.wants_to_park => match activation.state.park(machine) {
                Some(machine) => machine,
                None => return Polled::Ready(progress),
            },
            Ok(Poll::Pending) => {
                return Polled::Pending { machine, is_new_step: reply.has_new_step };
            }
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

#[inline]
fn body_ended(activation: &Arc<Activation>, letter: Option<Box<Letter>>) -> Option<Progress> {
    if let Some(letter) = letter
        && let Letter::Outcome(outcome) = *letter
    {
        return body_ended_with(activation, outcome);
    }
    if activation.effect.is_some() {
        activation.effect_returned(None);
        return None;
    }
    Some(Progress::BodyEnded(Ok(Provisions::default())))
}

fn body_ended_with(activation: &Arc<Activation>, outcome: BodyOutcome) -> Option<Progress> {
    let error = match outcome {
        BodyOutcome::Provided(provisions) => return Some(Progress::BodyEnded(Ok(provisions))),
        BodyOutcome::Returned(value) => {
            activation.effect_returned(Some(value));
            return None;
        }
        BodyOutcome::Failed(error) => error,
        BodyOutcome::Stopped => Inactive.into(),
        BodyOutcome::TimedOut(error) => body_timed_out(activation, error),
    };
    if activation.effect.is_some() {
        activation.effect_failed(error);
        return None;
    }
    let error = error.or_not_ready();
    log_failed_body(activation, &error);
    Some(Progress::BodyEnded(Err(error)))
}

/// Returns the error that the body ends with.
fn body_timed_out(activation: &Arc<Activation>, error: TimedOut) -> Error {
    if error.overrun != Overrun::Load {
        // It was holding up an unloading, so it is those who wait for that who are told.
        activation.report(error.location, error.into());
        return Inactive.into();
    }
    if activation.effect.is_none() {
        activation.time_out_load();
    }
    error.into()
}

fn log_failed_body(activation: &Activation, error: &Error) {
    if !activation.is_leaving() {
        activation.fiber.log(&Notice::Failed(error.clone()));
    } else if !error.is::<NotReady>() && !error.is_refusal() {
        let _span = activation.fiber.enter_span();
        let name = activation.fiber.manifest.name;
        log(|| tracing::warn!("`{name}` gave up a load that was no longer wanted: {error:#}"));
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
