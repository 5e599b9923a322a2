//! Keeps a fiber from loading until those that it replaces have been removed.
//!
//! Services need none of this, since a slot has one holder at a time. It is for what the graph cannot
//! see, such as a port.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::{
    lifecycle::{
        Graph,
        hooks::{Hooks, MountedFiber},
        node::NodeIndex,
    },
    model::state::FiberId,
};

/// Names one handover. Numbers are not reused.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct HandoverId(u64);

pub(super) struct Handovers<H: Hooks> {
    open: FxHashMap<HandoverId, Handover<H>>,
    /// Both may name handovers that are over.
    of_predecessor: FxHashMap<NodeIndex, SmallVec<[HandoverId; 2]>>,
    of_successor: FxHashMap<FiberId, SmallVec<[HandoverId; 2]>>,
    made: u64,
}

/// Many to many, so that replacing n fibers costs n and not n squared.
struct Handover<H: Hooks> {
    predecessors: FxHashSet<NodeIndex>,
    successors: Vec<H::Fiber>,
}

// A derive would ask the same of `H`.
impl<H: Hooks> Default for Handovers<H> {
    fn default() -> Self {
        Self {
            open: FxHashMap::default(),
            of_predecessor: FxHashMap::default(),
            of_successor: FxHashMap::default(),
            made: 0,
        }
    }
}

impl<H: Hooks> Graph<H> {
    /// Returns `None` if all of `predecessors` are gone already.
    pub(crate) fn begin_handover<'a>(
        &mut self,
        predecessors: impl Iterator<Item = &'a H::Fiber>,
    ) -> Option<HandoverId>
    where
        H::Fiber: 'a,
    {
        let predecessors = FxHashSet::from_iter(predecessors.filter_map(|fiber| self.find(fiber)));
        if predecessors.is_empty() {
            return None;
        }
        self.handovers.made += 1;
        let id = HandoverId(self.handovers.made);
        let Handovers { open, of_predecessor, .. } = &mut self.handovers;
        for &ix in &predecessors {
            let ids = of_predecessor.entry(ix).or_default();
            // One that never leaves would otherwise collect them for good.
            ids.retain(|id| open.contains_key(id));
            ids.push(id);
        }
        open.insert(id, Handover { predecessors, successors: Vec::new() });
        Some(id)
    }

    /// For a fiber that has just been inserted, before any step is taken.
    pub(crate) fn await_handover(&mut self, id: HandoverId, successor: &H::Fiber) {
        if let Some(handover) = self.handovers.open.get_mut(&id) {
            handover.successors.push(successor.clone());
            self.handovers.of_successor.entry(successor.name().id).or_default().push(id);
        }
    }

    /// Lets the successors load, whether or not the predecessors have gone.
    pub(crate) fn end_handover(&mut self, id: HandoverId) {
        let Some(handover) = self.handovers.open.remove(&id) else { return };
        for successor in handover.successors {
            self.dirty.extend(self.find(&successor));
            self.hooks.drop_fiber_later(successor);
        }
    }

    /// A fiber that `ix` is waiting to replace.
    #[inline]
    pub(crate) fn predecessor(&self, ix: NodeIndex) -> Option<NodeIndex> {
        if self.handovers.open.is_empty() {
            return None;
        }
        let ids = self.handovers.of_successor.get(&self.nodes[ix].fiber.name().id)?;
        let handover = ids.iter().find_map(|id| self.handovers.open.get(id))?;
        handover.predecessors.iter().next().copied()
    }

    /// `ix` is about to be removed.
    #[inline]
    pub(super) fn leave_handovers(&mut self, ix: NodeIndex) {
        if !self.handovers.of_successor.is_empty() {
            self.handovers.of_successor.remove(&self.nodes[ix].fiber.name().id);
        }
        if self.handovers.of_predecessor.is_empty() {
            return;
        }
        for id in self.handovers.of_predecessor.remove(&ix).unwrap_or_default() {
            let Some(handover) = self.handovers.open.get_mut(&id) else { continue };
            handover.predecessors.remove(&ix);
            if handover.predecessors.is_empty() {
                self.end_handover(id);
            }
        }
    }
}
