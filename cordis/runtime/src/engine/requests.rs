//! What a handle can ask of its fiber.

use std::sync::Arc;

use crate::{
    engine::{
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

    pub(crate) fn update(self: &Arc<Self>, config: Arc<dyn AnyConfig>) {
        let requester = Requester::of(self);
        self.engine.apply(|state| {
            let has_hook = self.read_extras(|extras| !extras.update_hooks.is_empty());
            let has_hook = has_hook.unwrap_or(false);
            // A new config from outside is always tried at once, and a hook needs no restart.
            let is_in_place = has_hook && self.state() == State::Active;
            let is_counted = requester != Requester::Other && !is_in_place;
            let pace = if is_counted { state.pace(self, requester) } else { Pace::AtOnce };
            state.graph.update(self, Config::Shared(config), has_hook);
            if pace == Pace::Slowed {
                state.slow_down(self);
            }
        });
    }

    /// Whether its body is setting the config that it has. Restarting for that would never end.
    pub(crate) fn is_own_body_repeating(self: &Arc<Self>, config: &Arc<dyn AnyConfig>) -> bool {
        if Requester::of(self) != Requester::OwnBody {
            return false;
        }
        let current = self.engine.lock().graph.node_mut(self).map(|node| node.config.clone());
        match current {
            Some(Config::Shared(current)) => {
                let compare = self.read_extras(|extras| extras.is_same_config.clone()).flatten();
                current.is_same(&**config)
                    || compare.is_some_and(|is_same| is_same(current, Arc::clone(config)))
            }
            Some(Config::Unit(_)) => true,
            None => false,
        }
    }
}
