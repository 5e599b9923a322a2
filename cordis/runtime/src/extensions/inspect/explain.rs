//! Why a fiber is in the state it is in.

use std::{fmt, sync::Arc};

use rustc_hash::FxHashSet;

use crate::{
    activation::{Activation, records::Record, state::Step},
    engine::{Engine, fiber::FiberCell, outbox::Outbox, supervisor::Supervised},
    lifecycle::{
        Graph,
        node::{Dependency, NodeIndex},
    },
    model::{
        cause::{Cause, Reason},
        error::Error,
        failures::NotReady,
        manifest::Injection,
        state::{FiberId, State},
    },
};

/// Why a fiber is in the state it is in. From [`Fiber::explain`](crate::Fiber::explain).
///
/// It prints one [`Cause`] a line:
///
/// ```text
/// `notes` injects `dyn Store` at src/notes.rs:9 and waits for its provider `sqlite`
/// `sqlite` failed: unable to open database file
/// ```
///
/// ```
/// use cordis::{inspect::Reason, prelude::*};
/// # #[service] trait Store {}
///
/// #[component]
/// #[inject(store: dyn Store)]
/// async fn notes() {}
///
/// # #[tokio::main] async fn main() -> Result<()> {
/// let root = Root::new();
/// let explanation = root.mount::<notes>(())?.explain();
/// assert!(matches!(explanation.causes[0].reason, Reason::Missing { .. }));
/// # Ok(()) }
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Explanation {
    /// The fiber's own causes, each followed by those of the fiber it waits for.
    pub causes: Vec<Cause>,
}

impl std::error::Error for Explanation {}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.causes.iter().enumerate().try_for_each(|(index, cause)| {
            write!(f, "{}{cause}", if index == 0 { "" } else { "\n" })
        })
    }
}

/// A reason, and the fiber that it points to.
type Lead = (Reason, Option<Arc<FiberCell>>);

impl Explanation {
    /// An active fiber is followed by those of its descendants that are not.
    pub(crate) fn of(fiber: &Arc<FiberCell>) -> Self {
        let state = fiber.engine.lock();
        let graph = &state.graph;
        let ix = graph.find(fiber).filter(|&ix| graph.nodes[ix].state == State::Active);
        let inactive = inactive_among(graph, ix.into_iter().flat_map(|ix| graph.descendants(ix)));
        drop(state);
        Self::following(std::iter::once(Arc::clone(fiber)).chain(inactive))
    }

    pub(crate) fn of_inactive(engine: &Engine) -> Self {
        let state = engine.lock();
        let graph = &state.graph;
        let inactive = inactive_among(graph, graph.nodes.indices());
        drop(state);
        Self::following(inactive)
    }

    fn following(fibers: impl IntoIterator<Item = Arc<FiberCell>>) -> Self {
        let mut causes = Vec::new();
        let mut seen = FxHashSet::default();
        let mut stack = Vec::new();
        for fiber in fibers {
            let mut next = Some(fiber);
            loop {
                if let Some(fiber) = next.filter(|fiber| seen.insert(fiber.id)) {
                    stack.extend(leads(&fiber).into_iter().rev().map(|lead| (fiber.name(), lead)));
                }
                let Some((fiber, (reason, awaited))) = stack.pop() else { break };
                if let Reason::Cycle(cycle) = &reason {
                    seen.extend(cycle.edges.iter().map(|edge| edge.from.id));
                }
                causes.push(Cause { fiber, reason });
                next = awaited;
            }
        }
        Self { causes }
    }
}

fn inactive_among(
    graph: &Graph<Outbox>,
    nodes: impl Iterator<Item = NodeIndex>,
) -> Vec<Arc<FiberCell>> {
    let inactive = nodes.map(|ix| &graph.nodes[ix]).filter(|node| node.state != State::Active);
    let mut fibers: Vec<_> = inactive.map(|node| Arc::clone(&node.fiber)).collect();
    fibers.sort_by_key(|fiber| fiber.id);
    fibers
}

/// The fibers that are running code of their own in a transition, rather than waiting for another.
pub(crate) fn stuck(root: &Arc<Activation>) -> Vec<Cause> {
    let state = root.fiber.engine.lock();
    let graph = &state.graph;
    let fibers = inactive_among(graph, graph.nodes.indices());
    let queued = graph.hooks.queue.jobs().filter(|job| job.activation.effect.is_none());
    let queued = FxHashSet::from_iter(queued.map(|job| job.activation.fiber.id));
    drop(state);
    // One whose job is still queued is only waiting behind whoever blocks.
    let leads = fibers.iter().filter(|fiber| !queued.contains(&fiber.id)).flat_map(own_causes);
    let own = Cause { fiber: root.fiber.name(), reason: step_of(root).0 };
    (!queued.contains(&FiberId::ROOT))
        .then_some(own)
        .into_iter()
        .chain(leads)
        .filter(|cause| matches!(cause.reason, Reason::Loading { .. } | Reason::Undoing { .. }))
        .collect()
}

/// Without those of the fibers that it waits for.
pub(crate) fn own_causes(fiber: &Arc<FiberCell>) -> Vec<Cause> {
    leads(fiber).into_iter().map(|(reason, _)| Cause { fiber: fiber.name(), reason }).collect()
}

