//! The steps that the graph takes unprompted (4.2.2), and O-Remove.
//!
//! L-Iter is missing because it changes nothing here: it is a `Boundary` that finds its activation
//! not stale. L-Unload spans an interval, from [`Graph::l_unload`] to [`Graph::unloaded`].

use std::{collections::VecDeque, mem, sync::Arc};

use crate::{
    lifecycle::{
        Graph,
        hooks::{CommittedView, Hooks, ProvidedValues},
        node::NodeIndex,
    },
    model::{error::Result, provided::Provisions, state::State},
};

impl<H: Hooks> Graph<H> {
    /// Takes every step that is enabled. A worklist, so the depth of the graph costs no stack.
    #[inline]
    pub(crate) fn advance(&mut self) {
        if !self.leaving.is_empty() || !self.dirty.is_empty() {
            self.take_steps();
        }
    }

    fn take_steps(&mut self) {
        while let Some(ix) = self.leaving.pop_front().or_else(|| self.dirty.pop_front()) {
            self.step(ix);
        }
        // One wide change should not keep its memory for good.
        if self.dirty.capacity() + self.leaving.capacity() > 1024 {
            self.dirty = VecDeque::new();
            self.leaving = VecDeque::new();
        }
    }

    fn step(&mut self, ix: NodeIndex) {
        let Some(node) = self.nodes.get(ix) else { return };
        match (node.activation.is_some(), node.state) {
            (true, State::Active) if node.stale => self.l_leave(ix),
            (true, State::Unloading) if node.dependent_count == 0 && !node.undoing => {
                self.l_unload(ix)
            }
            (true, _) => {}
            (false, _) if node.retired => self.o_remove(ix),
            (false, _) if node.failure().is_some() => self.set_state(ix, State::Failed),
            (false, _) if node.error.is_none() && self.has_target(ix) => self.l_begin(ix),
            (false, _) => self.set_state(ix, State::Pending),
        }
    }

    /// Whether it ought to be running (Definition 53), and nothing stands in its way.
    fn has_target(&self, ix: NodeIndex) -> bool {
        let node = &self.nodes[ix];
        !node.cyclic
            && !self.is_dry_run
            && node
                .dependencies
                .iter()
                .all(|dependency| dependency.optional || self.provider(dependency.slot).is_some())
            && node
                .provisions
                .iter()
                .all(|provision| self.slots[provision.slot].holders[0].node == ix)
            && !self.leaves_with_ancestor(ix)
            && self.predecessor(ix).is_none()
    }

    /// Whether it is about to be retired, so that loading it would be wasted work. A parent that is
    /// loading may be waiting for it, and a step in flight has to be able to finish.
    pub(crate) fn leaves_with_ancestor(&self, ix: NodeIndex) -> bool {
        let node = &self.nodes[ix];
        (node.ancestor_unloading || self.is_shutting_down)
            && node.parent.is_none_or(|parent| self.nodes[parent].state != State::Loading)
    }

    fn start_unloading(&mut self, ix: NodeIndex) {
        self.set_state(ix, State::Unloading);
        if self.nodes[ix].newest_child.is_none() {
            return;
        }
        let mut descendants = Vec::from_iter(self.children(ix));
        while let Some(descendant) = descendants.pop() {
            if !mem::replace(&mut self.nodes[descendant].ancestor_unloading, true) {
                descendants.extend(self.children(descendant));
            }
        }
    }

    /// Commits to the target view and starts the body.
    fn l_begin(&mut self, ix: NodeIndex) {
        let mut view = CommittedView::new();
        for index in 0..self.nodes[ix].dependencies.len() {
            let slot = self.nodes[ix].dependencies[index].slot;
            let (provider, value) = self.provider(slot).unzip();
            view.push(value.cloned());
            self.nodes[ix].dependencies[index].committed = provider;
            self.nodes[ix].dependencies[index].last_seen = provider;
            if let Some(provider) = provider {
                self.nodes[provider].dependent_count += 1;
            }
        }
        let node = &mut self.nodes[ix];
        node.activation = Some(self.hooks.start(&node.fiber, &node.config, view));
        self.set_state(ix, State::Loading);
    }

