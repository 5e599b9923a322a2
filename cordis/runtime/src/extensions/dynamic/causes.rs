//! Why entries are not running.

use std::{iter, sync::Arc};

use crate::{
    api::{fiber::Fiber, scope::Scope},
    engine::outbox::Outbox,
    extensions::inspect::explain::own_causes,
    lifecycle::node::Node,
    model::{
        cause::{Cause, Reason},
        state::State,
    },
};

/// Why `fiber` or any of its descendants is not active, without following who they wait for.
pub fn causes_within(fiber: &Fiber) -> Vec<Cause> {
    let state = fiber.cell.engine.lock();
    let graph = &state.graph;
    let subtree = graph
        .find(&fiber.cell)
        .into_iter()
        .flat_map(|top| iter::once(top).chain(graph.descendants(top)));
    let inactive = subtree.map(|ix| &graph.nodes[ix]).filter(|node| node.state != State::Active);
    let fibers = Vec::from_iter(inactive.map(|node| Arc::clone(&node.fiber)));
    drop(state);
    fibers.iter().flat_map(own_causes).collect()
}

/// Why fibers are pending, each with the id of its entry, in the order of their mounts.
///
/// It leaves out those that wait for a provider that is loading, has failed or is not ready, since that
/// speaks for itself.
pub fn stranded(scope: &Scope) -> Vec<(String, Cause)> {
    let is_stranded = |node: &&Node<Outbox>| node.state == State::Pending && node.error.is_none();
    let state = scope.engine().lock();
    let nodes = &state.graph.nodes;
    let mut fibers = Vec::from_iter(nodes.values().filter(is_stranded).map(|node| {
        let mut ancestry = iter::successors(Some(node), |node| Some(&nodes[node.parent?]));
        (Arc::clone(&node.fiber), ancestry.find_map(|node| node.fiber.own_entry()))
    }));
    drop(state);
    fibers.sort_by_key(|(fiber, _)| fiber.id);

    let is_among_them = |id| fibers.binary_search_by_key(&id, |(fiber, _)| fiber.id).is_ok();
    let mut causes = Vec::new();
    for (fiber, entry) in &fibers {
        let Some(entry) = entry else { continue };
        for cause in own_causes(fiber) {
            let is_news = match &cause.reason {
                Reason::AwaitsProvider { provider, .. } => is_among_them(provider.id),
                Reason::Missing { .. }
                | Reason::Cycle(_)
                | Reason::AwaitsHolder { .. }
                | Reason::AwaitsPredecessor(_) => true,
                _ => false,
            };
            if is_news {
                causes.push((entry.clone(), cause));
            }
        }
    }
    causes
}
