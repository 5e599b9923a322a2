//! The graph of fibers, and the rules that move them (the paper's 4.1, 4.2 and 4.4).
//!
//! Nothing here waits, does I/O or runs user code, destructors included. Whatever has to is handed
//! to the [`Hooks`].
//!
//! | File | Has |
//! |---|---|
//! | `node` | The data of one fiber, and of one key in one realm |
//! | `requests` | What can be asked: mount, dispose, restart, update and fail |
//! | `rules` | The steps that follow by themselves |
//! | `not_ready` | When a fiber that was not ready loads again |
//! | `handover` | Waiting for a fiber that one replaces |
//! | `links` | The upkeep of the edges |
//! | `cycles`, `realms` | Finding cycles, and moving fibers between realms |

mod cycles;
pub(crate) mod handover;
pub(crate) mod hooks;
mod links;
pub(crate) mod node;
mod not_ready;
pub(crate) mod realms;
mod requests;
mod rules;

use std::{
    any::TypeId,
    collections::{BTreeSet, VecDeque},
    mem,
};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    lifecycle::{
        handover::Handovers,
        hooks::{Hooks, MountedFiber},
        node::{Node, NodeIndex, NodeTag, Slot, SlotIndex},
    },
    model::{overrides::Realm, state::State},
    support::table::Table,
};

pub(crate) struct Graph<H: Hooks> {
    pub(crate) hooks: H,
    pub(crate) nodes: Table<Node<H>, NodeTag>,
    pub(crate) slots: Table<Slot, Slot>,
    slot_of: FxHashMap<(TypeId, Realm), SlotIndex>,
    /// The slots that have a holder, by key and number.
    held_slots: BTreeSet<(TypeId, u32)>,
    /// The nodes that were found to be on a cycle, so that a move need not look at all.
    cyclic: FxHashSet<NodeIndex>,
    /// For a fiber in transition, the descendants that may retry others once it is active.
    postponed_retries: FxHashMap<NodeIndex, Vec<NodeIndex>>,
    handovers: Handovers<H>,
    /// Fibers at which a rule may have become enabled.
    dirty: VecDeque<NodeIndex>,
    /// Active fibers that are stale. They go first, so that nothing begins against one of them.
    leaving: VecDeque<NodeIndex>,
    /// Transitions and config updates in flight.
    busy: usize,
    /// The root is about to dispose every fiber.
    pub(crate) is_shutting_down: bool,
    /// Nothing ever loads.
    pub(crate) is_dry_run: bool,
}

impl<H: Hooks> Graph<H> {
    pub(crate) fn new(hooks: H) -> Self {
        Self {
            hooks,
            nodes: Table::default(),
            slots: Table::default(),
            slot_of: FxHashMap::default(),
            held_slots: BTreeSet::new(),
            cyclic: FxHashSet::default(),
            postponed_retries: FxHashMap::default(),
            handovers: Handovers::default(),
            dirty: VecDeque::new(),
            leaving: VecDeque::new(),
            busy: 0,
            is_shutting_down: false,
            is_dry_run: false,
        }
    }

    /// The node of `fiber`, unless it has been removed.
    #[inline]
    pub(crate) fn find(&self, fiber: &H::Fiber) -> Option<NodeIndex> {
        let ix = NodeIndex::from_number(fiber.node_number())?;
        // Another fiber may have taken the place since.
        let is_same = self.nodes.get(ix)?.fiber.name().id == fiber.name().id;
        is_same.then_some(ix)
    }

    pub(crate) fn node_mut(&mut self, fiber: &H::Fiber) -> Option<&mut Node<H>> {
        self.find(fiber).map(|ix| &mut self.nodes[ix])
    }

    /// The activations that `fiber`'s committed view names.
    pub(crate) fn committed_providers(
        &self,
        fiber: &H::Fiber,
    ) -> impl Iterator<Item = &H::Activation> {
        let dependencies = self.find(fiber).into_iter().flat_map(|ix| &self.nodes[ix].dependencies);
        dependencies.filter_map(|dependency| self.nodes[dependency.committed?].activation.as_ref())
    }

    /// Whether `fiber` is neither loading, unloading nor updating.
    pub(crate) fn has_settled(&self, fiber: &H::Fiber) -> bool {
        self.find(fiber).is_none_or(|ix| self.nodes[ix].has_settled())
    }

    /// Whether nothing is loading, unloading or updating.
    pub(crate) fn is_settled(&self) -> bool {
        self.busy == 0 && !self.is_shutting_down
    }

    /// Marks every fiber as disposed without taking any rule, and hands over the nodes.
    pub(crate) fn abandon(&mut self) -> Table<Node<H>, NodeTag> {
        for ix in Vec::from_iter(self.nodes.indices()) {
            self.leave_handovers(ix);
            self.set_state(ix, State::Disposed);
        }
        self.slots = Table::default();
        self.slot_of.clear();
        self.held_slots.clear();
        self.cyclic.clear();
        self.dirty.clear();
        self.busy = 0;
        mem::take(&mut self.nodes)
    }

    fn set_cyclic(&mut self, ix: NodeIndex, is_cyclic: bool) {
        if mem::replace(&mut self.nodes[ix].cyclic, is_cyclic) == is_cyclic {
            return;
        }
        if is_cyclic {
            self.cyclic.insert(ix);
        } else {
            self.cyclic.remove(&ix);
        }
    }

    /// Someone has asked something of it, and may wait for the outcome.
    #[inline]
    fn bring_to_foreground(&mut self, ix: NodeIndex) {
        let node = &mut self.nodes[ix];
        if mem::take(&mut node.in_background) {
            self.busy += usize::from(node.state.is_transition());
        }
    }

    #[inline]
    fn set_state(&mut self, ix: NodeIndex, to: State) {
        let node = &mut self.nodes[ix];
        let from = mem::replace(&mut node.state, to);
        if node.in_background {
            node.in_background = to.is_transition();
        } else {
            self.busy += usize::from(to.is_transition());
            self.busy -= usize::from(from.is_transition());
        }
        if from != to {
            self.hooks.state_changed(&node.fiber, Some(from), to);
            self.hooks.wake_later(node.changed.take());
        }
    }
}
