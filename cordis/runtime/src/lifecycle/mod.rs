//! The registry of fibers and the rules that move them (the paper's 4.1, 4.2 and 4.4).
//!
//! Nothing here waits, does I/O or runs user code, destructors included. What has to is left in
//! [`Graph::jobs`] or [`Graph::aftermath`], for the engine to do once it has dropped the lock.

mod closing;
pub(crate) mod cycles;
mod links;
mod orchestration;
mod realms;
mod rules;
mod table;

use std::{
    any::{Any, TypeId},
    collections::{BTreeMap, VecDeque},
    sync::{Arc, Weak},
};

use smallvec::SmallVec;
use tokio::sync::mpsc::UnboundedSender;

use self::table::{Index, Table};
pub(crate) use self::{closing::Closing, realms::Move};
use crate::{
    Change, Error, FiberError, Realm, State,
    component::Launch,
    engine::job::Job,
    fiber::cell::FiberCell,
    scope::owner::Owner,
    service::provide::Provided,
    sync::{Ordering, Signal},
};

pub(crate) type NodeIx = Index<Node>;
pub(crate) type SlotIx = Index<Slot>;

#[derive(Default)]
pub(crate) struct Graph {
    pub(crate) nodes: Table<Node>,
    pub(crate) slots: Table<Slot>,
    /// The index that notification goes through.
    slot_of: BTreeMap<(TypeId, Realm), SlotIx>,
    /// Fibers at which a rule may have become enabled.
    dirty: VecDeque<NodeIx>,
    /// Active fibers that are stale. They go first, so that nothing begins against one of them.
    leaving: VecDeque<NodeIx>,
    /// Transitions and config updates in flight.
    busy: usize,
    pub(crate) quiet: Signal,
    pub(crate) watchers: Vec<UnboundedSender<Change>>,

    pub(crate) root: Weak<Owner>,
    closing: Option<Arc<Closing>>,
    /// The root takes no more effects, because it has been dropped or abandoned.
    sealed: bool,
    abandoned: bool,
    /// Nothing ever loads.
    pub(crate) is_rehearsal: bool,

    pub(crate) jobs: VecDeque<Job>,
    /// A thread is running jobs. They run one at a time and in order.
    pub(crate) turn_taken: bool,
    /// Kept between turns for its capacity.
    pub(crate) spare_batch: Vec<Job>,
    pub(crate) has_driver: bool,
    pub(crate) aftermath: SmallVec<[Aftermath; 4]>,
}

pub(crate) enum Aftermath {
    Wake(Signal),
    AnnounceLeaving(Arc<Owner>),
    Drop(Arc<dyn Any + Send + Sync>),
}

/// A fiber in the registry (Definition 49).
pub(crate) struct Node {
    pub(crate) fiber: Arc<FiberCell>,
    launch: Arc<dyn Launch>,
    pub(crate) state: State,
    pub(crate) parent: Option<NodeIx>,
    /// The children are a doubly linked list, newest first.
    newest_child: Option<NodeIx>,
    older_sibling: Option<NodeIx>,
    newer_sibling: Option<NodeIx>,
    /// One for each injection of its manifest.
    pub(crate) needs: Box<[Need]>,
    /// One for each provision of its manifest.
    pub(crate) offers: Box<[Offer]>,
    /// Present while it is installed, from L-Begin until its last inverse has run.
    pub(crate) activation: Option<Arc<Owner>>,
    /// How many committed views name it.
    relied: u32,
    /// Configs that its update hook has yet to answer.
    updates: u32,
    /// Its target has differed from its committed view. A view names activations, which never
    /// come back, so this stays set until the activation ends.
    pub(crate) stale: bool,
    /// L-Unload has been taken, and its inverses are running.
    released: bool,
    retired: bool,
    /// An ancestor is unloading, which will retire it.
    condemned: bool,
    /// It lies on a dependency cycle, so it has no target.
    pub(crate) cyclic: bool,
    pub(crate) failure: Option<Arc<Error>>,
    pub(crate) changed: Signal,
}

