//! Moves mounted fibers between realms (Algorithm 7).

use std::{any::TypeId, iter, mem};

use rustc_hash::FxHashSet;

use super::{Graph, NodeIx, Port, SlotIx};
use crate::{
    Realm,
    fiber::cell::FiberCell,
    scope::layers::{Layout, LayoutCell},
};

pub(crate) struct Move<'a> {
    pub(crate) fiber: &'a FiberCell,
    pub(crate) layout: &'a LayoutCell,
    /// The layout that is not in force: first the new one, and then the old.
    pub(crate) other: Layout,
}

impl Move<'_> {
    fn swap(&mut self) {
        mem::swap(&mut *self.layout.lock(), &mut self.other);
    }
}

impl Graph {
    /// Makes all the moves before it judges any view, so that those who move together keep running.
    pub(crate) fn rearrange(&mut self, moves: &mut [Move<'_>]) -> Vec<bool> {
        moves.iter_mut().for_each(Move::swap);
        let (mut movers, mut claimed) = (Vec::new(), FxHashSet::default());
        let admitted = moves.iter_mut().map(|it| {
            let subtree = self.staying_subtree(it.fiber);
            let is_admitted = self.claim(&subtree, &mut claimed);
            if is_admitted {
                movers.extend(subtree);
            } else {
                it.swap();
                self.retire(it.fiber);
            }
            is_admitted
        });
        let admitted = admitted.collect();

        let mut touched = Vec::new();
        movers.retain(|&ix| self.relink(ix, &mut touched));
        touched.sort_by_key(|slot| slot.number());
        touched.dedup();
        let dependents = touched.iter().flat_map(|&slot| &self.slots[slot].dependents);
        for ix in Vec::from_iter(dependents.map(|port| port.node).chain(movers.iter().copied())) {
            self.reconsider(ix);
        }
        touched.into_iter().for_each(|slot| self.free_if_unused(slot));
        if !movers.is_empty() {
            self.find_cycles_again(&movers);
        }
        admitted
    }

    /// What is on its way out finishes leaving where it is.
    fn staying_subtree(&self, fiber: &FiberCell) -> Vec<NodeIx> {
        let top = self.find(fiber).into_iter();
        let subtree = top.flat_map(|ix| iter::once(ix).chain(self.descendants(ix)));
        subtree.filter(|&ix| !self.is_on_its_way_out(ix)).collect()
    }

    /// Claims the slots that `subtree` is about to provide in, unless one is taken.
    fn claim(&self, subtree: &[NodeIx], claimed: &mut FxHashSet<(TypeId, Realm)>) -> bool {
        let mut wanted = FxHashSet::default();
        for node in subtree.iter().map(|&ix| &self.nodes[ix]) {
            for slot in node.offers.iter().map(|offer| &self.slots[offer.slot]) {
                let (key, realm) = (slot.key, node.fiber.layers.realm(slot.key));
                if realm == slot.realm {
                    continue;
                }
                let stays = |holder: NodeIx| {
                    !self.is_on_its_way_out(holder)
                        && self.nodes[holder].fiber.layers.realm(key) == realm
                };
                let is_held = self.holder(key, &realm).is_some_and(stays);
                if is_held
                    || claimed.contains(&(key, realm.clone()))
                    || !wanted.insert((key, realm))
                {
                    return false;
                }
            }
        }
        claimed.extend(wanted);
        true
    }

    /// Moves its edges to the slots that its layers now name, and returns whether any moved.
    fn relink(&mut self, node: NodeIx, touched: &mut Vec<SlotIx>) -> bool {
        let (fiber, before) = (self.nodes[node].fiber.clone(), touched.len());
        for index in 0..self.nodes[node].needs.len() {
            let old = self.nodes[node].needs[index].slot;
            let new = self.slot_for(&fiber, self.slots[old].key);
            if new != old {
                self.remove_dependent(node, index);
                let (need, dependents) =
                    (&mut self.nodes[node].needs[index], &mut self.slots[new].dependents);
                (need.slot, need.position) = (new, dependents.len() as u32);
                dependents.push(Port { node, position: index as u32 });
                touched.extend([old, new]);
            }
        }
        for index in 0..self.nodes[node].offers.len() {
            let old = self.nodes[node].offers[index].slot;
            let new = self.slot_for(&fiber, self.slots[old].key);
            if new != old {
                self.slots[old].holders.retain(|holder| holder.node != node);
                self.slots[new].holders.push(Port { node, position: index as u32 });
                self.nodes[node].offers[index].slot = new;
                touched.extend([old, new]);
            }
        }
        touched.len() > before
    }

    /// Outdates it if it runs on other providers than it would get now, or behind a leaving holder.
    fn reconsider(&mut self, ix: NodeIx) {
        let node = &self.nodes[ix];
        let provider = |slot| self.provider(slot).map(|(provider, _)| provider);
        let is_current = node.activation.is_some()
            && node.needs.iter().all(|need| need.committed == provider(need.slot))
            && node.offers.iter().all(|offer| self.slots[offer.slot].holders[0].node == ix);
        if !is_current {
            self.outdate(ix);
        }
    }

    fn find_cycles_again(&mut self, movers: &[NodeIx]) {
        let is_cyclic = |&ix: &NodeIx| self.nodes[ix].cyclic && !self.is_on_its_way_out(ix);
        let before = Vec::from_iter(self.nodes.indices().filter(is_cyclic));
        let mut now = FxHashSet::default();
        for &ix in before.iter().chain(movers) {
            if !now.contains(&ix) {
                now.extend(self.cycle_members(ix));
            }
        }
        for ix in before.into_iter().chain(now.iter().copied()) {
            self.nodes[ix].cyclic = now.contains(&ix);
            self.outdate(ix);
        }
    }
}
