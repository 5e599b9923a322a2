//! The methods of `Root` and `Fiber` that report on a running system.

use std::{sync::Arc, time::Duration};

use crate::{
    api::{fiber::Fiber, request::Request, root::Root},
    extensions::inspect::{
        changes::Changes,
        explain::{self, Explanation},
        snapshot::Snapshot,
        subtree,
    },
    model::{cause::Reason, error::Result, failures::UnloadError},
};

impl<C> Fiber<C> {
    /// Why it is in that state. If it is active, also why any of its descendants is not.
    pub fn explain(&self) -> Explanation {
        Explanation::of(&self.cell)
    }

    /// The id of the config file's entry that it is, or is a descendant of.
    pub fn entry(&self) -> Option<String> {
        let this = Fiber::new(Arc::clone(&self.cell));
        std::iter::successors(Some(this), Fiber::parent).find_map(|fiber| fiber.cell.own_entry())
    }

    /// The fibers that inject a service that it provides, running or not, in the order of their ids.
    pub fn dependents(&self) -> Vec<Fiber> {
        let state = self.cell.engine.lock();
        let graph = &state.graph;
        let Some(ix) = graph.find(&self.cell) else { return Vec::new() };
        let slots = graph.nodes[ix].provisions.iter().map(|provided| &graph.slots[provided.slot]);
        let edges = slots.flat_map(|slot| &slot.dependents);
        let mut dependents =
            Vec::from_iter(edges.map(|edge| Fiber::new(Arc::clone(&graph.nodes[edge.node].fiber))));
        drop(state);
        dependents.sort_by_key(Fiber::id);
        dependents.dedup_by_key(|fiber| fiber.id());
        dependents
    }

    /// Waits until it and its descendants have settled, and then fails unless all of them are active.
    ///
    /// It also waits for providers that they are pending on, but for no other fiber and for no later retry.
    /// The error says why, for each that is not active. In one of their bodies it cannot wait, and fails.
    ///
    /// # Cancel safety
    ///
    /// It is cancel safe. Loading and unloading go on without it.
    pub async fn ready(&self) -> Result<(), Explanation> {
        subtree::wait_until_settled(std::slice::from_ref(&self.cell), true).await;
        let mut explanation = self.explain();
        explanation.causes.retain(|cause| !matches!(cause.reason, Reason::Active));
        if explanation.causes.is_empty() { Ok(()) } else { Err(explanation) }
    }
}

impl Root {
    /// Waits like [`settle`](Self::settle), and then fails unless every fiber is active.
    ///
    /// The error says why, for each that is pending or has failed. Call it after mounting an app,
    /// whose own fiber is active as soon as its members are mounted. In a body it cannot wait, and
    /// fails.
    ///
    /// # Cancel safety
    ///
    /// It is cancel safe. Loading and unloading go on without it.
    pub async fn ready(&self) -> Result<(), Explanation> {
        self.wait_until_settled().await;
        let explanation = Explanation::of_inactive(self.engine());
        if explanation.causes.is_empty() { Ok(()) } else { Err(explanation) }
    }

    /// The fibers, their edges and their live effects, as they are now.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot::of(&self.owner)
    }

    /// Every change of state from now on, in order.
    pub fn changes(&self) -> Changes {
        Changes::of(self.engine())
    }

    /// [`shutdown`](Self::shutdown), but stops waiting after `limit` and names who is stuck.
    pub fn shutdown_within(&self, limit: Duration) -> Request<Result<(), UnloadError>> {
        let _tokio = self.engine().executor.enter();
        let shutdown = self.start_shutdown();
        let finished = tokio::time::timeout(limit, Arc::clone(&shutdown).finished());
        Request::new(async move {
            finished.await.unwrap_or_else(|_| {
                let failures = shutdown.failures.lock().clone();
                Err(UnloadError::TimedOut { stuck: explain::stuck(&shutdown.root), failures })
            })
        })
    }
}
