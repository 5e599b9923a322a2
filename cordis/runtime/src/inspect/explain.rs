use std::{panic::Location, sync::Arc};

use rustc_hash::FxHashSet;

use crate::{
    Cycle, Error, FiberName, Injection, Key, NotReady, Realm, State,
    engine::Engine,
    fiber::cell::FiberCell,
    lifecycle::{Graph, Need, NodeIx},
    scope::owner::{Flag, Held, Owner, Step},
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

/// One fact about one fiber.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Cause {
    /// The fiber.
    pub fiber: FiberName,
    /// The fact.
    pub reason: Reason,
}

/// What a fiber is doing or waiting for.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Reason {
    /// It is running.
    Active,
    /// It has been disposed.
    Disposed,
    /// Its body failed.
    Failed(Error),
    /// Its body is waiting for something outside the system.
    NotReady(NotReady),
    /// It lies on a dependency cycle.
    Cycle(Cycle),
    /// Nothing provides a service that it requires.
    #[non_exhaustive]
    Missing {
        /// The dependency.
        injection: &'static Injection,
        /// Where it looks for the service.
        realm: Realm,
        /// A provider of the service in another realm.
        isolated: Option<FiberName>,
    },
    /// The provider of a service that it requires is not active.
    #[non_exhaustive]
    AwaitsProvider {
        /// The dependency.
        injection: &'static Injection,
        /// The provider.
        provider: FiberName,
    },
    /// The previous provider of a service that it provides has not finished leaving.
    #[non_exhaustive]
    AwaitsHolder {
        /// The service.
        service: &'static Key,
        /// The previous provider.
        holder: FiberName,
    },
    /// A fiber above it, or the root, is unloading and is about to dispose it.
    AncestorUnloading,
    /// It is in a step of its body.
    #[non_exhaustive]
    Loading {
        /// The statement that is waiting, or the component if none has waited yet.
        location: &'static Location<'static>,
    },
    /// Its inverses wait for this dependent to finish leaving.
    AwaitsDependent(FiberName),
    /// Its next inverse waits for this child to finish leaving.
    AwaitsChild(FiberName),
    /// It is undoing an effect.
    #[non_exhaustive]
    Undoing {
        /// What kind of effect, as in a [`Snapshot`](crate::Snapshot).
        effect: String,
        /// Where the effect was made.
        location: &'static Location<'static>,
    },
}

/// A reason, and the fiber that it points to.
type Lead = (Reason, Option<Arc<FiberCell>>);

impl Explanation {
    /// An active fiber is followed by those of its descendants that are not.
    pub(crate) fn of(fiber: &Arc<FiberCell>) -> Self {
        let graph = fiber.engine.graph();
        let ix = graph.find(fiber).filter(|&ix| graph.nodes[ix].state == State::Active);
        let inactive = inactive_among(&graph, ix.into_iter().flat_map(|ix| graph.descendants(ix)));
        drop(graph);
        Self::following(std::iter::once(Arc::clone(fiber)).chain(inactive))
    }

    pub(crate) fn of_inactive(engine: &Engine) -> Self {
        let graph = engine.graph();
        let inactive = inactive_among(&graph, graph.nodes.indices());
        drop(graph);
        Self::following(inactive)
    }

