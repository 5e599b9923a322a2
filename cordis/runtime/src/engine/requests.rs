//! What a handle can ask of its fiber.

use std::sync::Arc;

use crate::{
    engine::{
        EngineState,
        entry::Keeper,
        fiber::FiberCell,
        job::{AnyConfig, Config},
        supervisor::storms::{Pace, Requester},
    },
    model::state::State,
};

impl FiberCell {
    pub(crate) fn dispose(self: &Arc<Self>) {
        self.engine.apply(|state| {
            state.driver.note_request();
            state.graph.retire(self);
        });
    }

    /// [`dispose`](Self::dispose) for a handle. The loader hears of it, if this is an entry.
    #[inline]
    pub(crate) fn dispose_by_handle(self: &Arc<Self>) {
        let Some(keeper) = self.keeper() else { return self.dispose() };
        self.engine.apply(|state| {
            if state.is_staying(self) {
                self.with_entry(|entry| entry.own_edits.is_disposed = true);
            }
            state.graph.retire(self);
        });
        keeper.wake();
    }

    pub(crate) fn restart(self: &Arc<Self>) {
        let requester = Requester::of(self);
        self.engine.apply(|state| {
            let pace = state.pace(self, requester);
            if pace != Pace::WithRetry {
                state.graph.restart(self);
            }
            if pace == Pace::Slowed {
                state.slow_down(self);
            }
        });
    }

    /// For a handle. The loader hears of it, if this is an entry.
    pub(crate) fn update(self: &Arc<Self>, config: Arc<dyn AnyConfig>) {
        let requester = Requester::of(self);
        if requester == Requester::OwnBody && self.has_config(&config) {
            // Restarting for that would never end.
            return;
        }
        let keeper = self.keeper();
        self.engine.apply(|state| {
            if keeper.is_some() {
                state.note_own_update(self, &config);
            }
            let has_hook = self.has_update_hook();
            // A new config from outside is always tried at once, and a hook needs no restart.
            let is_in_place = has_hook && self.state() == State::Active;
            let is_counted = requester != Requester::Other && !is_in_place;
            let pace = if is_counted { state.pace(self, requester) } else { Pace::AtOnce };
            state.graph.update(self, Config::Shared(config), has_hook);
            if pace == Pace::Slowed {
                state.slow_down(self);
            }
        });
        if let Some(keeper) = keeper {
            keeper.wake();
        }
    }

    pub(crate) fn has_update_hook(&self) -> bool {
        self.read_extras(|extras| !extras.update_hooks.is_empty()).unwrap_or(false)
    }

    #[inline]
    pub(super) fn keeper(&self) -> Option<Arc<dyn Keeper>> {
        self.read_extras(|extras| extras.entry.as_ref()?.keeper.clone())?
    }

    /// Whether its config is known to equal `config`.
    fn has_config(self: &Arc<Self>, config: &Arc<dyn AnyConfig>) -> bool {
        let current = self.engine.lock().graph.node_mut(self).map(|node| node.config.clone());
        match current {
            Some(Config::Shared(current)) => {
                let current = current.made().unwrap_or(current);
                current.is_same(&**config).unwrap_or_else(|| {
                    self.keeper().is_some_and(|it| it.is_same(current, Arc::clone(config)))
                })
            }
            Some(Config::Unit(_)) => true,
            None => false,
        }
    }
}

impl EngineState {
    /// One that has been disposed no longer speaks for its entry.
    pub(crate) fn is_staying(&self, fiber: &Arc<FiberCell>) -> bool {
        self.graph.find(fiber).is_some() && !self.graph.is_retired(fiber)
    }

    fn note_own_update(&mut self, fiber: &Arc<FiberCell>, new: &Arc<dyn AnyConfig>) {
        if !self.is_staying(fiber) {
            return;
        }
        let current = self.graph.node_mut(fiber).map(|node| node.config.clone());
        let Some(Config::Shared(current)) = current else { return };
        fiber.with_entry(|entry| {
            // The config that this drops is also the node's, which is dropped after the lock.
            let before = entry.own_edits.update.take().map_or(current, |(before, _)| before);
            entry.own_edits.update = Some((before, Arc::clone(new)));
        });
    }

    pub(super) fn hook_answered(&mut self, fiber: &Arc<FiberCell>, applied: bool) {
        // The restart takes the error away, so a task that updates and then fails could loop.
        let has_error = self.graph.node_mut(fiber).is_some_and(|node| node.error.is_some());
        let is_counted = has_error && !applied;
        let pace = if is_counted { self.pace(fiber, Requester::OwnTask) } else { Pace::AtOnce };
        self.graph.updated(fiber, applied);
        if pace == Pace::Slowed {
            self.slow_down(fiber);
        }
    }
}
