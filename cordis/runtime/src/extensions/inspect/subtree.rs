//! Waiting until a subtree has settled, with all that it is waiting for.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::{
    activation::budget,
    api::fiber::settled,
    engine::{fiber::FiberCell, outbox::Outbox, supervisor::Supervised},
    lifecycle::{Graph, node::NodeIndex},
    model::{failures::FiberError, state::State},
};

/// Returns early if the caller's own code is what the subtree is waiting for.
pub(super) async fn wait_until_settled(top: &Arc<FiberCell>) {
    // A search finds all who are busy now, and the fibers that will load after them.
    let mut counts_retries = true;
    loop {
        budget::proceed().await;
        let awaited = awaited_by(&top.engine.lock().graph, top, counts_retries);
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

fn is_in_retry(fiber: &FiberCell) -> bool {
    fiber.read_supervised(Supervised::is_in_retry) == Some(true)
}

enum Visit {
    Enter(NodeIndex),
    Leave(NodeIndex),
}

/// The fibers to wait for, each after those that it is waiting for. Empty if none of them is busy.
fn awaited_by(
    graph: &Graph<Outbox>,
    top: &Arc<FiberCell>,
    counts_retries: bool,
) -> Vec<Arc<FiberCell>> {
    let Some(top) = graph.find(top) else { return Vec::new() };
    let mut stack = Vec::from_iter(graph.descendants(top).chain([top]).map(Visit::Enter));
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
            graph.nodes[*ix].state == State::Loading && graph.nodes[*ix].fiber.manifest.is_app()
        };
        awaited.extend(graph.nodes.indices().filter(is_starting));
    }
    if awaited.iter().all(|&ix| graph.nodes[ix].has_settled()) {
        return Vec::new();
    }
    awaited.into_iter().map(|ix| Arc::clone(&graph.nodes[ix].fiber)).collect()
}