fn leads(fiber: &Arc<FiberCell>) -> Vec<Lead> {
    let state = fiber.engine.lock();
    let graph = &state.graph;
    let Some(ix) = graph.find(fiber) else { return vec![(Reason::Disposed, None)] };
    let node = &graph.nodes[ix];
    let retry = fiber.read_supervised(Supervised::retry_under_way).flatten();
    let lead = match (&node.activation, &node.error) {
        (None, Some(error)) => return why_stopped(fiber, error),
        (None, None) => return why_pending(graph, ix),
        (Some(_), _) if node.state == State::Active => (Reason::Active, None),
        (Some(owner), _) => match dependent_of(graph, ix) {
            Some(other) => (Reason::AwaitsDependent(other.name()), Some(other)),
            None => {
                let owner = Arc::clone(owner);
                drop(state);
                step_of(&owner)
            }
        },
    };
    std::iter::once(lead).chain(retry.map(|reason| (reason, None))).collect()
}

/// Its error, and what its policy makes of that.
fn why_stopped(fiber: &FiberCell, error: &Error) -> Vec<Lead> {
    let reason = match error.downcast_ref::<NotReady>() {
        Some(reason) => Reason::NotReady(reason.clone()),
        None => Reason::Failed(error.clone()),
    };
    let outlook = fiber.read_supervised(|it| it.outlook(fiber.engine.executor.now())).flatten();
    std::iter::once(reason).chain(outlook).map(|reason| (reason, None)).collect()
}

fn why_pending(graph: &Graph<Outbox>, ix: NodeIndex) -> Vec<Lead> {
    let node = &graph.nodes[ix];
    if node.cyclic {
        return vec![(Reason::Cycle(graph.cycle_through(ix)), None)];
    }
    let manifest = node.fiber.manifest;
    let unmet = (node.dependencies.iter().zip(manifest.injects))
        .filter(|(dependency, _)| !dependency.optional && graph.provider(dependency.slot).is_none())
        .map(|(dependency, injection)| why_unmet(graph, dependency, injection));
    let held = node.provisions.iter().zip(manifest.provides).filter_map(|(provided, provision)| {
        let first = graph.slots[provided.slot].holders[0].node;
        let holder = (first != ix).then(|| Arc::clone(&graph.nodes[first].fiber))?;
        Some((Reason::AwaitsHolder { service: provision.key, holder: holder.name() }, Some(holder)))
    });
    let orphaned = graph.leaves_with_ancestor(ix).then_some((Reason::AncestorUnloading, None));
    let replaced = graph.predecessor(ix).map(|other| Arc::clone(&graph.nodes[other].fiber));
    let replaced = replaced.map(|other| (Reason::AwaitsPredecessor(other.name()), Some(other)));
    unmet.chain(held).chain(replaced).chain(orphaned).collect()
}

fn why_unmet(
    graph: &Graph<Outbox>,
    dependency: &Dependency,
    injection: &'static Injection,
) -> Lead {
    let slot = &graph.slots[dependency.slot];
    if let Some(holder) = slot.holders.last() {
        let provider = Arc::clone(&graph.nodes[holder.node].fiber);
        return (Reason::AwaitsProvider { injection, provider: provider.name() }, Some(provider));
    }
    let elsewhere = graph.any_holder(injection.key.type_id);
    let isolated = elsewhere.filter(|(_, realm)| realm.whole() != slot.realm.whole());
    let isolated = isolated.map(|(holder, _)| graph.nodes[holder].fiber.name());
    (Reason::Missing { injection, realm: slot.realm.clone(), isolated }, None)
}

/// A fiber whose committed view names `ix`.
fn dependent_of(graph: &Graph<Outbox>, ix: NodeIndex) -> Option<Arc<FiberCell>> {
    let ports = graph.nodes[ix]
        .provisions
        .iter()
        .flat_map(|provided| &graph.slots[provided.slot].dependents);
    let mut dependents = ports.map(|port| &graph.nodes[port.node]);
    let relying = dependents
        .find(|node| node.dependencies.iter().any(|dependency| dependency.committed == Some(ix)));
    relying.map(|node| Arc::clone(&node.fiber))
}

/// What an activation's machine is doing, looking into the effect that it is waiting for.
fn step_of(activation: &Arc<Activation>) -> Lead {
    let undoing = |effect, location| (Reason::Undoing { effect, location }, None);
    let mut activation = Arc::clone(activation);
    loop {
        match activation.state.step() {
            Step::Body(at) => {
                let location = at.unwrap_or(activation.declared_at());
                return (Reason::Loading { location }, None);
            }
            Step::Inverse(location) => return undoing("defer!".to_owned(), location),
            Step::Record(_, Record::Child(child)) => {
                return (Reason::AwaitsChild(child.name()), Some(child));
            }
            Step::Record(_, Record::Effect(effect)) => activation = effect,
            Step::Record(_, resource) => return undoing(resource.label(), resource.location()),
            Step::Idle => return undoing("effects".to_owned(), activation.declared_at()),
        }
    }
}
