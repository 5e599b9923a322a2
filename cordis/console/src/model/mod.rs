//! The entries of the files and the fibers of the system, as one tree at one moment.

mod build;
mod why;

use std::collections::HashMap;

use cordis::{
    FiberId, State,
    inspect::{FiberSnapshot, Manifest, Snapshot},
    supervision::Health,
};
use cordis_loader::{Report, preview::Revision};
use serde::{Deserialize, Serialize};

pub(crate) use self::{build::manifest_named, why::Why};
use crate::problem::Problem;

/// A position in [`Model::nodes`].
pub(crate) type Index = usize;

pub(crate) struct Model {
    /// Each is followed by its descendants.
    pub(crate) nodes: Vec<Node>,
    pub(crate) snapshot: Snapshot,
    pub(crate) health: Health,
    pub(crate) report: Report,
    /// `None` without a loader.
    pub(crate) revision: Option<Revision>,
    by_key: HashMap<String, Index>,
    by_fiber: HashMap<FiberId, Index>,
}

pub(crate) struct Node {
    /// `entry:ID`, which outlasts a fiber, or else `fiber:NUMBER` or `host`.
    pub(crate) key: String,
    pub(crate) title: String,
    pub(crate) component: String,
    pub(crate) status: Status,
    /// Its entry has an error, so what runs is from an earlier version.
    pub(crate) is_outdated: bool,
    pub(crate) fiber: Option<FiberId>,
    /// Also for an entry that is off, if the program has its component.
    pub(crate) manifest: Option<&'static Manifest>,
    pub(crate) parent: Option<Index>,
    pub(crate) children: Vec<Index>,
    /// Those that inject something from it, each with whether that is optional.
    pub(crate) dependents: Vec<(Index, bool)>,
    pub(crate) depth: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Status {
    Failed,
    /// An entry with an error, of which nothing runs.
    Invalid,
    Pending,
    Loading,
    Unloading,
    Active,
    Disabled,
    /// An entry that is on and has no fiber.
    Idle,
    /// It only holds others.
    Group,
}

impl From<State> for Status {
    fn from(state: State) -> Self {
        match state {
            State::Pending => Self::Pending,
            State::Loading => Self::Loading,
            State::Active => Self::Active,
            State::Unloading => Self::Unloading,
            State::Failed => Self::Failed,
            _ => Self::Idle,
        }
    }
}

/// Enough of a node to show its name and lead to its page.
#[derive(Clone, Serialize)]
pub(crate) struct Link {
    key: String,
    title: String,
    status: Status,
}

pub(crate) const HOST: &str = "host";

pub(crate) fn entry_key(id: &str) -> String {
    format!("entry:{id}")
}

impl Node {
    pub(crate) fn entry(&self) -> Option<&str> {
        self.key.strip_prefix("entry:")
    }

    /// Whether it should be running as its entry says, and is not.
    pub(crate) fn needs_attention(&self) -> bool {
        self.status < Status::Active || self.is_outdated
    }
}

impl Model {
    pub(crate) fn index(&self, key: &str) -> Option<Index> {
        self.by_key.get(key).copied()
    }

    pub(crate) fn find(&self, key: &str) -> Result<Index, Problem> {
        self.index(key).ok_or_else(|| Problem::not_found(format!("the system has no `{key}` now")))
    }

    pub(crate) fn of_fiber(&self, id: FiberId) -> Option<Index> {
        self.by_fiber.get(&id).copied()
    }

    pub(crate) fn fiber(&self, index: Index) -> Option<&FiberSnapshot> {
        self.snapshot.fiber(self.nodes[index].fiber?)
    }

    pub(crate) fn link(&self, index: Index) -> Link {
        let node = &self.nodes[index];
        Link { key: node.key.clone(), title: node.title.clone(), status: node.status }
    }

    /// Its parent first.
    pub(crate) fn ancestors(&self, index: Index) -> impl Iterator<Item = Index> {
        std::iter::successors(self.nodes[index].parent, |index| self.nodes[*index].parent)
    }

    /// Those that it injects something from.
    pub(crate) fn providers(&self, index: Index) -> impl Iterator<Item = Index> {
        let edges = self.fiber(index).into_iter().flat_map(|fiber| &fiber.injects);
        edges.filter_map(|edge| self.of_fiber(edge.provider?))
    }
}
