//! Whether a system is live and ready, and why not.

use std::{iter, sync::Arc};

use crate::{
    engine::{Engine, fiber::FiberCell, outbox::Outbox, supervisor::Supervised},
    extensions::inspect::explain::own_causes,
    lifecycle::{Graph, node::NodeIndex},
    model::state::{FiberId, State},
};

/// How a system is doing now. From [`System::health`](super::System::health).
///
/// With the feature `serde` or `loader` it implements `Serialize`:
///
/// ```json
/// { "live": true, "ready": false, "stopping": false, "problems": [
///   { "id": 3, "component": "upstream", "entry": "db", "state": "failed", "required": true,
///     "reasons": ["`upstream` failed: refused", "`upstream` will be retried in 1.4s (retry 4)"] } ] }
/// ```
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Health {
    /// No required component has given up. If one has, waiting will not help.
    pub live: bool,
    /// Every required component is active, and the system is not stopping.
    ///
    /// Components that are not [required](super::Supervision::required) do not count.
    pub ready: bool,
    /// An exit or a shutdown has been asked for.
    pub stopping: bool,
    /// Each fiber that is not active, required or not, in the order of their ids.
    pub problems: Vec<Problem>,
}

/// A fiber that is not active, in a [`Health`].
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Problem {
    /// Its number.
    pub id: FiberId,
    /// Its component's name.
    pub component: &'static str,
    /// The id of the config file's entry that it is, or is a descendant of.
    pub entry: Option<String>,
    /// Its state.
    pub state: State,
    /// Whether it and all its ancestors are required, so that the system needs it.
    pub required: bool,
    /// Why it is in that state, as [`explain`](crate::Fiber::explain) words it.
    pub reasons: Vec<String>,
}

impl Health {
    pub(super) fn of(engine: &Engine) -> Self {
        let mut state = engine.lock();
        let stopping = state.exit.is_requested();
        let mut live = true;
        let mut inactive = Vec::new();
        for ix in state.inactive_nodes() {
            let fiber = &state.graph.nodes[ix].fiber;
            let problem = describe(&state.graph, ix);
            if problem.required && fiber.read_supervised(Supervised::has_given_up) == Some(true) {
                live = false;
            }
            inactive.push((Arc::clone(fiber), problem));
        }
        drop(state);

        // Printing an error runs user code, so it waits until the lock is released.
        let problems = Vec::from_iter(inactive.into_iter().map(|(fiber, problem)| Problem {
            reasons: own_causes(&fiber).iter().map(ToString::to_string).collect(),
            ..problem
        }));
        let ready = !stopping && !problems.iter().any(|problem| problem.required);
        Self { live, ready, stopping, problems }
    }
}

fn describe(graph: &Graph<Outbox>, ix: NodeIndex) -> Problem {
    let node = &graph.nodes[ix];
    let ancestors = iter::successors(node.parent, |&ix| graph.nodes[ix].parent);
    let ancestors = ancestors.map(|ix| &graph.nodes[ix].fiber);
    let passes_on = |fiber: &Arc<FiberCell>| is_required(fiber).unwrap_or(fiber.manifest.is_app);
    Problem {
        id: node.fiber.id,
        component: node.fiber.manifest.name,
        entry: iter::once(&node.fiber).chain(ancestors.clone()).find_map(|it| it.own_entry()),
        state: node.state,
        required: is_required(&node.fiber) == Some(true) && ancestors.clone().all(passes_on),
        reasons: Vec::new(),
    }
}

fn is_required(fiber: &FiberCell) -> Option<bool> {
    fiber.read_supervised(Supervised::is_required)?
}
