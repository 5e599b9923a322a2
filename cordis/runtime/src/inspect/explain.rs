use std::{fmt, panic::Location, sync::Arc};

use rustc_hash::FxHashSet;

use crate::{
    Cycle, Error, FiberName, Injection, Key, Realm, State,
    check::words,
    fiber::cell::FiberCell,
    lifecycle::{Graph, Need, NodeIx},
    scope::owner::{Held, Owner, Step},
};

/// Why a fiber is in the state it is in. From [`Fiber::explain`](crate::Fiber::explain).
///
/// It prints one [`Cause`] a line:
///
/// ```text
/// `notes` injects `dyn Store` at src/notes.rs:9 and waits for its provider `sqlite`
/// `sqlite` failed: unable to open database file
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
    pub(crate) fn of(fiber: &Arc<FiberCell>) -> Self {
        let leads_of = |fiber: &FiberCell| {
            let name = fiber.name();
            leads(fiber).into_iter().rev().map(move |lead| (name, lead))
        };
        let (mut causes, mut seen) = (Vec::new(), FxHashSet::from_iter([fiber.id]));
        let mut stack: Vec<_> = leads_of(fiber).collect();
        while let Some((fiber, (reason, next))) = stack.pop() {
            causes.push(Cause { fiber, reason });
            if let Some(next) = next.filter(|next| seen.insert(next.id)) {
                stack.extend(leads_of(&next));
            }
        }
        Self { causes }
    }
}

/// The fibers that are running code of their own in a transition, rather than waiting for another.
pub(crate) fn stuck(root: &Arc<Owner>) -> Vec<Cause> {
    let mut fibers: Vec<_> = {
        let graph = root.fiber.engine.graph();
        let nodes = graph.nodes.indices().map(|ix| &graph.nodes[ix]);
        nodes.filter(|node| node.state.is_transition()).map(|node| node.fiber.clone()).collect()
    };
    fibers.sort_by_key(|fiber| fiber.id);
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
        (None, Some(error)) => (Reason::Failed(error.clone()), None),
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
    let held = node.offers.iter().zip(manifest.provides).filter_map(|(&slot, provision)| {
        let first = graph.slots[slot].holders[0].node;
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
    let ports = graph.nodes[ix].offers.iter().flat_map(|&slot| &graph.slots[slot].dependents);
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
            Held::Effect(effect) => (loading, owner) = (!effect.has_landed(), effect),
            resource @ Held::Resource(_) => return undoing(resource.label(), record.at),
        }
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.causes.iter().enumerate().try_for_each(|(index, cause)| {
            write!(f, "{}{cause}", if index == 0 { "" } else { "\n" })
        })
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.fiber.name;
        let line = |at: &Location| format!("{}:{}", at.file(), at.line());
        match &self.reason {
            Reason::Active => write!(f, "`{name}` is active"),
            Reason::Disposed => write!(f, "`{name}` has been disposed"),
            Reason::Failed(error) => write!(f, "`{name}` failed: {error:#}"),
            Reason::Cycle(cycle) => write!(f, "`{name}` is on a {cycle}"),
            Reason::Missing { injection, realm, isolated } => words::display(f, |text| {
                words::missing(text, name, injection, &realm.to_string());
                if let Some(provider) = isolated {
                    words::isolated_provider(text, provider.name, name);
                }
            }),
            Reason::AwaitsProvider { injection, provider } => {
                words::display(f, |text| words::injects(text, name, injection))?;
                write!(f, " and waits for its provider `{}`", provider.name)
            }
            Reason::AwaitsHolder { service, holder } => {
                write!(f, "`{name}` waits for `{}` to stop providing `{service}`", holder.name)
            }
            Reason::AncestorUnloading => write!(f, "`{name}` is about to leave with an ancestor"),
            Reason::Loading { location } => {
                write!(f, "`{name}` is loading, in the step at {}", line(location))
            }
            Reason::AwaitsDependent(other) => {
                write!(f, "`{name}` is unloading, and waits for its dependent `{}`", other.name)
            }
            Reason::AwaitsChild(child) => {
                write!(f, "`{name}` is unloading, and waits for its child `{}`", child.name)
            }
            Reason::Undoing { effect, location } => {
                write!(
                    f,
                    "`{name}` is unloading, and is undoing the {effect} at {}",
                    line(location)
                )
            }
        }
    }
}
