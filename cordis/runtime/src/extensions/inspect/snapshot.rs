//! The fibers, their edges and their effects at one moment.

use std::{panic::Location, sync::Arc};

use crate::{
    activation::{Activation, inverses::Deferred, records::Record},
    engine::outbox::Outbox,
    lifecycle::{Graph, node::Node},
    model::{
        key::Key,
        manifest::{Injection, Manifest},
        overrides::Realm,
        state::{FiberId, State},
    },
};

/// A picture of a running system. From [`Root::snapshot`](crate::Root::snapshot).
///
/// It prints as a tree, and [`mermaid`](Self::mermaid) and [`dot`](Self::dot) draw its graph.
/// Fibers and edges are from one instant, and effects from just after.
///
/// ```text
/// root
/// ├─ memory_store#1 active, provides dyn Store
/// └─ greeter#2 active, injects dyn Store from memory_store#1
///    ├─ defer! at src/main.rs:21
///    └─ on Joined at src/main.rs:22
/// ```
///
/// ```
/// use cordis::prelude::*;
/// # #[component] async fn worker() {}
///
/// # #[tokio::main] async fn main() -> Result<()> {
/// let root = Root::new();
/// root.mount::<worker>(())?.settle().await?;
/// assert!(root.snapshot().fibers.iter().all(|fiber| fiber.state == State::Active));
/// # Ok(()) }
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Snapshot {
    /// Every fiber that has not been disposed, in the order of their ids.
    pub fibers: Vec<FiberSnapshot>,
    /// The effects that the host made on the root.
    pub effects: Vec<EffectSnapshot>,
}

/// One fiber in a [`Snapshot`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct FiberSnapshot {
    /// Its number.
    pub id: FiberId,
    /// Its component.
    pub manifest: &'static Manifest,
    /// The fiber that mounted it, or `None` for the root.
    pub parent: Option<FiberId>,
    /// Its state.
    pub state: State,
    /// Its dependencies.
    pub injects: Vec<Edge>,
    /// The services it provides, each with its realm.
    pub provides: Vec<(&'static Key, Realm)>,
    /// Its live effects other than children, oldest first. `defer!`s are in the frame of the body,
    /// and are listed while neither that nor the inverses are running.
    pub effects: Vec<EffectSnapshot>,
}

/// One dependency in a [`Snapshot`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Edge {
    /// The declaration.
    pub injection: &'static Injection,
    /// The realm it resolves in.
    pub realm: Realm,
    /// The fiber it is using, or else the one it would use.
    pub provider: Option<FiberId>,
}

/// One live effect in a [`Snapshot`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct EffectSnapshot {
    /// What it is, for people: `defer!`, `task`, `on Joined`, `effect subscribe`.
    pub label: String,
    /// For an entry in a [`Registry`](crate::Registry), its key.
    pub key: Option<String>,
    /// Where it was made, or where its owner asked a service for it.
    pub location: &'static Location<'static>,
    /// What an `#[effect]` is made of, oldest first.
    pub effects: Vec<EffectSnapshot>,
}

impl Snapshot {
    pub(crate) fn of(root: &Arc<Activation>) -> Self {
        let state = root.fiber.engine.lock();
        let graph = &state.graph;
        let nodes = graph.nodes.indices().map(|ix| &graph.nodes[ix]);
        let fibers: Vec<_> =
            nodes.map(|node| (describe(graph, node), node.activation.clone())).collect();
        drop(state);

        let mut fibers: Vec<_> = (fibers.into_iter())
            .map(|(fiber, owner)| FiberSnapshot {
                effects: owner.as_ref().map(effects_of).unwrap_or_default(),
                ..fiber
            })
            .collect();
        fibers.sort_by_key(|fiber| fiber.id);
        Self { fibers, effects: effects_of(root) }
    }

    /// The fiber with this id.
    pub fn fiber(&self, id: FiberId) -> Option<&FiberSnapshot> {
        Some(&self.fibers[self.fibers.binary_search_by_key(&id, |fiber| fiber.id).ok()?])
    }
}

fn describe(graph: &Graph<Outbox>, node: &Node<Outbox>) -> FiberSnapshot {
    let manifest = node.fiber.manifest;
    let injects = node.dependencies.iter().zip(manifest.injects).map(|(dependency, injection)| {
        let slot = &graph.slots[dependency.slot];
        let provider = dependency.committed.or(slot.holders.last().map(|holder| holder.node));
        let provider = provider.map(|ix| graph.nodes[ix].fiber.id);
        Edge { injection, realm: slot.realm.clone(), provider }
    });
    let provides = (node.provisions.iter().zip(manifest.provides))
        .map(|(provided, provision)| (provision.key, graph.slots[provided.slot].realm.clone()));
    FiberSnapshot {
        id: node.fiber.id,
        manifest,
        parent: node.parent.map(|parent| graph.nodes[parent].fiber.id),
        state: node.state,
        injects: injects.collect(),
        provides: provides.collect(),
        effects: Vec::new(),
    }
}

fn effects_of(owner: &Arc<Activation>) -> Vec<EffectSnapshot> {
    let deferred = owner.list_inverses().into_iter().map(|Deferred { mark, at: location }| {
        let label = "defer!".to_owned();
        (mark, EffectSnapshot { label, key: None, location, effects: Vec::new() })
    });
    let records = owner.records().into_iter().filter_map(|(position, record)| {
        let (key, effects) = match &record {
            Record::Child(_) => return None,
            Record::Effect(effect) => (None, effects_of(effect)),
            Record::Resource(resource) => (resource.key(), Vec::new()),
        };
        let location = record.location();
        Some((position, EffectSnapshot { label: record.label(), key, location, effects }))
    });
    // The sort is stable, so an inverse stays ahead of the record that its mark names.
    let mut effects: Vec<_> = deferred.chain(records).collect();
    effects.sort_by_key(|(position, _)| *position);
    effects.into_iter().map(|(_, effect)| effect).collect()
}
