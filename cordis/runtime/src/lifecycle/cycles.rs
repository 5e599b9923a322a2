//! Finds dependency cycles among mounted fibers.
//!
//! A fiber waits for the holders of its needs, optional ones included, and for its parent.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    lifecycle::{
        Graph,
        hooks::{Hooks, MountedFiber},
        node::NodeIndex,
    },
    model::{
        cause::{Cycle, CycleEdge},
        error::Result,
        manifest::Injection,
    },
};

type Nodes = FxHashSet<NodeIndex>;

#[derive(Clone, Copy)]
enum Towards {
    Providers,
    Dependents,
}

/// A search that can be run a step at a time. The start counts as seen only if it is reached again.
struct Search {
    towards: Towards,
    stack: Vec<NodeIndex>,
    seen: Nodes,
}

impl Search {
    fn new(start: NodeIndex, towards: Towards) -> Self {
        Self { towards, stack: vec![start], seen: Nodes::default() }
    }

    /// Returns whether there is more to do.
    fn step(&mut self, graph: &Graph<impl Hooks>, within: impl Fn(NodeIndex) -> bool) -> bool {
        if let Some(ix) = self.stack.pop() {
            let next = graph.neighbours(ix, self.towards).into_iter();
            self.stack.extend(next.filter(|&next| within(next) && self.seen.insert(next)));
        }
        !self.stack.is_empty()
    }
}

impl<H: Hooks> Graph<H> {
    /// Every fiber on a cycle with the newly linked `ix`. It is an error if one is another's parent.
    pub(super) fn admissible_cycle(&self, ix: NodeIndex) -> Result<Vec<NodeIndex>, Cycle> {
        if self.nodes[ix].provisions.is_empty() {
            return Ok(Vec::new());
        }
        let members = self.cycle_members(ix);
        let with_parent = members.iter().filter_map(|&child| {
            Some((child, self.nodes[child].parent.filter(|parent| members.contains(parent))?))
        });
        let Some((child, parent)) =
            with_parent.max_by_key(|(child, _)| self.nodes[*child].fiber.name().id)
        else {
            return Ok(Vec::from_iter(members));
        };
        let mut edges = self.shortest_path(parent, child, |ix| members.contains(&ix));
        edges.push(self.edge(child, parent, None));
        Err(Cycle { edges })
    }

    pub(super) fn cycle_members(&self, ix: NodeIndex) -> Nodes {
        let node = &self.nodes[ix];
        let awaited = node
            .provisions
            .iter()
            .any(|provision| !self.slots[provision.slot].dependents.is_empty());
        if !awaited || (node.dependencies.is_empty() && node.parent.is_none()) {
            return Nodes::default();
        }
        // Either side rules a cycle out when it runs dry, so this costs as much as the smaller.
        let mut sides = [Towards::Providers, Towards::Dependents].map(|side| Search::new(ix, side));
        let mut turn = 0;
        while sides[turn].step(self, |_| true) {
            turn = 1 - turn;
        }
        let candidates = &sides[turn].seen;
        if !candidates.contains(&ix) || self.will_be_removed(ix) {
            return Nodes::default();
        }
        let staying = |ix| candidates.contains(&ix) && !self.will_be_removed(ix);
        let above = self.reach(ix, Towards::Providers, staying);
        self.reach(ix, Towards::Dependents, |ix| above.contains(&ix))
    }

    /// The fibers that were on a cycle only thanks to `retired`, by Kosaraju's algorithm.
    pub(super) fn freed_by_retiring(&self, retired: NodeIndex) -> Vec<NodeIndex> {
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
    fn finishing_order(&self, nodes: &Nodes) -> Vec<NodeIndex> {
        let mut order = Vec::new();
        let mut entered = Nodes::default();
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
    pub(crate) fn cycle_through(&self, ix: NodeIndex) -> Cycle {
        Cycle { edges: self.shortest_path(ix, ix, |ix| self.nodes[ix].cyclic) }
    }

    fn shortest_path(
        &self,
        from: NodeIndex,
        to: NodeIndex,
        within: impl Fn(NodeIndex) -> bool,
    ) -> Vec<CycleEdge> {
        let mut came_from = FxHashMap::default();
        let mut queue = VecDeque::from([from]);
        while let Some(ix) = queue.pop_front().filter(|_| !came_from.contains_key(&to)) {
            for (next, injection) in self.waits_for(ix).filter(|(next, _)| within(*next)) {
                came_from.entry(next).or_insert_with(|| {
                    queue.push_back(next);
                    (ix, injection)
                });
            }
        }
        let mut edges = Vec::new();
        let mut at = to;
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

    fn edge(
        &self,
        from: NodeIndex,
        to: NodeIndex,
        injection: Option<&'static Injection>,
    ) -> CycleEdge {
        CycleEdge {
            from: self.nodes[from].fiber.name(),
            to: self.nodes[to].fiber.name(),
            injection,
        }
    }

    fn reach(
        &self,
        start: NodeIndex,
        towards: Towards,
        within: impl Fn(NodeIndex) -> bool,
    ) -> Nodes {
        let mut search = Search::new(start, towards);
        while search.step(self, &within) {}
        search.seen
    }

    fn neighbours(&self, ix: NodeIndex, towards: Towards) -> Vec<NodeIndex> {
        let node = &self.nodes[ix];
        match towards {
            Towards::Providers => self.waits_for(ix).map(|(next, _)| next).collect(),
            Towards::Dependents => (node.provisions.iter())
                .flat_map(|provision| &self.slots[provision.slot].dependents)
                .map(|dependent| dependent.node)
                .chain(self.children(ix))
                .filter(|&next| !self.nodes[next].retired)
                .collect(),
        }
    }

    fn waits_for(
        &self,
        ix: NodeIndex,
    ) -> impl Iterator<Item = (NodeIndex, Option<&'static Injection>)> {
        let node = &self.nodes[ix];
        (node.dependencies.iter().zip(node.fiber.manifest().injects))
            .flat_map(|(dependency, injection)| {
                self.slots[dependency.slot]
                    .holders
                    .iter()
                    .map(move |end| (end.node, Some(injection)))
            })
            .chain(node.parent.map(|parent| (parent, None)))
            .filter(|(next, _)| !self.nodes[*next].retired)
    }
}
