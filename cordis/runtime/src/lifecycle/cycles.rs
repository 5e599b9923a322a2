//! Finds dependency cycles among mounted fibers.
//!
//! A fiber waits for the holders of its needs, optional ones included, and for its parent.

use std::{collections::VecDeque, fmt};

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Graph, NodeIx};
use crate::{FiberName, Injection, check::words};

/// A closed path of fibers, each of which waits for the next.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Cycle {
    /// The edges in order. The last one ends where the first begins.
    pub edges: Vec<CycleEdge>,
}

/// One step of a [`Cycle`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CycleEdge {
    /// The fiber that waits.
    pub from: FiberName,
    /// The fiber it waits for.
    pub to: FiberName,
    /// The dependency, or `None` if `to` is the parent of `from`.
    pub injection: Option<&'static Injection>,
}

impl fmt::Display for Cycle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(words::CYCLE)?;
        for CycleEdge { from, to, injection } in &self.edges {
            words::display(f, |text| match injection {
                Some(injection) => {
                    words::cycle_edge(text, from.name, (injection, &injection.service()), to.name)
                }
                None => words::parent_edge(text, from.name, to.name),
            })?;
        }
        f.write_str(words::CYCLE_HELP)
    }
}

type Nodes = FxHashSet<NodeIx>;

#[derive(Clone, Copy)]
enum Towards {
    Providers,
    Dependents,
}

/// A search that can be run a step at a time. The start counts as seen only if it is reached again.
struct Search {
    towards: Towards,
    stack: Vec<NodeIx>,
    seen: Nodes,
}

impl Search {
    fn new(start: NodeIx, towards: Towards) -> Self {
        Self { towards, stack: vec![start], seen: Nodes::default() }
    }

    /// Returns whether there is more to do.
    fn step(&mut self, graph: &Graph, within: impl Fn(NodeIx) -> bool) -> bool {
        if let Some(ix) = self.stack.pop() {
            let next = graph.neighbours(ix, self.towards).into_iter();
            self.stack.extend(next.filter(|&next| within(next) && self.seen.insert(next)));
        }
        !self.stack.is_empty()
    }
}

impl Graph {
    /// Every fiber on a cycle with the newly linked `ix`. It is an error if one is another's parent.
    pub(super) fn admissible_cycle(&self, ix: NodeIx) -> Result<Nodes, Cycle> {
        let members = self.cycle_members(ix);
        let with_parent = members.iter().filter_map(|&child| {
            Some((child, self.nodes[child].parent.filter(|parent| members.contains(parent))?))
        });
        let Some((child, parent)) =
            with_parent.max_by_key(|(child, _)| self.nodes[*child].fiber.id)
        else {
            return Ok(members);
        };
        let mut edges = self.shortest_path(parent, child, |ix| members.contains(&ix));
        edges.push(self.edge(child, parent, None));
        Err(Cycle { edges })
    }

    pub(super) fn cycle_members(&self, ix: NodeIx) -> Nodes {
        let node = &self.nodes[ix];
        let awaited = node.offers.iter().any(|offer| !self.slots[offer.slot].dependents.is_empty());
        if !awaited || (node.needs.is_empty() && node.parent.is_none()) {
            return Nodes::default();
        }
        // Either side rules a cycle out when it runs dry, so this costs as much as the smaller.
        let mut sides = [Towards::Providers, Towards::Dependents].map(|side| Search::new(ix, side));
        let mut turn = 0;
        while sides[turn].step(self, |_| true) {
            turn = 1 - turn;
        }
        let candidates = &sides[turn].seen;
        if !candidates.contains(&ix) || self.is_on_its_way_out(ix) {
            return Nodes::default();
        }
        let staying = |ix| candidates.contains(&ix) && !self.is_on_its_way_out(ix);
        let above = self.reach(ix, Towards::Providers, staying);
        self.reach(ix, Towards::Dependents, |ix| above.contains(&ix))
    }

