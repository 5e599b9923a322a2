//! What the graph is made of: nodes for fibers, and slots where their edges meet.

use std::{any::TypeId, sync::Arc};

use smallvec::SmallVec;

use crate::{
    lifecycle::hooks::{Hooks, MountedFiber},
    model::{
        error::{Error, Result},
        failures::{FiberError, NotReady},
        overrides::Realm,
        provided::Provided,
        state::State,
    },
    support::{sync::Signal, table::Index},
};

/// Tells the index of a node from that of a slot.
pub(crate) enum NodeTag {}

pub(crate) type NodeIndex = Index<NodeTag>;
pub(crate) type SlotIndex = Index<Slot>;

/// A fiber in the graph (Definition 49).
pub(crate) struct Node<H: Hooks> {
    pub(crate) fiber: H::Fiber,
    /// What the next activation gets.
    pub(crate) config: H::Config,
    pub(crate) state: State,
    pub(crate) parent: Option<NodeIndex>,
    /// The children are a doubly linked list, newest first.
    pub(super) newest_child: Option<NodeIndex>,
    pub(super) older_sibling: Option<NodeIndex>,
    pub(super) newer_sibling: Option<NodeIndex>,
    /// One for each injection of its manifest.
    pub(crate) dependencies: Box<[Dependency]>,
    /// One for each provision of its manifest.
    pub(crate) provisions: Box<[ProvidedSlot]>,
    /// Present from L-Begin until its last inverse has run.
    pub(crate) activation: Option<H::Activation>,
    /// How many committed views name it. Its inverses wait until none does.
    pub(super) dependent_count: u32,
    /// Configs that its update hook has yet to answer.
    pub(super) pending_updates: u32,
    /// Its target has differed from its committed view. A view names activations, which never
    /// come back, so this stays set until the activation ends.
    pub(crate) stale: bool,
    /// L-Unload has been taken, and its inverses are running.
    pub(super) undoing: bool,
    /// It has been disposed, and is removed once it has unloaded.
    pub(super) retired: bool,
    /// An ancestor is unloading, which will retire it.
    pub(super) ancestor_unloading: bool,
    /// Its transition is a retry that began while someone was waiting for the graph to settle. It
    /// does not count as busy, since retries that overlap could keep them waiting for ever.
    pub(super) in_background: bool,
    /// It lies on a dependency cycle, so it has no target.
    pub(crate) cyclic: bool,
    /// What its last activation failed with, which may be [`NotReady`].
    pub(crate) error: Option<Arc<Error>>,
    /// Fired when its state changes or its update hook answers.
    pub(crate) changed: Signal,
}

impl<H: Hooks> Node<H> {
    /// Its error, unless that only says that it is not ready.
    pub(super) fn failure(&self) -> Option<&Error> {
        self.error.as_deref().filter(|error| !error.is::<NotReady>())
    }

    /// Whether it has an error that a change of its providers takes away.
    pub(super) fn awaits_other_providers(&self) -> bool {
        self.error.is_some() && (self.failure().is_none() || self.fiber.is_retried())
    }

    pub(crate) fn has_settled(&self) -> bool {
        !self.state.is_transition() && self.pending_updates == 0
    }

    /// What waiting for it ends with, or `None` while it is in transition.
    pub(crate) fn outcome(&self) -> Option<Result<State, FiberError>> {
        if !self.has_settled() {
            return None;
        }
        Some(match self.failure().cloned() {
            Some(error) => Err(FiberError::Failed { fiber: self.fiber.name(), error }),
            None => Ok(self.state),
        })
    }
}

/// An edge from a node to the slot of a service that it injects.
#[derive(Clone, Copy)]
pub(crate) struct Dependency {
    pub(crate) slot: SlotIndex,
    /// Its position in the slot's `dependents`.
    pub(super) position: u32,
    pub(crate) optional: bool,
    /// The provider that the node's activation uses.
    pub(crate) committed: Option<NodeIndex>,
    /// The same, but kept after the activation, for a node that was not ready.
    pub(super) last_seen: Option<NodeIndex>,
}

/// An edge from a node to the slot of a service that it provides.
pub(crate) struct ProvidedSlot {
    pub(crate) slot: SlotIndex,
    /// Present from the end of the body until L-Unload.
    pub(super) value: Option<Provided>,
}

/// One key in one realm.
pub(crate) struct Slot {
    pub(super) key: TypeId,
    pub(crate) realm: Realm,
    /// Those who declare that they provide it, oldest first. Only the first may run, and all but
    /// the last are leaving.
    pub(crate) holders: SmallVec<[EdgeEnd; 1]>,
    pub(crate) dependents: Vec<EdgeEnd>,
}

/// A node, and a position in its `dependencies` or `provisions`.
#[derive(Clone, Copy)]
pub(crate) struct EdgeEnd {
    pub(crate) node: NodeIndex,
    pub(super) position: u32,
}
