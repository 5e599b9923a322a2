//! Waiting until a subtree has settled, with all that it is waiting for.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::{
    activation::budget,
    api::fiber::settled,
    engine::{fiber::FiberCell, supervisor::Supervised},
    lifecycle::node::NodeIndex,
    model::{failures::FiberError, state::State},
};

/// Returns early if the caller's own code is what the subtree is waiting for.
///
/// With `counts_retries` it also waits for those that are under way now, but never for later ones.
pub(crate) async fn wait_until_settled(tops: &[Arc<FiberCell>], mut counts_retries: bool) {
    // A search finds all who are busy now, and the fibers that will load after them.
    loop {
        budget::proceed().await;
        let awaited = awaited_by(tops, counts_retries);
        // Retries that overlap could otherwise keep this waiting for ever.
        counts_retries = false;
        if awaited.is_empty() {
            return;
        }
        for fiber in awaited {
            if let Err(FiberError::WaitsForItself) = settled(fiber).await {
                return;
            }
        }
    }
}

pub(crate) fn are_settled(tops: &[Arc<FiberCell>]) -> bool {
    awaited_by(tops, false).is_empty()
}

fn is_in_retry(fiber: &FiberCell) -> bool {
    fiber.read_supervised(Supervised::is_in_retry) == Some(true)
}

enum Visit {
    Enter(NodeIndex),
    Leave(NodeIndex),
}

/// The fibers to wait for, each after those that it is waiting for. Empty if none of them is busy.
fn awaited_by(tops: &[Arc<FiberCell>], counts_retries: bool) -> Vec<Arc<FiberCell>> {
    let Some(first) = tops.first() else { return Vec::new() };
    let graph = &first.engine.lock().graph;
    let tops = tops.iter().filter_map(|top| graph.find(top));
    let subtrees = tops.flat_map(|top| graph.descendants(top).chain([top]));
    let mut stack = Vec::from_iter(subtrees.map(Visit::Enter));
    let mut seen = FxHashSet::default();
    let mut awaited = Vec::new();
    let mut lacks_provider = false;
    while let Some(visit) = stack.pop() {
        let ix = match visit {
            Visit::Enter(ix) if seen.insert(ix) => ix,
            Visit::Enter(_) => continue,
            Visit::Leave(ix) => {
                awaited.push(ix);
                continue;
            }
        };
        let node = &graph.nodes[ix];
        if (node.state == State::Active && node.has_settled())
            || (!counts_retries && is_in_retry(&node.fiber))
        {
            continue;
        }
        stack.push(Visit::Leave(ix));
        if node.state == State::Pending {
            stack.extend(graph.predecessor(ix).map(Visit::Enter));
            let needed = node.dependencies.iter().filter(|it| !it.optional).map(|it| it.slot);
            for slot in needed.chain(node.provisions.iter().map(|it| it.slot)) {
                let holders = &graph.slots[slot].holders;
                lacks_provider |= holders.is_empty();
                stack.extend(holders.iter().map(|holder| Visit::Enter(holder.node)));
            }
        }
    }
    if lacks_provider && !graph.is_settled() {
        // An app that has only just been mounted may bring the provider, and its body never waits.
        let is_starting = |ix: &NodeIndex| {
            graph.nodes[*ix].state == State::Loading && graph.nodes[*ix].fiber.manifest.is_app
        };
        awaited.extend(graph.nodes.indices().filter(is_starting));
    }
    if awaited.iter().all(|&ix| graph.nodes[ix].has_settled()) {
        return Vec::new();
    }
    awaited.into_iter().map(|ix| Arc::clone(&graph.nodes[ix].fiber)).collect()
}
