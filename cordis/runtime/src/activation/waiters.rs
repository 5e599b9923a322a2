//! Those who wait on an activation: for a record to end, for it to leave, or for its timers to end.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use tokio::sync::futures::OwnedNotified;

use crate::{
    activation::{
        Activation,
        nested::PendingReply,
        records::Record,
        state::{ActivationState, Flags},
    },
    model::failures::InverseFailure,
    support::{ordered_list::Position, sync::Signal},
};

/// Those who wait on an activation, and what is kept for them.
#[derive(Default)]
pub(crate) struct Waiters {
    /// Fired when the record at that position has ended.
    pub(super) record_ended: BTreeMap<Position, Signal>,
    /// Fired to drop the code that keeps the record at that position from ending. `None` once it was.
    pub(super) record_cancelled: BTreeMap<Position, Option<Signal>>,
    leaving: Signal,
    timers_ended: Signal,
    stalled: Signal,
    /// The tasks to which a timer has said that it has ended.
    pub(crate) told_tasks: BTreeSet<Position>,
    pub(super) reply: PendingReply,
    /// An effect's failed inverses. Those of a fiber are kept by the fiber.
    pub(crate) failures: Vec<InverseFailure>,
    /// It is an effect whose inverses were dropped without running.
    pub(crate) is_abandoned: bool,
}

/// Each `listen_` method returns `None` if what it would wait for has happened already.
impl Activation {
    pub(crate) fn listen_for_end(&self, position: Position) -> Option<OwnedNotified> {
        let mut locked = self.state.lock();
        let records = locked.records.as_mut()?;
        records.list.get(position)?;
        Some(records.waiters().record_ended.entry(position).or_default().listen())
    }

    /// For code of the resource at `position` that can be dropped, if it passes a time limit.
    pub(crate) fn listen_for_cancel(&self, position: Position) -> Option<OwnedNotified> {
        let mut locked = self.state.lock();
        let records = locked.records.as_mut()?;
        records.list.get(position)?;
        let signal = records.waiters().record_cancelled.entry(position);
        Some(signal.or_insert_with(|| Some(Signal::default())).as_mut()?.listen())
    }

    /// The caller fires the signal.
    #[must_use]
    pub(super) fn cancel_record(&self, position: Position) -> Signal {
        let signal = self.with_waiters(|waiters| waiters.record_cancelled.insert(position, None));
        signal.flatten().unwrap_or_default()
    }

    pub(crate) fn listen_for_leaving(self: &Arc<Self>) -> Option<OwnedNotified> {
        let leaving = self.with_waiters(|waiters| waiters.leaving.listen());
        (!self.watch_up_to_fiber(ActivationState::watch, Flags::is_leaving)).then_some(leaving)
    }

    pub(crate) fn listen_for_end_of_timers(self: &Arc<Self>) -> Option<OwnedNotified> {
        let ended = self.with_waiters(|waiters| waiters.timers_ended.listen());
        let has_happened =
            self.watch_up_to_fiber(ActivationState::watch_timers, Flags::have_timers_ended);
        (!has_happened).then_some(ended)
    }

    pub(crate) fn listen_for_stall(self: &Arc<Self>) -> Option<OwnedNotified> {
        let stalled = self.with_waiters(|waiters| waiters.stalled.listen());
        (!self.watch_up_to_fiber(ActivationState::watch_timers, Flags::is_stalled))
            .then_some(stalled)
    }

    /// An effect shares the fate of the activations around it in its fiber, so this asks them all to
    /// notify. Returns whether what is watched for `has_happened` to any.
    fn watch_up_to_fiber(
        self: &Arc<Self>,
        watch: fn(&ActivationState) -> Flags,
        has_happened: fn(Flags) -> bool,
    ) -> bool {
        for activation in self.with_ancestors() {
            let flags = watch(&activation.state);
            if has_happened(flags) {
                return true;
            }
            if flags.is_leaving() && !self.state.get().is_leaving() {
                // It began to leave while nobody watched, so its effects have not been told.
                activation.notify_watchers();
            }
            if activation.effect.is_none() {
                break;
            }
        }
        false
    }

    /// Its teardown has to wait for user code, and so does each teardown that is waiting for it.
    pub(crate) fn stall(self: &Arc<Self>) {
        for activation in self.with_ancestors() {
            let flags = activation.state.get();
            if !flags.is_undoing() || flags.is_stalled() {
                break;
            }
            if activation.state.stall().has_timers() {
                activation.notify_watchers();
            }
        }
    }

    /// Tells its waiters, and its effects and theirs at any depth, how far it has left.
    pub(crate) fn notify_watchers(self: &Arc<Self>) {
        let mut watched = Vec::new();
        let mut next = Some((Arc::clone(self), self.state.get()));
        while let Some((activation, outer)) = next {
            let mut locked = activation.state.lock();
            let own = activation.state.get();
            if activation.is_root() && !own.is_leaving() {
                // It has reopened since, and what it owns now is staying.
                return;
            }
            // What is passed inwards is whichever has got further.
            let progress = |it: &Flags| (it.is_stalled(), it.have_timers_ended(), it.is_leaving());
            let flags = std::cmp::max_by_key(outer, own, progress);
            let mut signals: [Signal; 3] = Default::default();
            if let Some(records) = &mut locked.records {
                for record in records.list.values() {
                    if let Record::Effect(effect) = record
                        && effect.state.leave().is_watched()
                    {
                        watched.push((Arc::clone(effect), flags));
                    }
                }
                if let Some(waiters) = &mut records.waiters {
                    signals = waiters.take_due(flags);
                }
            }
            drop(locked);
            signals.into_iter().for_each(Signal::fire);
            next = watched.pop();
        }
    }

    pub(crate) fn with_waiters<T>(&self, access: impl FnOnce(&mut Waiters) -> T) -> T {
        access(self.state.records(&mut self.state.lock()).waiters())
    }
}

impl Waiters {
    fn take_due(&mut self, flags: Flags) -> [Signal; 3] {
        let take_if =
            |is_due, signal: &mut Signal| if is_due { signal.take() } else { Signal::default() };
        [
            take_if(flags.is_leaving(), &mut self.leaving),
            take_if(flags.have_timers_ended(), &mut self.timers_ended),
            take_if(flags.is_stalled(), &mut self.stalled),
        ]
    }
}
