//! Who depends on whom: all of a small system, or one neighbourhood of a large one.

use std::collections::{BTreeMap, BTreeSet, HashSet, VecDeque};

use cordis::{
    FiberId,
    inspect::{CycleEdge, Reason},
};
use serde::{Deserialize, Serialize};

use super::realm_name;
use crate::{
    model::{Index, Link, Model, Status},
    problem::Problem,
    state::Console,
};

/// More than this cannot be read as a picture.
const MOST_NODES: usize = 40;
/// How many of one node's neighbours a neighbourhood takes, so that it has room to go further.
const MOST_NEIGHBOURS: usize = 10;

#[derive(Deserialize)]
pub(crate) struct Query {
    /// A key. Only what it depends on and what depends on it is shown, at any distance.
    focus: Option<String>,
}

#[derive(Serialize)]
pub(crate) struct Graph {
    focus: Option<Link>,
    nodes: Vec<GraphNode>,
    missing: Vec<Missing>,
    edges: Vec<GraphEdge>,
    /// How many fibers inject or provide anything.
    total: usize,
}

#[derive(Serialize)]
struct GraphNode {
    #[serde(flatten)]
    link: Link,
    provides: Vec<String>,
    realms: BTreeSet<String>,
}

/// A service that is injected and that nothing provides.
#[derive(Serialize)]
struct Missing {
    key: String,
    service: String,
    realm: Option<String>,
    is_required: bool,
}

#[derive(Serialize)]
struct GraphEdge {
    /// The key of the consumer.
    from: String,
    to: String,
    /// `None` from a child to its parent, which is shown only as part of a cycle.
    service: Option<String>,
    optional: bool,
    is_on_cycle: bool,
}

pub(crate) fn view(console: &Console, model: &Model, query: Query) -> Result<Graph, Problem> {
    let is_wired = |index: &Index| {
        model.fiber(*index).is_some_and(|it| !it.injects.is_empty() || !it.provides.is_empty())
    };
    let wired = Vec::from_iter((0..model.nodes.len()).filter(is_wired));
    let focus = match query.focus {
        Some(key) => Some(model.find(&key)?),
        None if wired.len() > MOST_NODES => {
            wired.iter().copied().min_by_key(|it| interest(model, *it))
        }
        None => None,
    };
    let shown =
        focus.map_or_else(|| wired.iter().copied().collect(), |it| neighbourhood(model, it));

    let mut graph = Graph {
        focus: focus.map(|index| model.link(index)),
        nodes: shown.iter().map(|index| describe(model, *index)).collect(),
        missing: Vec::new(),
        edges: Vec::new(),
        total: wired.len(),
    };
    graph.add_edges(model, &shown, &cycle_edges(console, model, &shown));
    Ok(graph)
}

/// Least for what is most worth a look: a problem, and then what many depend on.
fn interest(model: &Model, index: Index) -> impl Ord {
    let node = &model.nodes[index];
    (node.status, std::cmp::Reverse(node.dependents.len()))
}

fn neighbourhood(model: &Model, focus: Index) -> BTreeSet<Index> {
    let mut shown = BTreeSet::from([focus]);
    let mut queue = VecDeque::from([(focus, true), (focus, false)]);
    while let Some((index, is_towards_providers)) = queue.pop_front() {
        let mut neighbours: Vec<_> = if is_towards_providers {
            model.providers(index).collect()
        } else {
            model.nodes[index].dependents.iter().map(|(dependent, _)| *dependent).collect()
        };
        neighbours.sort_by_key(|neighbour| interest(model, *neighbour));
        for neighbour in neighbours.into_iter().take(MOST_NEIGHBOURS) {
            if shown.len() < MOST_NODES && shown.insert(neighbour) {
                queue.push_back((neighbour, is_towards_providers));
            }
        }
    }
    shown
}

fn describe(model: &Model, index: Index) -> GraphNode {
    let provided = model.fiber(index).map_or(&[][..], |fiber| &fiber.provides);
    GraphNode {
        link: model.link(index),
        provides: provided.iter().map(|(key, _)| key.to_string()).collect(),
        realms: provided.iter().filter_map(|(_, realm)| realm_name(realm)).collect(),
    }
}

/// As the runtime has found them.
fn cycle_edges(console: &Console, model: &Model, shown: &BTreeSet<Index>) -> Vec<CycleEdge> {
    let mut explained = HashSet::<FiberId>::new();
    let mut edges = Vec::new();
    let pending =
        shown.iter().map(|index| &model.nodes[*index]).filter(|it| it.status == Status::Pending);
    for id in pending.filter_map(|node| node.fiber) {
        let Some(fiber) = console.system.fiber(id).filter(|_| !explained.contains(&id)) else {
            continue;
        };
        for cause in fiber.explain().causes {
            explained.insert(cause.fiber.id);
            if let Reason::Cycle(cycle) = cause.reason {
                explained.extend(cycle.edges.iter().map(|edge| edge.from.id));
                edges.extend(cycle.edges);
            }
        }
    }
    edges
}

impl Graph {
    fn add_edges(&mut self, model: &Model, shown: &BTreeSet<Index>, cycles: &[CycleEdge]) {
        let key_if_shown = |id| {
            let index = model.of_fiber(id).filter(|index| shown.contains(index))?;
            Some(model.nodes[index].key.clone())
        };
        let mut missing = BTreeMap::new();
        for &index in shown {
            let Some(fiber) = model.fiber(index) else { continue };
            for edge in &fiber.injects {
                let service = edge.injection.key().to_string();
                let optional = edge.injection.is_optional();
                let to = edge.provider.map_or_else(
                    || {
                        let key = format!(
                            "missing:{} {}",
                            edge.injection.key().qualified_name(),
                            edge.realm
                        );
                        let realm = realm_name(&edge.realm);
                        let new = Missing {
                            key: key.clone(),
                            service: service.clone(),
                            realm,
                            is_required: false,
                        };
                        missing.entry(key.clone()).or_insert(new).is_required |= !optional;
                        Some(key)
                    },
                    key_if_shown,
                );
                let Some(to) = to else { continue };
                let is_on_cycle = cycles
                    .iter()
                    .any(|it| it.from.id == fiber.id && Some(it.to.id) == edge.provider);
                let from = model.nodes[index].key.clone();
                self.edges.push(GraphEdge {
                    from,
                    to,
                    service: Some(service),
                    optional,
                    is_on_cycle,
                });
            }
        }
        for edge in cycles.iter().filter(|edge| edge.injection.is_none()) {
            if let Some((from, to)) = key_if_shown(edge.from.id).zip(key_if_shown(edge.to.id)) {
                self.edges.push(GraphEdge {
                    from,
                    to,
                    service: None,
                    optional: false,
                    is_on_cycle: true,
                });
            }
        }
        self.missing = missing.into_values().collect();
    }
}