    /// The fibers that were on a cycle only thanks to `retired`, by Kosaraju's algorithm.
    pub(super) fn freed_by_retiring(&self, retired: NodeIx) -> Vec<NodeIx> {
        let mut unsorted = self.reach(retired, Towards::Providers, |ix| self.nodes[ix].cyclic);
        let mut freed = Vec::new();
        for ix in self.finishing_order(&unsorted).into_iter().rev() {
            if unsorted.contains(&ix) {
                let cycle = self.reach(ix, Towards::Dependents, |ix| unsorted.contains(&ix));
                if !cycle.contains(&ix) {
                    freed.push(ix);
                }
                for sorted in cycle.iter().chain([&ix]) {
                    unsorted.remove(sorted);
                }
            }
        }
        freed
    }

    /// The order in which a depth-first search towards providers finishes with each of `nodes`.
    fn finishing_order(&self, nodes: &Nodes) -> Vec<NodeIx> {
        let (mut order, mut entered) = (Vec::new(), Nodes::default());
        let mut stack: Vec<_> = nodes.iter().map(|&ix| (ix, false)).collect();
        while let Some((ix, finished)) = stack.pop() {
            if finished {
                order.push(ix);
            } else if nodes.contains(&ix) && entered.insert(ix) {
                stack.push((ix, true));
                let providers = self.neighbours(ix, Towards::Providers);
                stack.extend(providers.into_iter().map(|next| (next, false)));
            }
        }
        order
    }

    /// The shortest cycle through a fiber that is on one.
    pub(crate) fn cycle_through(&self, ix: NodeIx) -> Cycle {
        Cycle { edges: self.shortest_path(ix, ix, |ix| self.nodes[ix].cyclic) }
    }

    fn shortest_path(
        &self,
        from: NodeIx,
        to: NodeIx,
        within: impl Fn(NodeIx) -> bool,
    ) -> Vec<CycleEdge> {
        let (mut came_from, mut queue) = (FxHashMap::default(), VecDeque::from([from]));
        while let Some(ix) = queue.pop_front().filter(|_| !came_from.contains_key(&to)) {
            for (next, injection) in self.waits_for(ix).filter(|(next, _)| within(*next)) {
                came_from.entry(next).or_insert_with(|| {
                    queue.push_back(next);
                    (ix, injection)
                });
            }
        }
        let (mut edges, mut at) = (Vec::new(), to);
        while let Some((previous, injection)) = came_from.remove(&at) {
            edges.push(self.edge(previous, at, injection));
            at = previous;
            if at == from {
                break;
            }
        }
        edges.reverse();
        edges
    }

    fn edge(&self, from: NodeIx, to: NodeIx, injection: Option<&'static Injection>) -> CycleEdge {
        CycleEdge {
            from: self.nodes[from].fiber.name(),
            to: self.nodes[to].fiber.name(),
            injection,
        }
    }

    fn reach(&self, start: NodeIx, towards: Towards, within: impl Fn(NodeIx) -> bool) -> Nodes {
        let mut search = Search::new(start, towards);
        while search.step(self, &within) {}
        search.seen
    }

    fn neighbours(&self, ix: NodeIx, towards: Towards) -> Vec<NodeIx> {
        let node = &self.nodes[ix];
        match towards {
            Towards::Providers => self.waits_for(ix).map(|(next, _)| next).collect(),
            Towards::Dependents => (node.offers.iter())
                .flat_map(|offer| &self.slots[offer.slot].dependents)
                .map(|dependent| dependent.node)
                .chain(self.children(ix))
                .filter(|&next| !self.nodes[next].retired)
                .collect(),
        }
    }

    fn waits_for(&self, ix: NodeIx) -> impl Iterator<Item = (NodeIx, Option<&'static Injection>)> {
        let node = &self.nodes[ix];
        (node.needs.iter().zip(node.fiber.manifest.injects))
            .flat_map(|(need, injection)| {
                self.slots[need.slot].holders.iter().map(move |port| (port.node, Some(injection)))
            })
            .chain(node.parent.map(|parent| (parent, None)))
            .filter(|(next, _)| !self.nodes[*next].retired)
    }
}
