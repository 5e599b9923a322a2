//! A fiber that was not ready loads again when its providers change, as a fresh load would see them.
//! So does one that has failed, if its policy is to retry.
//!
//! A provider inside a fiber that is still loading does not count yet. That load may be given up, and
//! two fibers that are not ready could then retry each other for ever through their children.

use std::iter;

use crate::{
    lifecycle::{Graph, hooks::Hooks, node::NodeIndex},
    model::state::State,
};

impl<H: Hooks> Graph<H> {
    /// One of its providers has come or gone. What was not ready with the old ones may be now.
    pub(super) fn providers_changed(&mut self, ix: NodeIndex) {
        self.start_afresh(ix);
        self.mark_stale(ix);
    }

    /// Retries those that were not ready without `provider`, now or when its ancestors are active.
    pub(super) fn retry_for_new_provider(&mut self, provider: NodeIndex) {
        let Some(node) = self.nodes.get(provider).filter(|it| it.state == State::Active) else {
            return;
        };
        let mut not_ready = Vec::new();
        for end in node.provisions.iter().flat_map(|it| &self.slots[it.slot].dependents) {
            let dependent = &self.nodes[end.node];
            if dependent.awaits_other_providers()
                && dependent.dependencies[end.position as usize].last_seen != Some(provider)
            {
                not_ready.push(end.node);
            }
        }
        if not_ready.is_empty() {
            return;
        }
        let mut ancestors = iter::successors(node.parent, |&ix| self.nodes[ix].parent);
        if let Some(ancestor) = ancestors.find(|&ix| self.nodes[ix].state != State::Active) {
            return self.postponed_retries.entry(ancestor).or_default().push(provider);
        }
        for ix in not_ready {
            self.providers_changed(ix);
        }
    }

    /// `ix` has become active, or has unloaded and taken its descendants with it.
    #[inline]
    pub(super) fn resume_postponed_retries(&mut self, ix: NodeIndex) {
        if self.postponed_retries.is_empty() {
            return;
        }
        for provider in self.postponed_retries.remove(&ix).unwrap_or_default() {
            self.retry_for_new_provider(provider);
        }
    }
}