    /// The body is over: L-Finish, L-Divert, or the raise of 4.4.
    pub(crate) fn body_ended(&mut self, fiber: &H::Fiber, outcome: Result<Provisions>) {
        let Some(ix) = self.find(fiber) else { return self.hooks.drop_later(Arc::new(outcome)) };
        let node = &mut self.nodes[ix];
        debug_assert_eq!(node.state, State::Loading);
        match outcome {
            Ok(values) => {
                for (provision, value) in node.provisions.iter_mut().zip(values.0) {
                    provision.value = Some(value);
                }
            }
            Err(error) if !node.stale => node.error = Some(Arc::new(error)),
            // It failed against a view or config that is gone, which says nothing of the next.
            Err(error) => self.hooks.drop_later(Arc::new(error)),
        }
        if node.stale || node.error.is_some() { self.l_divert(ix) } else { self.l_finish(ix) }
    }

    /// Starts providing. Those who run without one of its services, which was optional, reload.
    fn l_finish(&mut self, ix: NodeIndex) {
        self.set_state(ix, State::Active);
        self.notify(ix, None);
        self.resume_postponed_retries(ix);
    }

    /// Gives up a load. It never provided, so no view names it.
    fn l_divert(&mut self, ix: NodeIndex) {
        self.mark_stale(ix);
        self.start_unloading(ix);
    }

    /// Stops providing, with every binding still in place for the teardown of its dependents.
    fn l_leave(&mut self, ix: NodeIndex) {
        self.start_unloading(ix);
        self.notify(ix, Some(ix));
        // Otherwise the last of its dependents to unload brings it up again.
        if self.nodes[ix].dependent_count == 0 {
            self.l_unload(ix);
        }
    }

    /// Marks stale the dependents of `ix` whose view of its services is `outdated` (Algorithm 3).
    #[inline]
    fn notify(&mut self, ix: NodeIndex, outdated: Option<NodeIndex>) {
        let mut any_not_ready = false;
        for provision in 0..self.nodes[ix].provisions.len() {
            let slot = self.nodes[ix].provisions[provision].slot;
            for dependent in 0..self.slots[slot].dependents.len() {
                let end = self.slots[slot].dependents[dependent];
                let node = &self.nodes[end.node];
                let dependency = node.dependencies[end.position as usize];
                if !node.awaits_other_providers() {
                    if dependency.committed == outdated {
                        self.mark_stale(end.node);
                    }
                } else if outdated.is_none() {
                    any_not_ready = true;
                } else if dependency.last_seen == outdated {
                    self.providers_changed(end.node);
                }
            }
        }
        if any_not_ready {
            self.retry_for_new_provider(ix);
        }
    }

    /// Lets the inverses run, now that nothing relies on it.
    fn l_unload(&mut self, ix: NodeIndex) {
        let node = &mut self.nodes[ix];
        node.undoing = true;
        if let Some(activation) = &node.activation {
            let mut values = ProvidedValues::new();
            for provision in &mut node.provisions {
                values.extend(provision.value.take());
            }
            self.hooks.undo(activation, values);
        }
    }

    /// The last inverse has run. Discards the committed view, which may release its providers.
    pub(crate) fn unloaded(&mut self, fiber: &H::Fiber) {
        let Some(ix) = self.find(fiber) else { return };
        let node = &mut self.nodes[ix];
        debug_assert!(node.undoing && node.dependent_count == 0);
        node.activation = None;
        node.stale = false;
        node.undoing = false;
        if node.error.is_some() {
            self.hooks.unloaded_with_error(&node.fiber);
        }
        self.dirty.push_back(ix);
        self.resume_postponed_retries(ix);
        for dependency in 0..self.nodes[ix].dependencies.len() {
            if let Some(provider) = self.nodes[ix].dependencies[dependency].committed.take() {
                self.nodes[provider].dependent_count -= 1;
                if self.nodes[provider].dependent_count == 0 {
                    self.dirty.push_back(provider);
                }
            }
        }
    }

    /// Its children are gone already, because its teardown waited for them.
    fn o_remove(&mut self, ix: NodeIndex) {
        self.set_state(ix, State::Disposed);
        self.leave_handovers(ix);
        self.unlink(ix);
    }
}
