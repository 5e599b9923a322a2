//! What can be asked of the graph: O-Insert and O-Retire (4.2.1), and revisions (4.4).

use std::{mem, sync::Arc};

use crate::{
    lifecycle::{
        Graph,
        hooks::{Hooks, MountedFiber},
        node::{Node, NodeIndex},
    },
    model::{
        error::{Error, Result},
        failures::MountError,
        state::State,
    },
};

impl<H: Hooks> Graph<H> {
    /// O-Insert. `adopt` records its inverse with the parent (Definition 52), or refuses to.
    pub(crate) fn insert(
        &mut self,
        fiber: &H::Fiber,
        parent: &H::Fiber,
        config: H::Config,
        adopt: impl FnOnce() -> bool,
    ) -> Result<(), MountError> {
        if let Err(refusal) = self.check_single_provider(fiber) {
            self.hooks.drop_config_later(config);
            return Err(refusal);
        }
        // A cycle can only be looked for once the edges are there.
        let ix = self.link(fiber, self.find(parent), config);
        let cycle = match self.admissible_cycle(ix) {
            Ok(cycle) => cycle,
            Err(cycle) => {
                self.unlink(ix);
                return Err(MountError::Cycle(cycle));
            }
        };
        if !adopt() {
            self.unlink(ix);
            return Err(MountError::Inactive);
        }
        self.hooks.state_changed(fiber, None, State::Pending);
        for member in cycle {
            self.set_cyclic(member, true);
            self.mark_stale(member);
        }
        self.dirty.push_back(ix);
        Ok(())
    }

    /// A key has one provider in a realm, not counting those that are about to be removed.
    fn check_single_provider(&self, fiber: &H::Fiber) -> Result<(), MountError> {
        let provides = fiber.manifest().provides;
        for (index, provision) in provides.iter().enumerate() {
            let service = provision.key;
            let realm = fiber.realm(service.type_id);
            let holder = match self.holder(service.type_id, &realm) {
                Some(other) if !self.will_be_removed(other) => self.nodes[other].fiber.name(),
                // Two parameters of a generic component can turn out to be one type.
                _ if provides[..index].iter().any(|earlier| earlier.key == service) => fiber.name(),
                _ => continue,
            };
            let component = fiber.manifest().name;
            return Err(MountError::AlreadyProvided { component, service, realm, holder });
        }
        Ok(())
    }

    /// O-Retire, which is the paper's word for disposing.
    pub(crate) fn retire(&mut self, fiber: &H::Fiber) {
        let Some(ix) = self.find(fiber) else { return };
        if mem::replace(&mut self.nodes[ix].retired, true) {
            return;
        }
        self.bring_to_foreground(ix);
        self.mark_stale(ix);
        if self.nodes[ix].cyclic {
            for freed in self.freed_by_retiring(ix) {
                self.set_cyclic(freed, false);
                self.dirty.push_back(freed);
            }
        }
    }

    pub(crate) fn is_retired(&self, fiber: &H::Fiber) -> bool {
        self.find(fiber).is_some_and(|ix| self.nodes[ix].retired)
    }

    /// A revision that changes nothing but the outcome.
    pub(crate) fn restart(&mut self, fiber: &H::Fiber) {
        let Some(ix) = self.find(fiber) else { return };
        self.start_afresh(ix);
        self.mark_stale(ix);
    }

    /// A restart of a fiber that has unloaded with an error, after which that still counts.
    pub(crate) fn retry(&mut self, fiber: &H::Fiber, in_background: bool) {
        let Some(ix) = self.find(fiber) else { return };
        debug_assert!(!self.nodes[ix].state.is_transition(), "a retry waits for the unloading");
        self.nodes[ix].in_background = in_background;
        self.set_error(ix, None);
        self.mark_stale(ix);
    }

    /// The raise of 4.4, from outside the body: the activation leaves, and the error stays.
    pub(crate) fn fail(&mut self, fiber: &H::Fiber, error: Error) {
        let is_running = |node: &Node<H>| node.activation.is_some() && !node.stale;
        match self.find(fiber).filter(|&ix| is_running(&self.nodes[ix])) {
            Some(ix) => {
                self.set_error(ix, Some(error));
                self.mark_stale(ix);
            }
            None => self.hooks.drop_later(Arc::new(error)),
        }
    }

    /// Keeps a fiber that has just been asked to restart from loading, until it is retried.
    pub(crate) fn hold(&mut self, fiber: &H::Fiber, error: Error) {
        let Some(ix) = self.find(fiber) else { return self.hooks.drop_later(Arc::new(error)) };
        self.set_error(ix, Some(error));
        if self.nodes[ix].activation.is_none() {
            self.hooks.unloaded_with_error(fiber);
        }
    }

    pub(super) fn start_afresh(&mut self, ix: NodeIndex) {
        self.set_error(ix, None);
        self.bring_to_foreground(ix);
        self.hooks.starts_afresh(&self.nodes[ix].fiber);
    }

    fn set_error(&mut self, ix: NodeIndex, error: Option<Error>) {
        if let Some(earlier) = mem::replace(&mut self.nodes[ix].error, error.map(Arc::new)) {
            self.hooks.drop_later(earlier);
        }
    }

    /// A revision of the config. An active fiber with an update hook is asked before it restarts.
    pub(crate) fn update(&mut self, fiber: &H::Fiber, config: H::Config, has_hook: bool) {
        let Some(ix) = self.find(fiber) else { return self.hooks.drop_config_later(config) };
        let node = &mut self.nodes[ix];
        let replaced = mem::replace(&mut node.config, config);
        match &node.activation {
            Some(activation) if has_hook && node.state == State::Active => {
                node.pending_updates += 1;
                self.busy += 1;
                self.hooks.offer_update(activation, node.config.clone());
            }
            _ => self.restart(fiber),
        }
        self.hooks.drop_config_later(replaced);
    }

    /// The update hook has answered. A fiber's jobs run in order, so it is still the same activation.
    pub(crate) fn updated(&mut self, fiber: &H::Fiber, applied: bool) {
        let Some(ix) = self.find(fiber) else { return };
        let node = &mut self.nodes[ix];
        node.pending_updates -= 1;
        self.busy -= 1;
        self.hooks.wake_later(node.changed.take());
        if !applied {
            // It may have failed meanwhile, which says nothing of this config.
            self.restart(fiber);
        }
    }

    /// Records that a fiber's target view has changed.
    pub(super) fn mark_stale(&mut self, ix: NodeIndex) {
        let node = &mut self.nodes[ix];
        if let Some(activation) = &node.activation
            && !mem::replace(&mut node.stale, true)
        {
            self.hooks.leave(activation);
        }
        let queue = if node.state == State::Active { &mut self.leaving } else { &mut self.dirty };
        queue.push_back(ix);
    }
}
