//! Shutting the root down: the one teardown that belongs to no node.

use std::{mem, sync::Arc};

use once_cell::sync::OnceCell;

use super::{Aftermath, Graph};
use crate::{
    InverseFailure, State, UnloadError,
    effect::unload::teardown,
    engine::job::Job,
    scope::owner::{Flag, Owner},
    sync::{Mutex, Signal},
};

/// One shutdown, shared by everyone who asked for it.
pub(crate) struct Closing {
    pub(crate) root: Arc<Owner>,
    pub(crate) failures: Mutex<Vec<InverseFailure>>,
    pub(crate) outcome: OnceCell<Result<(), UnloadError>>,
    pub(crate) done: Mutex<Signal>,
}

impl Graph {
    /// Starts to undo the root's effects, or joins the shutdown that is under way.
    pub(crate) fn close(&mut self, root: &Arc<Owner>) -> Arc<Closing> {
        if let Some(closing) = &self.closing {
            return Arc::clone(closing);
        }
        let (failures, outcome, done) = <_>::default();
        let closing = Arc::new(Closing { root: Arc::clone(root), failures, outcome, done });
        self.closing = Some(Arc::clone(&closing));
        if self.abandoned {
            self.closed();
            return closing;
        }
        if root.mark_leaving() {
            self.aftermath.push(Aftermath::AnnounceLeaving(Arc::clone(root)));
        }
        root.set(Flag::Landed);
        root.set(Flag::Released);
        self.schedule(Job::Resume { owner: Arc::clone(root), machine: teardown(root) });
        closing
    }

    /// Keeps the root closed after the shutdown that follows.
    pub(crate) fn seal(&mut self) {
        self.sealed = true;
    }

    /// The root's last effect has been undone.
    pub(crate) fn closed(&mut self) {
        let Some(closing) = self.closing.take() else { return };
        closing.outcome.get_or_init(|| match self.abandoned {
            true => Err(UnloadError::Abandoned),
            false => UnloadError::unless_empty(closing.failures.lock().clone()),
        });
        if self.sealed {
            self.watchers.clear();
        } else {
            closing.root.reopen();
        }
        self.wake_later(closing.done.lock().take());
        self.drop_later(closing);
    }

    /// Gives up on every fiber, and returns the owners whose effects are left to drop.
    pub(crate) fn abandon(&mut self) -> Vec<Arc<Owner>> {
        (self.sealed, self.abandoned, self.has_driver) = (true, true, false);
        let mut owners: Vec<_> = self.root.upgrade().into_iter().collect();
        for ix in self.nodes.indices().collect::<Vec<_>>() {
            self.nodes[ix].fiber.note(|notes| notes.abandoned = true);
            self.set_state(ix, State::Disposed);
            owners.extend(self.nodes[ix].activation.take());
        }
        // Consumers began after their providers, and mostly were mounted after them too.
        owners.sort_by_key(|owner| owner.fiber.id);
        let leftovers = (mem::take(&mut self.nodes), mem::take(&mut self.jobs));
        self.drop_later(Arc::new(Mutex::new(leftovers)));
        (self.slots, self.slot_of, self.busy) = <_>::default();
        self.closed();
        self.watchers.clear();
        owners
    }
}
