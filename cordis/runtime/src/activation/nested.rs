//! An `#[effect]`: an activation inside another, whose outcome goes to a `Setup`.

use std::{
    any::Any,
    panic::Location,
    sync::Arc,
    task::{Context, Poll, Waker},
};

use crate::{
    activation::{Activation, Place, current, machine},
    engine::job::{Job, Work},
    lifecycle::hooks::ProvidedValues,
    model::{
        error::{Error, Result},
        failures::{Inactive, InverseFailure, UnloadError},
        key::without_paths,
        unwind::{discard, log},
    },
};

/// What an activation has in addition when it is an effect.
pub(crate) struct EffectSite {
    pub(crate) place: Place,
    pub(crate) at: &'static Location<'static>,
    /// A function, which is half the size of a string.
    pub(crate) name: fn() -> &'static str,
}

/// The value or the error of an effect's body.
pub(crate) type EffectOutcome = Result<Box<dyn Any + Send>>;

/// An effect's outcome on its way to the `Setup`.
#[derive(Default)]
pub(super) struct PendingReply {
    /// Stays `None` for `()`, so that most effects allocate nothing for it.
    outcome: Option<EffectOutcome>,
    waker: Option<Waker>,
}

impl Activation {
    /// `None` stands for `()`.
    pub(super) fn effect_returned(&self, value: Option<Box<dyn Any + Send>>) {
        if let Some(value) = value {
            self.keep_outcome(Ok(value));
        }
        self.reply();
    }

    pub(super) fn effect_failed(self: &Arc<Self>, error: Error) {
        self.keep_outcome(Err(error));
        if self.is_leaving() {
            // It is undone in its turn, and the body that awaits it may have to end before that.
            self.reply();
        } else {
            // The error is held back until what the body did has been undone.
            self.leave();
            self.start_undoing();
        }
    }

    /// The effect never started, because its owner is leaving.
    pub(crate) fn effect_refused(&self) {
        self.keep_outcome(Err(Inactive.into()));
        self.reply();
    }

    pub(crate) fn effect_unloaded(&self) {
        let place = self.place();
        if let Some(owner) = place.owner.upgrade() {
            owner.remove_record(place.position).fire();
        }
        let flags = self.state.get();
        if !flags.has_body_ended() {
            self.keep_outcome(Err(Inactive.into()));
        }
        if !flags.has_replied() {
            self.reply();
        }
    }

    pub(crate) fn dispose_effect(self: Arc<Self>) {
        self.leave();
        let engine = Arc::clone(self.engine());
        engine.schedule(Job { activation: self, work: Work::Undo(ProvidedValues::new()) });
    }

    /// Undoes it as a step of its owner's teardown, without a trip through the queue.
    /// Returns whether it has ended already.
    pub(super) fn undo_with_owner(self: &Arc<Self>) -> bool {
        if current::is_deep() {
            Arc::clone(self).dispose_effect();
            return false;
        }
        self.leave();
        self.start_undoing();
        // A machine that is undoing does not park again.
        self.state.unpark().is_some_and(|machine| machine::run_effect(self, machine))
    }

    /// The inverses that failed while it was being undone.
    pub(crate) fn effect_failures(&self) -> Result<Vec<InverseFailure>, UnloadError> {
        let outcome = self.read_records(|records| match &records.waiters {
            Some(waiters) if waiters.is_abandoned => Err(UnloadError::Abandoned),
            Some(waiters) => Ok(waiters.failures.clone()),
            None => Ok(Vec::new()),
        });
        outcome.unwrap_or(Ok(Vec::new()))
    }

    pub(crate) fn effect_label(&self) -> String {
        let name = self.effect.as_ref().map_or("", |effect| (effect.name)());
        format!("effect {}", without_paths(name))
    }

    pub(crate) fn poll_outcome(&self, cx: &mut Context<'_>) -> Poll<EffectOutcome> {
        if !self.state.get().has_replied() {
            let waker = cx.waker().clone();
            let mut locked = self.state.lock();
            if !self.state.watch().has_replied() {
                let reply = &mut self.state.records(&mut locked).waiters().reply;
                let _dropped_after_the_lock = reply.waker.replace(waker);
                drop(locked);
                return Poll::Pending;
            }
        }
        Poll::Ready(self.take_outcome().unwrap_or_else(|| Ok(Box::new(()))))
    }

    /// Its `Setup` has been dropped. If the outcome is not there yet, [`reply`](Self::reply) logs it.
    pub(crate) fn setup_dropped(&self) {
        if self.state.get().has_replied() || self.state.drop_setup().has_replied() {
            self.log_unread_outcome();
        }
    }

    fn reply(&self) {
        let before = self.state.reply();
        if before.is_setup_dropped() {
            self.log_unread_outcome();
        } else if before.is_watched()
            && let Some(waker) = self.take_from_reply(|reply| reply.waker.take())
        {
            waker.wake();
        }
    }

    fn keep_outcome(&self, outcome: EffectOutcome) {
        let earlier = self.with_waiters(|waiters| waiters.reply.outcome.replace(outcome));
        discard(earlier);
    }

    fn take_outcome(&self) -> Option<EffectOutcome> {
        self.take_from_reply(|reply| reply.outcome.take())
    }

    fn take_from_reply<T>(&self, take: impl FnOnce(&mut PendingReply) -> Option<T>) -> Option<T> {
        if !self.state.get().has_records() {
            return None;
        }
        take(&mut self.state.lock().records.as_mut()?.waiters.as_mut()?.reply)
    }

    fn log_unread_outcome(&self) {
        let Some(outcome) = self.take_outcome() else { return };
        if let Err(error) = &outcome
            && !error.is_refusal()
        {
            let _span = self.fiber.enter_span();
            log(|| tracing::error!("an effect that nobody awaited failed: {error:#}"));
        }
        discard(outcome);
    }
}
