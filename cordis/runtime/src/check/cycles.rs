//! Finds the cycles in a plan.

use crate::check::plan::{Edge, NONE, Plan};

impl<const N: usize> Plan<N> {
    /// A depth-first search whose stack is the `reached_by` links, since a chain may be longer than
    /// the compiler lets calls nest.
    pub(super) const fn find_cycles(&mut self) {
        let mut entered = [false; N];
        let mut left = [false; N];
        let mut edges_done = [0; N];
        let mut start = 0;
        while start < self.member_count {
            let mut at = if entered[start] || !self.is_enabled(start) { NONE } else { start };
            while at != NONE {
                entered[at] = true;
                let Some(edge) = self.edge(at, edges_done[at]) else {
                    left[at] = true;
                    at = self.member(at).reached_by.from;
                    continue;
                };
                edges_done[at] += 1;
                let to = self.target(edge);
                if to == NONE || left[to] || !self.is_enabled(to) {
                    continue;
                }
                if !entered[to] {
                    self.member_mut(to).reached_by = edge;
                    at = to;
                } else if self.member(to).closed_by.from == NONE {
                    self.member_mut(to).closed_by = edge;
                }
            }
            start += 1;
        }
    }

    /// A member's edges are one for each need, and then one to its parent.
    const fn edge(&self, from: usize, number: usize) -> Option<Edge> {
        let member = self.member(from);
        let need = member.first_need + number;
        if need < member.end_of_needs {
            Some(Edge { from, need })
        } else if need == member.end_of_needs && member.parent != NONE {
            Some(Edge { from, need: NONE })
        } else {
            None
        }
    }

    /// The member that it leads to, or `NONE`.
    pub(super) const fn target(&self, edge: Edge) -> usize {
        if edge.need == NONE {
            return self.member(edge.from).parent;
        }
        let need = self.need(edge.need);
        if self.generics.is_vague(need.service.key) { NONE } else { self.provider(&need.address) }
    }
}
