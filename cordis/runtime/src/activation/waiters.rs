//! Those who wait on an activation: for a record to end, for it to leave, or for its timers to end.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use tokio::sync::futures::OwnedNotified;

use crate::{
    activation::{Activation, nested::PendingReply, records::Record, state::Flags},
    model::failures::InverseFailure,
    support::{ordered_list::Position, sync::Signal},
};

/// Those who wait on an activation, and what is kept for them.
#[derive(Default)]
pub(crate) struct Waiters {
    /// Fired when the record at that position has ended.
    pub(super) record_ended: BTreeMap<Position, Signal>,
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

    pub(crate) fn listen_for_leaving(&self) -> Option<OwnedNotified> {
        let mut locked = self.state.lock();
        if self.state.watch(&mut locked).is_leaving() {
            return None;
        }
        Some(self.state.records(&mut locked).waiters().leaving.listen())
    }

    pub(crate) fn listen_for_end_of_timers(self: &Arc<Self>) -> Option<OwnedNotified> {
        let ended = self.with_waiters(|waiters| waiters.timers_ended.listen());
        (!self.watch_timers(Flags::have_timers_ended)).then_some(ended)
    }

    pub(crate) fn listen_for_stall(self: &Arc<Self>) -> Option<OwnedNotified> {
        let stalled = self.with_waiters(|waiters| waiters.stalled.listen());
        (!self.watch_timers(Flags::is_stalled)).then_some(stalled)
    }

    /// An effect shares the fate of the activations around it in its fiber, so this asks them all to
    /// notify. Returns whether any is `there_already`.
    fn watch_timers(self: &Arc<Self>, there_already: fn(Flags) -> bool) -> bool {
        for activation in self.with_ancestors() {
            if there_already(activation.state.watch_timers()) {
                return true;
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
