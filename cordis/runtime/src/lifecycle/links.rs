//! Keeps the edges: from a key and realm to its holders and dependents, and from parent to child.

use std::{any::TypeId, iter, sync::Arc};

use super::{Graph, Need, Node, NodeIx, Offer, Port, Slot, SlotIx};
use crate::{
    Realm, State, component::Launch, fiber::cell::FiberCell, service::provide::Provided,
    sync::Ordering,
};

impl Graph {
    /// Adds a pending node with all its edges.
    pub(super) fn link(
        &mut self,
        fiber: &Arc<FiberCell>,
        parent: Option<NodeIx>,
        launch: Arc<dyn Launch>,
    ) -> NodeIx {
        let node = self.nodes.next_index();
        let needs = (0..).zip(fiber.manifest.injects).map(|(position, injection)| {
            let (slot, optional) =
                (self.slot_for(fiber, injection.key.type_id), injection.optional);
            let dependents = &mut self.slots[slot].dependents;
            dependents.push(Port { node, position });
            Need { slot, position: dependents.len() as u32 - 1, optional, committed: None }
        });
        let needs = needs.collect();
        let offers = (0..).zip(fiber.manifest.provides).map(|(position, provision)| {
            let slot = self.slot_for(fiber, provision.key.type_id);
            self.slots[slot].holders.push(Port { node, position });
            Offer { slot, value: None }
        });
        let offers = offers.collect();
        let older_sibling = parent.and_then(|parent| self.nodes[parent].newest_child.replace(node));
        if let Some(older) = older_sibling {
            self.nodes[older].newer_sibling = Some(node);
        }
        fiber.index.store(node.number(), Ordering::Relaxed);
        self.nodes.insert(Node {
            fiber: Arc::clone(fiber),
            launch,
            state: State::Pending,
            parent,
            newest_child: None,
            older_sibling,
            newer_sibling: None,
            needs,
            offers,
            activation: None,
            relied: 0,
            updates: 0,
            stale: false,
            released: false,
            retired: false,
            condemned: parent.is_some_and(|parent| self.nodes[parent].condemned),
            cyclic: false,
            failure: None,
            changed: <_>::default(),
        })
    }

    /// Takes out a node that is not installed, with all its edges.
    pub(super) fn unlink(&mut self, ix: NodeIx) {
        for need in 0..self.nodes[ix].needs.len() {
            self.remove_dependent(ix, need);
            self.free_if_unused(self.nodes[ix].needs[need].slot);
        }
        let node = self.nodes.remove(ix);
        for Offer { slot, .. } in node.offers {
            let holders = &mut self.slots[slot].holders;
            holders.retain(|holder| holder.node != ix);
            self.dirty.extend(holders.first().map(|next| next.node));
            self.free_if_unused(slot);
        }
        if let Some(older) = node.older_sibling {
            self.nodes[older].newer_sibling = node.newer_sibling;
        }
        match (node.newer_sibling, node.parent) {
            (Some(newer), _) => self.nodes[newer].older_sibling = node.older_sibling,
            (None, Some(parent)) => self.nodes[parent].newest_child = node.older_sibling,
            (None, None) => {}
        }
        self.drop_later(node.launch);
        self.drop_later(node.fiber);
        if let Some(failure) = node.failure {
            self.drop_later(failure);
        }
    }

    pub(super) fn remove_dependent(&mut self, ix: NodeIx, need: usize) {
        let Need { slot, position, .. } = self.nodes[ix].needs[need];
        let dependents = &mut self.slots[slot].dependents;
        dependents.swap_remove(position as usize);
        if let Some(moved) = dependents.get(position as usize) {
            self.nodes[moved.node].needs[moved.position as usize].position = position;
        }
    }

    pub(super) fn slot_for(&mut self, fiber: &FiberCell, key: TypeId) -> SlotIx {
        let realm = fiber.layers.realm(key);
        *self.slot_of.entry((key, realm.clone())).or_insert_with(|| {
            let (holders, dependents) = <_>::default();
            self.slots.insert(Slot { key, realm, holders, dependents })
        })
    }

    pub(super) fn free_if_unused(&mut self, slot: SlotIx) {
        if self.slots[slot].holders.is_empty() && self.slots[slot].dependents.is_empty() {
            let Slot { key, realm, .. } = self.slots.remove(slot);
            self.slot_of.remove(&(key, realm));
        }
    }

    /// The paper's `provider_k`: the holder of a slot, if it is active.
    pub(crate) fn provider(&self, slot: SlotIx) -> Option<(NodeIx, &Provided)> {
        let holder = self.slots[slot].holders.first()?;
        let node = &self.nodes[holder.node];
        let value = node.offers[holder.position as usize].value.as_ref()?;
        (node.state == State::Active).then_some((holder.node, value))
    }

    pub(crate) fn lookup(&self, key: TypeId, realm: &Realm) -> Option<Provided> {
        let slot = *self.slot_of.get(&(key, realm.clone()))?;
        self.provider(slot).map(|(_, value)| value.clone())
    }

    /// The slots of `key` in every realm.
    pub(crate) fn slots_of(&self, key: TypeId) -> impl Iterator<Item = &Slot> {
        let from_first_realm = self.slot_of.range((key, Realm::Default)..);
        from_first_realm.map(|(_, slot)| &self.slots[*slot]).take_while(move |slot| slot.key == key)
    }

    /// The newest fiber that holds `key` in `realm`.
    pub(super) fn holder(&self, key: TypeId, realm: &Realm) -> Option<NodeIx> {
        let slot = *self.slot_of.get(&(key, realm.clone()))?;
        self.slots[slot].holders.last().map(|holder| holder.node)
    }

    pub(super) fn children(&self, ix: NodeIx) -> impl Iterator<Item = NodeIx> {
        iter::successors(self.nodes[ix].newest_child, |&child| self.nodes[child].older_sibling)
    }

    pub(crate) fn descendants(&self, ix: NodeIx) -> impl Iterator<Item = NodeIx> {
        let mut stack = Vec::from_iter(self.children(ix));
        iter::from_fn(move || stack.pop().inspect(|&ix| stack.extend(self.children(ix))))
    }

    /// Whether it has been retired, or will be because something around it is leaving.
    pub(super) fn is_on_its_way_out(&self, ix: NodeIx) -> bool {
        let node = &self.nodes[ix];
        let parent = node.fiber.place.owner.upgrade();
        node.retired || parent.is_none_or(|owner| owner.lineage().any(|owner| owner.is_leaving()))
    }
}