    fn following(fibers: impl IntoIterator<Item = Arc<FiberCell>>) -> Self {
        let (mut causes, mut seen, mut stack) = (Vec::new(), FxHashSet::default(), Vec::new());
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

fn inactive_among(graph: &Graph, nodes: impl Iterator<Item = NodeIx>) -> Vec<Arc<FiberCell>> {
    let inactive = nodes.map(|ix| &graph.nodes[ix]).filter(|node| node.state != State::Active);
    let mut fibers: Vec<_> = inactive.map(|node| Arc::clone(&node.fiber)).collect();
    fibers.sort_by_key(|fiber| fiber.id);
    fibers
}

/// The fibers that are running code of their own in a transition, rather than waiting for another.
pub(crate) fn stuck(root: &Arc<Owner>) -> Vec<Cause> {
    let graph = root.fiber.engine.graph();
    let fibers = inactive_among(&graph, graph.nodes.indices());
    drop(graph);
    let leads = fibers.iter().flat_map(|fiber| {
        leads(fiber).into_iter().map(|(reason, _)| Cause { fiber: fiber.name(), reason })
    });
    std::iter::once(Cause { fiber: root.fiber.name(), reason: step_of(root, false).0 })
        .chain(leads)
        .filter(|cause| matches!(cause.reason, Reason::Loading { .. } | Reason::Undoing { .. }))
        .collect()
}

fn leads(fiber: &FiberCell) -> Vec<Lead> {
    let graph = fiber.engine.graph();
    let Some(ix) = graph.find(fiber) else { return vec![(Reason::Disposed, None)] };
    let node = &graph.nodes[ix];
    let lead = match (&node.activation, &node.failure) {
        (None, Some(error)) => match error.downcast_ref::<NotReady>() {
            Some(reason) => (Reason::NotReady(reason.clone()), None),
            None => (Reason::Failed(Error::clone(error)), None),
        },
        (None, None) => return why_pending(&graph, ix),
        (Some(_), _) if node.state == State::Active => (Reason::Active, None),
        (Some(owner), _) => match dependent_of(&graph, ix) {
            Some(other) => (Reason::AwaitsDependent(other.name()), Some(other)),
            None => {
                let (owner, loading) = (Arc::clone(owner), node.state == State::Loading);
                drop(graph);
                step_of(&owner, loading)
            }
        },
    };
    vec![lead]
}

fn why_pending(graph: &Graph, ix: NodeIx) -> Vec<Lead> {
    let node = &graph.nodes[ix];
    if node.cyclic {
        return vec![(Reason::Cycle(graph.cycle_through(ix)), None)];
    }
    let manifest = node.fiber.manifest;
    let unmet = (node.needs.iter().zip(manifest.injects))
        .filter(|(need, _)| !need.optional && graph.provider(need.slot).is_none())
        .map(|(need, injection)| why_unmet(graph, need, injection));
    let held = node.offers.iter().zip(manifest.provides).filter_map(|(offer, provision)| {
        let first = graph.slots[offer.slot].holders[0].node;
        let holder = (first != ix).then(|| Arc::clone(&graph.nodes[first].fiber))?;
        Some((Reason::AwaitsHolder { service: provision.key, holder: holder.name() }, Some(holder)))
    });
    let orphaned = graph.leaves_with_ancestor(ix).then_some((Reason::AncestorUnloading, None));
    unmet.chain(held).chain(orphaned).collect()
}

fn why_unmet(graph: &Graph, need: &Need, injection: &'static Injection) -> Lead {
    let slot = &graph.slots[need.slot];
    if let Some(holder) = slot.holders.last() {
        let provider = Arc::clone(&graph.nodes[holder.node].fiber);
        return (Reason::AwaitsProvider { injection, provider: provider.name() }, Some(provider));
    }
    let elsewhere = graph.slots_of(injection.key.type_id).find_map(|slot| slot.holders.last());
    let isolated = elsewhere.map(|holder| graph.nodes[holder.node].fiber.name());
    (Reason::Missing { injection, realm: slot.realm.clone(), isolated }, None)
}

/// A fiber whose committed view names `ix`.
fn dependent_of(graph: &Graph, ix: NodeIx) -> Option<Arc<FiberCell>> {
    let ports = graph.nodes[ix].offers.iter().flat_map(|offer| &graph.slots[offer.slot].dependents);
    let mut dependents = ports.map(|port| &graph.nodes[port.node]);
    let relying = dependents.find(|node| node.needs.iter().any(|need| need.committed == Some(ix)));
    relying.map(|node| Arc::clone(&node.fiber))
}

/// What an owner's machine is doing, looking into the effect it is waiting for.
fn step_of(owner: &Arc<Owner>, mut loading: bool) -> Lead {
    let mut owner = Arc::clone(owner);
    loop {
        let undoing = |effect, location| (Reason::Undoing { effect, location }, None);
        let record = match owner.step() {
            Some(Step::Body(location)) if loading => return (Reason::Loading { location }, None),
            Some(Step::Inverse(location)) => return undoing("defer!".to_owned(), location),
            Some(Step::Record(seq)) => owner.record(seq),
            _ => None,
        };
        let Some(record) = record else {
            let location = owner.declared_at();
            return match loading {
                true => (Reason::Loading { location }, None),
                false => undoing("effects".to_owned(), location),
            };
        };
        match record.held {
            Held::Child(child) => return (Reason::AwaitsChild(child.name()), Some(child)),
            Held::Effect(effect) => (loading, owner) = (!effect.has(Flag::Landed), effect),
            resource @ Held::Resource(_) => return undoing(resource.label(), record.at),
        }
    }
}
