//! How far a change of some fibers reaches, and waiting for that part of the system alone.

use std::{iter, sync::Arc};

use rustc_hash::FxHashSet;

use crate::{
    api::{fiber::Fiber, scope::Scope},
    engine::{fiber::FiberCell, waits},
    extensions::inspect::subtree,
};

/// `fibers` and all that may reload when they do, each as the fiber of the root's that it is in.
pub fn with_dependents(scope: &Scope, fibers: &[Fiber]) -> Vec<Fiber> {
    let graph = &scope.engine().lock().graph;
    let mut stack = Vec::from_iter(fibers.iter().filter_map(|fiber| graph.find(&fiber.cell)));
    let mut seen = FxHashSet::from_iter(stack.iter().copied());
    let mut reached = Vec::new();
    while let Some(top) = stack.pop() {
        reached.push(Fiber::new(Arc::clone(&graph.nodes[top].fiber)));
        let subtree = iter::once(top).chain(graph.descendants(top));
        let provisions = subtree.flat_map(|ix| &graph.nodes[ix].provisions);
        for dependent in provisions.flat_map(|provision| &graph.slots[provision.slot].dependents) {
            let ancestry = iter::successors(Some(dependent.node), |&ix| graph.nodes[ix].parent);
            stack.extend(ancestry.last().filter(|&top| seen.insert(top)));
        }
    }
    reached
}

/// Whether none of `fibers`, their descendants and those that they wait for is loading or unloading.
/// Retries do not count.
pub fn are_settled(fibers: &[Fiber]) -> bool {
    subtree::are_settled(&cells(fibers))
}

/// Waits until they [are settled](are_settled).
pub async fn settle_fibers(fibers: &[Fiber]) {
    subtree::wait_until_settled(&cells(fibers), false).await;
}

/// Whether the calling code is a body or an inverse, which a wait for the system might be waiting for.
pub fn is_in_transition() -> bool {
    waits::is_in_transition()
}

fn cells(fibers: &[Fiber]) -> Vec<Arc<FiberCell>> {
    fibers.iter().map(|fiber| Arc::clone(&fiber.cell)).collect()
}
