//! Those who follow the states of fibers. Each costs nothing until it is first asked for.

use std::{collections::BTreeSet, sync::Arc};

use rustc_hash::FxHashMap;
use tokio::sync::{broadcast, mpsc::UnboundedSender};

use crate::{
    engine::{EngineState, fiber::FiberCell, history::Recorder},
    lifecycle::{hooks::MountedFiber, node::NodeIndex},
    model::state::{Change, FiberId, State},
};

#[derive(Default)]
pub(crate) struct Observers {
    /// One for each `Root::changes`.
    pub(crate) streams: Vec<UnboundedSender<Change>>,
    /// Shared by every `System::changes`.
    pub(crate) feed: Option<broadcast::Sender<Change>>,
    directory: Option<Box<Directory>>,
    recorder: Option<Box<Recorder>>,
}

/// Lets `System` answer without looking at every fiber.
#[derive(Default)]
struct Directory {
    node_numbers: FxHashMap<FiberId, u32>,
    inactive: BTreeSet<FiberId>,
}

impl Observers {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.streams.is_empty()
            && self.feed.is_none()
            && self.directory.is_none()
            && self.recorder.is_none()
    }

    pub(super) fn tell(&mut self, fiber: &Arc<FiberCell>, change: Change) {
        self.streams.retain(|stream| stream.send(change).is_ok());
        self.feed.take_if(|feed| feed.send(change).is_err());
        if let Some(directory) = &mut self.directory {
            directory.note(fiber.id, fiber.node_number(), change.to);
        }
        if let Some(recorder) = &mut self.recorder {
            recorder.note(fiber, change);
        }
    }
}

impl Directory {
    fn note(&mut self, id: FiberId, node_number: u32, state: State) {
        if state == State::Disposed {
            self.node_numbers.remove(&id);
        } else {
            self.node_numbers.insert(id, node_number);
        }
        if matches!(state, State::Active | State::Disposed) {
            self.inactive.remove(&id);
        } else {
            self.inactive.insert(id);
        }
    }

    fn node(&self, id: FiberId) -> Option<NodeIndex> {
        NodeIndex::from_number(*self.node_numbers.get(&id)?)
    }
}

impl EngineState {
    pub(crate) fn node_of(&mut self, id: FiberId) -> Option<NodeIndex> {
        self.directory().node(id)
    }

    /// In the order of their ids.
    pub(crate) fn inactive_nodes(&mut self) -> Vec<NodeIndex> {
        let directory = self.directory();
        directory.inactive.iter().filter_map(|id| directory.node(*id)).collect()
    }

    /// Starts it if need be. The caller has entered the runtime, whose clock it reads.
    pub(crate) fn recorder(&mut self) -> &Recorder {
        let graph = &mut self.graph;
        graph.hooks.observers.recorder.get_or_insert_with(|| {
            let mut recorder = Box::new(Recorder::new());
            let mut nodes = Vec::from_iter(graph.nodes.values());
            // A parent is older than its children.
            nodes.sort_by_key(|node| node.fiber.id);
            for node in nodes {
                let parent = node.parent.map(|parent| graph.nodes[parent].fiber.id);
                recorder.follow(&node.fiber, parent, node.state);
            }
            recorder
        })
    }

    fn directory(&mut self) -> &Directory {
        self.graph.hooks.observers.directory.get_or_insert_with(|| {
            let mut directory = Box::<Directory>::default();
            for node in self.graph.nodes.values() {
                directory.note(node.fiber.id, node.fiber.node_number(), node.state);
            }
            directory
        })
    }
}