#[derive(Clone, Copy)]
pub(crate) struct Need {
    pub(crate) slot: SlotIx,
    /// Its position in the slot's `dependents`.
    position: u32,
    pub(crate) optional: bool,
    /// This entry of the committed view.
    pub(crate) committed: Option<NodeIx>,
}

pub(crate) struct Offer {
    pub(crate) slot: SlotIx,
    /// Present from the end of the body until L-Unload.
    value: Option<Provided>,
}

/// One key in one realm.
pub(crate) struct Slot {
    key: TypeId,
    pub(crate) realm: Realm,
    /// Those who declare that they provide it, oldest first. Only the first may run, and all but
    /// the last are leaving.
    pub(crate) holders: SmallVec<[Port; 1]>,
    pub(crate) dependents: Vec<Port>,
}

/// A node, and a position in its `needs` or `offers`.
#[derive(Clone, Copy)]
pub(crate) struct Port {
    pub(crate) node: NodeIx,
    position: u32,
}

impl Node {
    /// Its failure, unless that only says that it is not ready.
    pub(crate) fn fault(&self) -> Option<&Error> {
        self.failure.as_deref().filter(|error| !error.is::<crate::NotReady>())
    }

    /// What waiting for it ends with, or `None` while it is in transition.
    pub(crate) fn outcome(&self) -> Option<Result<State, FiberError>> {
        let settled = !self.state.is_transition() && self.updates == 0;
        settled.then(|| match self.fault().cloned() {
            Some(error) => Err(FiberError::Failed { fiber: self.fiber.name(), error }),
            None => Ok(self.state),
        })
    }
}

impl Graph {
    pub(crate) fn find(&self, fiber: &FiberCell) -> Option<NodeIx> {
        let ix = NodeIx::from_number(fiber.index.load(Ordering::Relaxed))?;
        self.nodes.get(ix).is_some_and(|node| node.fiber.id == fiber.id).then_some(ix)
    }

    pub(crate) fn node_mut(&mut self, fiber: &FiberCell) -> Option<&mut Node> {
        self.find(fiber).map(|ix| &mut self.nodes[ix])
    }

    /// The activations that `fiber`'s committed view names.
    pub(crate) fn committed_providers(&self, fiber: &FiberCell) -> Vec<Arc<Owner>> {
        let needs = self.find(fiber).into_iter().flat_map(|ix| &self.nodes[ix].needs);
        needs.filter_map(|need| self.nodes[need.committed?].activation.clone()).collect()
    }

    pub(crate) fn is_quiet(&self) -> bool {
        self.busy == 0 && self.closing.is_none()
    }

    /// Whoever has the turn asks again at the end of it.
    pub(crate) fn wants_driver(&self) -> bool {
        !self.jobs.is_empty() && !self.turn_taken
    }

    pub(crate) fn schedule(&mut self, job: Job) {
        self.jobs.push_back(job);
    }

    fn set_state(&mut self, ix: NodeIx, to: State) {
        let node = &mut self.nodes[ix];
        let from = std::mem::replace(&mut node.state, to);
        if from != to {
            node.fiber.publish(to);
            self.busy += usize::from(to.is_transition());
            self.busy -= usize::from(from.is_transition());
            let changed = node.changed.take();
            self.wake_later(changed);
            self.tell_watchers(ix, Some(from));
        }
    }

    fn tell_watchers(&mut self, ix: NodeIx, from: Option<State>) {
        let node = &self.nodes[ix];
        self.watchers.retain(|watcher| {
            watcher.send(Change { fiber: node.fiber.name(), from, to: node.state }).is_ok()
        });
    }

    fn wake_later(&mut self, signal: Signal) {
        if signal.has_listeners() {
            self.aftermath.push(Aftermath::Wake(signal));
        }
    }

    fn drop_later(&mut self, value: Arc<dyn Any + Send + Sync>) {
        self.aftermath.push(Aftermath::Drop(value));
    }
}
