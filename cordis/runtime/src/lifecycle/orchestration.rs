//! What can be asked of the registry: O-Insert and O-Retire (4.2.1), and revisions (4.4).

use std::{mem, panic::Location, sync::Arc};

use super::{Aftermath, Graph, NodeIx};
use crate::{
    InverseFailure, MountError, State,
    component::Launch,
    engine::job::Job,
    fiber::cell::FiberCell,
    scope::owner::{Held, Owner},
};

impl Graph {
    /// O-Insert, with its inverse recorded among the effects of `parent` (Definition 52).
    pub(crate) fn insert(
        &mut self,
        parent: &Owner,
        fiber: &Arc<FiberCell>,
        launch: Arc<dyn Launch>,
        at: &'static Location,
    ) -> Result<(), MountError> {
        if let Err(refusal) = self.may_insert(parent, fiber) {
            self.drop_later(launch);
            return Err(refusal);
        }
        let ix = self.link(fiber, self.find(&parent.fiber), launch);
        let admitted = self.admissible_cycle(ix).map_err(MountError::Cycle).and_then(|cycle| {
            let adopted = parent.adopt(fiber.place.seq, Held::Child(Arc::clone(fiber)), at);
            if adopted { Ok(cycle) } else { Err(MountError::Inactive) }
        });
        let cycle = admitted.inspect_err(|_| self.unlink(ix))?;
        self.tell_watchers(ix, None);
        for member in cycle {
            self.nodes[member].cyclic = true;
            self.outdate(member);
        }
        self.dirty.push_back(ix);
        Ok(())
    }

    /// One provider a key a realm, not counting those that are leaving.
    fn may_insert(&self, parent: &Owner, fiber: &FiberCell) -> Result<(), MountError> {
        if self.sealed || parent.is_leaving() {
            return Err(MountError::Inactive);
        }
        let provides = fiber.manifest.provides;
        for (index, provision) in provides.iter().enumerate() {
            let (service, realm) = (provision.key, fiber.layers.realm(provision.key.type_id));
            let holder = match self.holder(service.type_id, &realm) {
                Some(other) if !self.is_on_its_way_out(other) => self.nodes[other].fiber.name(),
                // Two parameters of a generic component can turn out to be one type.
                _ if provides[..index].iter().any(|earlier| earlier.key == service) => fiber.name(),
                _ => continue,
            };
            let component = fiber.manifest.name;
            return Err(MountError::AlreadyProvided { component, service, realm, holder });
        }
        Ok(())
    }

    /// O-Retire.
    pub(crate) fn retire(&mut self, fiber: &FiberCell) {
        let Some(ix) = self.find(fiber) else { return };
        if mem::replace(&mut self.nodes[ix].retired, true) {
            return;
        }
        self.outdate(ix);
        if self.nodes[ix].cyclic {
            for freed in self.freed_by_retiring(ix) {
                self.nodes[freed].cyclic = false;
                self.dirty.push_back(freed);
            }
        }
    }

    /// A revision that changes nothing but the outcome.
    pub(crate) fn restart(&mut self, fiber: &FiberCell) {
        let Some(ix) = self.find(fiber) else { return };
        if let Some(failure) = self.nodes[ix].failure.take() {
            self.drop_later(failure);
        }
        self.outdate(ix);
    }

    /// A revision of the config, by the shorter route if the component offers one.
    pub(crate) fn update(&mut self, fiber: &FiberCell, launch: Arc<dyn Launch>) {
        let Some(node) = self.node_mut(fiber) else { return self.drop_later(launch) };
        let replaced = mem::replace(&mut node.launch, Arc::clone(&launch));
        match node.activation.clone() {
            Some(owner) if node.state == State::Active && fiber.takes_updates() => {
                node.updates += 1;
                self.busy += 1;
                self.schedule(Job::Update { owner, launch });
            }
            _ => self.restart(fiber),
        }
        self.drop_later(replaced);
    }

    /// The update hook has answered. Jobs run in order, so it is still the same activation.
    pub(crate) fn updated(&mut self, fiber: &FiberCell, applied: bool) {
        let Some(ix) = self.find(fiber) else { return };
        let node = &mut self.nodes[ix];
        node.updates -= 1;
        self.busy -= 1;
        let changed = node.changed.take();
        self.wake_later(changed);
        if !applied {
            self.outdate(ix);
        }
    }

    /// Records that a fiber's target view has changed.
    pub(super) fn outdate(&mut self, ix: NodeIx) {
        let node = &mut self.nodes[ix];
        if let Some(owner) = &node.activation
            && !mem::replace(&mut node.stale, true)
            && owner.mark_leaving()
        {
            self.aftermath.push(Aftermath::AnnounceLeaving(Arc::clone(owner)));
        }
        let queue = if node.state == State::Active { &mut self.leaving } else { &mut self.dirty };
        queue.push_back(ix);
    }

    /// Keeps a failure from within `owner` for whoever is waiting for `owner`'s fiber to go.
    pub(crate) fn note_failure(&self, owner: &Owner, failure: &InverseFailure) {
        if self.find(&owner.fiber).is_some_and(|ix| self.nodes[ix].retired) {
            owner.fiber.note(|notes| notes.failures.push(failure.clone()));
        } else if let Some(closing) = self.closing.as_ref().filter(|_| owner.is_root()) {
            closing.failures.lock().push(failure.clone());
        }
    }
}
