//! The steps that the registry takes unprompted (4.2.2), and O-Remove.
//!
//! L-Iter is missing because it changes nothing here: it is a `Boundary` that finds its activation
//! not stale. L-Unload spans an interval, from [`Graph::l_unload`] to [`Graph::unloaded`].

use std::{mem, sync::Arc};

use super::{Graph, NodeIx};
use crate::{
    Result, State, engine::job::Job, fiber::cell::FiberCell, scope::owner::Owner,
    service::provide::Provisions,
};

impl Graph {
    /// Takes every step that is enabled. A worklist, so the depth of the graph costs no stack.
    pub(crate) fn advance(&mut self) {
        while let Some(ix) = self.leaving.pop_front().or_else(|| self.dirty.pop_front()) {
            self.step(ix);
        }
        if self.dirty.capacity() + self.leaving.capacity() > 1024 {
            (self.dirty, self.leaving) = <_>::default();
        }
        if self.is_quiet() {
            let quiet = self.quiet.take();
            self.wake_later(quiet);
        }
    }

    fn step(&mut self, ix: NodeIx) {
        let Some(node) = self.nodes.get(ix) else { return };
        match (node.activation.is_some(), node.state) {
            (true, State::Active) if node.stale => self.l_leave(ix),
            (true, State::Unloading) if node.relied == 0 && !node.released => self.l_unload(ix),
            (true, _) => {}
            (false, _) if node.retired => self.o_remove(ix),
            (false, _) if node.fault().is_some() => self.set_state(ix, State::Failed),
            (false, _) if node.failure.is_none() && self.has_target(ix) => self.l_begin(ix),
            (false, _) => self.set_state(ix, State::Pending),
        }
    }

    /// Whether it ought to be running (Definition 53), and nothing stands in its way.
    fn has_target(&self, ix: NodeIx) -> bool {
        let node = &self.nodes[ix];
        !node.cyclic
            && !self.is_rehearsal
            && node.needs.iter().all(|need| need.optional || self.provider(need.slot).is_some())
            && node.offers.iter().all(|offer| self.slots[offer.slot].holders[0].node == ix)
            && !self.leaves_with_ancestor(ix)
    }

    /// Whether it is about to be retired, so that loading it would be wasted work. A parent that is
    /// loading may be waiting for it, and a step in flight has to be able to finish.
    pub(crate) fn leaves_with_ancestor(&self, ix: NodeIx) -> bool {
        let node = &self.nodes[ix];
        (node.condemned || self.closing.is_some())
            && node.parent.is_none_or(|parent| self.nodes[parent].state != State::Loading)
    }

    fn start_unloading(&mut self, ix: NodeIx) {
        self.set_state(ix, State::Unloading);
        let mut descendants = Vec::from_iter(self.children(ix));
        while let Some(descendant) = descendants.pop() {
            if !mem::replace(&mut self.nodes[descendant].condemned, true) {
                descendants.extend(self.children(descendant));
            }
        }
    }

    /// Commits to the target view and starts the body.
    fn l_begin(&mut self, ix: NodeIx) {
        let view = (0..self.nodes[ix].needs.len()).map(|need| {
            let (provider, value) = self.provider(self.nodes[ix].needs[need].slot)?;
            let value = value.clone();
            self.nodes[provider].relied += 1;
            self.nodes[ix].needs[need].committed = Some(provider);
            Some(value)
        });
        let view = view.collect();
        let node = &mut self.nodes[ix];
        let (owner, launch) = (Owner::new(Arc::clone(&node.fiber), None), Arc::clone(&node.launch));
        node.activation = Some(Arc::clone(&owner));
        self.set_state(ix, State::Loading);
        self.schedule(Job::Begin { owner, launch, view });
    }

    /// The body is over: L-Finish, L-Divert, or the raise of 4.4.
    pub(crate) fn land(&mut self, fiber: &FiberCell, outcome: Result<Provisions>) {
        let Some(ix) = self.find(fiber) else { return self.drop_later(Arc::new(outcome)) };
        let node = &mut self.nodes[ix];
        match outcome {
            Ok(values) => node
                .offers
                .iter_mut()
                .zip(values.0)
                .for_each(|(offer, value)| offer.value = Some(value)),
            Err(error) if !node.stale => node.failure = Some(Arc::new(error)),
            // It failed against a view or config that is gone, which says nothing of the next.
            Err(error) => self.drop_later(Arc::new(error)),
        }
        let node = &self.nodes[ix];
        if node.stale || node.failure.is_some() { self.l_divert(ix) } else { self.l_finish(ix) }
    }

    /// Starts providing. Those who run without one of its services, which was optional, reload.
    fn l_finish(&mut self, ix: NodeIx) {
        self.set_state(ix, State::Active);
        self.notify(ix, None);
    }

    /// Gives up a load. It never provided, so no view names it.
    fn l_divert(&mut self, ix: NodeIx) {
        self.outdate(ix);
        self.start_unloading(ix);
    }

    /// Stops providing, with every binding still in place for the teardown of its dependents.
    fn l_leave(&mut self, ix: NodeIx) {
        self.start_unloading(ix);
        self.notify(ix, Some(ix));
        self.dirty.push_back(ix);
    }

    /// Outdates the dependents of `ix` whose view of its services is `outdated` (Algorithm 3).
    fn notify(&mut self, ix: NodeIx, outdated: Option<NodeIx>) {
        for offer in 0..self.nodes[ix].offers.len() {
            let slot = self.nodes[ix].offers[offer].slot;
            for dependent in 0..self.slots[slot].dependents.len() {
                let port = self.slots[slot].dependents[dependent];
                if self.nodes[port.node].needs[port.position as usize].committed == outdated {
                    self.outdate(port.node);
                }
            }
        }
    }

    /// Lets the inverses run, now that nothing relies on it.
    fn l_unload(&mut self, ix: NodeIx) {
        let node = &mut self.nodes[ix];
        node.released = true;
        if let Some(owner) = node.activation.clone() {
            let values = node.offers.iter_mut().filter_map(|offer| offer.value.take()).collect();
            self.schedule(Job::Release { owner, values });
        }
    }

    /// The last inverse has run. Discards the committed view, which may release its providers.
    pub(crate) fn unloaded(&mut self, fiber: &FiberCell) {
        let Some(ix) = self.find(fiber) else { return };
        let node = &mut self.nodes[ix];
        (node.activation, node.stale, node.released) = (None, false, false);
        self.dirty.push_back(ix);
        for need in 0..node.needs.len() {
            if let Some(provider) = self.nodes[ix].needs[need].committed.take() {
                self.nodes[provider].relied -= 1;
                self.dirty.push_back(provider);
            }
        }
    }

    /// Its children are gone already, because its teardown waited for them.
    fn o_remove(&mut self, ix: NodeIx) {
        let fiber = Arc::clone(&self.nodes[ix].fiber);
        self.set_state(ix, State::Disposed);
        self.unlink(ix);
        if let Some(parent) = fiber.place.owner.upgrade() {
            self.wake_later(parent.forget_quietly(fiber.place.seq));
        }
    }
}
