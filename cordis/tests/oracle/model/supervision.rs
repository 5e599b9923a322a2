//! The raise of 4.4, from a body or from outside it, and what the rules of supervision ask.

use std::iter;

use super::{Body, Checked, Model, Phase};
use crate::trace::{Failure, Id, Policy};

impl Model {
    /// The activation leaves and the error stays. One that is leaving already speaks for nothing.
    pub(crate) fn fail(&mut self, id: Id, failure: Failure) {
        let fiber = self.fiber(id);
        let Some(episode) = fiber.episode.as_mut().filter(|it| !it.turned) else { return };
        episode.turned = true;
        fiber.failed = failure == Failure::Error;
        if failure == Failure::NotReady || fiber.interface.policy.retries.is_some() {
            fiber.stuck_with = Some(episode.view.clone());
        }
    }

    /// Its body ends with an error.
    pub(crate) fn raise(&mut self, id: Id, failure: Failure) -> Checked {
        self.episode(id)?.body = Body::Raised;
        Ok(self.fail(id, failure))
    }

    /// A revision after which its earlier retries still count.
    pub(crate) fn retry(&mut self, id: Id) {
        let fiber = self.fiber(id);
        fiber.failed = false;
        fiber.stuck_with = None;
    }

    pub(crate) fn failure(&self, id: Id) -> Option<Failure> {
        let fiber = &self.fibers[&id];
        if fiber.failed {
            return Some(Failure::Error);
        }
        fiber.stuck_with.is_some().then_some(Failure::NotReady)
    }

    /// `None` once it has been removed.
    pub(crate) fn fresh_starts(&self, id: Id) -> Option<u32> {
        Some(self.fibers.get(&id)?.fresh_starts)
    }

    pub(crate) fn policy(&self, id: Id) -> Policy {
        self.fibers[&id].interface.policy
    }

    pub(crate) fn parent(&self, id: Id) -> Option<Id> {
        self.fibers[&id].interface.parent
    }

    pub(crate) fn with_ancestors(&self, id: Id) -> impl Iterator<Item = Id> {
        iter::successors(Some(id), |id| self.parent(*id))
    }

    pub(crate) fn is_installed(&self, id: Id) -> bool {
        self.phase(id).is_some()
    }

    pub(crate) fn is_active(&self, id: Id) -> bool {
        self.phase(id) == Some(Phase::Active)
    }

    pub(crate) fn is_in_step(&self, id: Id) -> bool {
        self.current_episode(id).is_some_and(|episode| episode.body == Body::InStep)
    }
}
