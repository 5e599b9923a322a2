//! Moves mounted fibers between realms (Algorithm 7).

use std::{any::TypeId, iter, mem};

use rustc_hash::FxHashSet;

use crate::{
    lifecycle::{
        Graph,
        hooks::{Hooks, MountedFiber},
        node::{EdgeEnd, NodeIndex, SlotIndex},
    },
    model::overrides::{Layout, LayoutCell, Realm},
};

/// A change of one fiber's layout.
pub(crate) struct Move<'a, F> {
    pub(crate) fiber: &'a F,
    pub(crate) layout: &'a LayoutCell,
    /// The layout that is not in force: first the new one, and then the old.
    pub(crate) other: Layout,
}

impl<F> Move<'_, F> {
    fn swap(&mut self) {
        mem::swap(&mut *self.layout.lock(), &mut self.other);
    }
}

impl<H: Hooks> Graph<H> {
    /// Makes all the moves before it judges any view, so that those who move together keep running.
    pub(crate) fn rearrange(&mut self, moves: &mut [Move<'_, H::Fiber>]) -> Vec<bool> {
        moves.iter_mut().for_each(Move::swap);
        let mut movers = Vec::new();
        let mut claimed = FxHashSet::default();
        let mut admitted = Vec::new();
        for change in moves {
            let subtree = self.staying_subtree(change.fiber);
            let is_admitted = self.claim(&subtree, &mut claimed);
            if is_admitted {
                movers.extend(subtree);
            } else {
                change.swap();
                self.retire(change.fiber);
            }
            admitted.push(is_admitted);
        }

        let mut touched = Vec::new();
        movers.retain(|&ix| self.relink(ix, &mut touched));
        touched.sort_by_key(|slot| slot.number());
        touched.dedup();
        let dependents = touched.iter().flat_map(|&slot| &self.slots[slot].dependents);
        for ix in Vec::from_iter(dependents.map(|end| end.node).chain(movers.iter().copied())) {
            self.reconsider(ix);
        }
        for slot in touched {
            self.free_if_unused(slot);
        }
        if !movers.is_empty() {
            self.find_cycles_again(&movers);
        }
        admitted
    }

    /// What is about to be removed finishes leaving where it is.
    fn staying_subtree(&self, fiber: &H::Fiber) -> Vec<NodeIndex> {
        let top = self.find(fiber).into_iter();
        let subtree = top.flat_map(|ix| iter::once(ix).chain(self.descendants(ix)));
        subtree.filter(|&ix| !self.will_be_removed(ix)).collect()
    }

    /// Claims the slots that `subtree` is about to provide in, unless one is taken.
    fn claim(&self, subtree: &[NodeIndex], claimed: &mut FxHashSet<(TypeId, Realm)>) -> bool {
        let mut wanted = FxHashSet::default();
        for node in subtree.iter().map(|&ix| &self.nodes[ix]) {
            for slot in node.provisions.iter().map(|provision| &self.slots[provision.slot]) {
                let key = slot.key;
                let realm = node.fiber.realm(key);
                if realm == slot.realm {
                    continue;
                }
                let stays = |holder: NodeIndex| {
                    !self.will_be_removed(holder) && self.nodes[holder].fiber.realm(key) == realm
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

    /// Moves its edges to the slots that its overrides now name, and returns whether any moved.
    fn relink(&mut self, node: NodeIndex, touched: &mut Vec<SlotIndex>) -> bool {
        let fiber = self.nodes[node].fiber.clone();
        let before = touched.len();
        for index in 0..self.nodes[node].dependencies.len() {
            let old = self.nodes[node].dependencies[index].slot;
            let instance = fiber.manifest().injects[index].instance;
            let new = self.slot_for(&fiber, self.slots[old].key, instance);
            if new != old {
                self.remove_dependent(node, index);
                let position = self.add_dependent(new, EdgeEnd { node, position: index as u32 });
                let dependency = &mut self.nodes[node].dependencies[index];
                dependency.slot = new;
                dependency.position = position;
                touched.extend([old, new]);
            }
        }
        for index in 0..self.nodes[node].provisions.len() {
            let old = self.nodes[node].provisions[index].slot;
            let new = self.slot_for(&fiber, self.slots[old].key, None);
            if new != old {
                self.remove_holder(old, node);
                self.add_holder(new, EdgeEnd { node, position: index as u32 });
                self.nodes[node].provisions[index].slot = new;
                touched.extend([old, new]);
            }
        }
        touched.len() > before
    }

    /// Marks it stale if it runs on other providers than it would get now, or behind a leaving holder.
    fn reconsider(&mut self, ix: NodeIndex) {
        let node = &self.nodes[ix];
        let provider = |slot| self.provider(slot).map(|(provider, _)| provider);
        let is_current = node.activation.is_some()
            && node
                .dependencies
                .iter()
                .all(|dependency| dependency.committed == provider(dependency.slot))
            && node
                .provisions
                .iter()
                .all(|provision| self.slots[provision.slot].holders[0].node == ix);
        if !is_current {
            self.providers_changed(ix);
        }
    }

    fn find_cycles_again(&mut self, movers: &[NodeIndex]) {
        let staying = self.cyclic.iter().copied().filter(|&ix| !self.will_be_removed(ix));
        let mut before = Vec::from_iter(staying);
        before.sort_by_key(|ix| ix.number());
        let mut now = FxHashSet::default();
        for &ix in before.iter().chain(movers) {
            if !now.contains(&ix) {
                now.extend(self.cycle_members(ix));
            }
        }
        for ix in before.into_iter().chain(now.iter().copied()) {
            self.set_cyclic(ix, now.contains(&ix));
            self.mark_stale(ix);
        }
    }
}
