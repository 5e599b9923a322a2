//! Which policy a fiber has. Each field comes from the first of these that sets it:
//!
//! 1. whoever mounted it,
//! 2. whoever mounted the `app!` that it is a member of,
//! 3. its author,
//! 4. its parent, for the time limits.

use std::sync::Arc;

use crate::{
    engine::{EngineState, fiber::FiberCell, outbox::AfterUnlock, supervisor::Supervised},
    lifecycle::hooks::Hooks,
    model::policy::{Limits, Supervision},
};

#[derive(Default)]
pub(super) struct Policies {
    mounter: Supervision,
    author: Supervision,
    /// The first two sources together, which is what an app passes to its members.
    chosen: Supervision,
    pub(super) in_force: Supervision,
    /// It is an app, and a required member has given up in it.
    pub(super) has_lost_member: bool,
}

/// What a fiber passes to its children: the second source and the fourth.
#[derive(Clone, Copy, Default, PartialEq)]
struct FromParent {
    app: Supervision,
    limits: Supervision,
}

impl Policies {
    fn resolve(&mut self, parent: FromParent) {
        self.chosen = self.mounter.or(parent.app);
        self.in_force = self.chosen.or(self.author).or(parent.limits);
    }
}

impl Supervised {
    /// `None` if nobody has said. An app is then only a list, and its members speak for themselves.
    pub(crate) fn is_required(&self) -> Option<bool> {
        self.policy().required.or(self.policies.has_lost_member.then_some(true))
    }
}

impl FiberCell {
    /// Gives a fiber that is about to be mounted its policy. The author's is user code.
    #[inline]
    pub(crate) fn adopt_policy(&self, parent: &Self, mounter: Option<Supervision>) {
        if mounter.is_some() || self.manifest.supervision.is_some() || parent.is_supervised() {
            self.resolve_first_policy(parent, mounter.unwrap_or_default());
        }
    }

    #[cold]
    fn resolve_first_policy(&self, parent: &Self, mounter: Supervision) {
        let author = self.manifest.supervision.map(|policy| policy()).unwrap_or_default();
        let mut policies = Policies { mounter, author, ..Policies::default() };
        policies.resolve(parent.for_children());
        if policies.in_force != Supervision::default() {
            self.with_supervised(|supervised| supervised.policies = policies);
        }
    }

    pub(crate) fn policy(&self) -> Supervision {
        self.read_supervised(Supervised::policy).unwrap_or_default()
    }

    #[inline]
    pub(crate) fn limits(&self) -> Limits {
        self.read_supervised(|supervised| supervised.policy().limits()).unwrap_or_default()
    }

    fn for_children(&self) -> FromParent {
        let passed_on = self.read_supervised(|Supervised { policies, .. }| FromParent {
            app: if self.manifest.is_app { policies.chosen } else { Supervision::default() },
            limits: policies.in_force.inherited(),
        });
        passed_on.unwrap_or_default()
    }
}

impl EngineState {
    /// Replaces what the mounter of `fiber` chose. Nothing restarts, and a step in flight gets the
    /// new limit.
    pub(crate) fn change_policy(&mut self, fiber: &Arc<FiberCell>, mounter: Supervision) {
        let Some(top) = self.graph.find(fiber) else { return };
        fiber.with_supervised(|supervised| supervised.policies.mounter = mounter);
        // Each comes after its parent.
        let subtree = Vec::from_iter(std::iter::once(top).chain(self.graph.descendants(top)));
        for ix in subtree {
            let node = &self.graph.nodes[ix];
            let parent = node.parent.map(|parent| self.graph.nodes[parent].fiber.for_children());
            let fiber = Arc::clone(&node.fiber);
            let is_at_rest_with_error = node.activation.is_none() && node.error.is_some();
            let before = fiber.policy();
            fiber.with_supervised(|it| it.policies.resolve(parent.unwrap_or_default()));
            let after = fiber.policy();
            let outbox = &mut self.graph.hooks;
            if before.limits() != after.limits() {
                outbox.after_unlock.push(AfterUnlock::CheckLimits(Arc::clone(&fiber)));
            }
            let has_new_fate = before.restart != after.restart || before.required != after.required;
            if is_at_rest_with_error && has_new_fate {
                outbox.forget_failures(&fiber);
                outbox.unloaded_with_error(&fiber);
            }
        }
    }
}
