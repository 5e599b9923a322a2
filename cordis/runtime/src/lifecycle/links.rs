//! Keeps the edges: from a key and realm to its holders and dependents, and from parent to child.

use std::{any::TypeId, mem, sync::Arc};

use super::{Graph, Need, Node, NodeIx, Port, Slot, SlotIx};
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
        let node = self.nodes.insert(Node {
            fiber: Arc::clone(fiber),
            launch,
            state: State::Pending,
            parent,
            sibling_position: parent.map_or(0, |parent| self.nodes[parent].children.len() as u32),
            children: Vec::new(),
            needs: <_>::default(),
            offers: <_>::default(),
            values: <_>::default(),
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
        });
        fiber.index.store(node.to_usize(), Ordering::Relaxed);
        if let Some(parent) = parent {
            self.nodes[parent].children.push(node);
        }
        for (position, injection) in (0..).zip(fiber.manifest.injects) {
            let slot = self.slot_for(fiber, injection.key.type_id);
            let dependents = &mut self.slots[slot].dependents;
            let optional = injection.optional;
            let need = Need { slot, position: dependents.len() as u32, optional, committed: None };
            dependents.push(Port { node, position });
            self.nodes[node].needs.push(need);
        }
        for (position, provision) in (0..).zip(fiber.manifest.provides) {
            let slot = self.slot_for(fiber, provision.key.type_id);
            self.slots[slot].holders.push(Port { node, position });
            self.nodes[node].offers.push(slot);
        }
        node
    }

    /// Takes out a node that is not installed, with all its edges.
    pub(super) fn unlink(&mut self, ix: NodeIx) {
        while let Some(Need { slot, position, .. }) = self.nodes[ix].needs.pop() {
            let dependents = &mut self.slots[slot].dependents;
            dependents.swap_remove(position as usize);
            if let Some(moved) = dependents.get(position as usize) {
                self.nodes[moved.node].needs[moved.position as usize].position = position;
            }
            self.free_if_unused(slot);
        }
        for slot in mem::take(&mut self.nodes[ix].offers) {
            let holders = &mut self.slots[slot].holders;
            if let Some(index) = holders.iter().position(|holder| holder.node == ix) {
                holders.remove(index);
            }
            self.dirty.extend(holders.first().map(|next| next.node));
            self.free_if_unused(slot);
        }
        let node = self.nodes.remove(ix);
        if let Some(parent) = node.parent {
            let siblings = &mut self.nodes[parent].children;
            siblings.swap_remove(node.sibling_position as usize);
            if let Some(&moved) = siblings.get(node.sibling_position as usize) {
                self.nodes[moved].sibling_position = node.sibling_position;
            }
        }
        self.drop_later(node.launch);
        self.drop_later(node.fiber);
        if let Some(failure) = node.failure {
            self.drop_later(Arc::new(failure));
        }
    }

    fn slot_for(&mut self, fiber: &FiberCell, key: TypeId) -> SlotIx {
        let realm = fiber.layers.realm(key);
        *self.slot_of.entry((key, realm.clone())).or_insert_with(|| {
            let (holders, dependents) = <_>::default();
            self.slots.insert(Slot { key, realm: realm.clone(), holders, dependents })
        })
    }

    fn free_if_unused(&mut self, slot: SlotIx) {
        if self.slots[slot].holders.is_empty() && self.slots[slot].dependents.is_empty() {
            let Slot { key, realm, .. } = self.slots.remove(slot);
            self.slot_of.remove(&(key, realm));
        }
    }

    /// The paper's `provider_k`: the holder of a slot, if it is active.
    pub(crate) fn provider(&self, slot: SlotIx) -> Option<(NodeIx, &Provided)> {
        let holder = self.slots[slot].holders.first()?;
        let node = &self.nodes[holder.node];
        (node.state == State::Active)
            .then(|| (holder.node, &node.values.0[holder.position as usize]))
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

    pub(crate) fn descendants(&self, ix: NodeIx) -> impl Iterator<Item = NodeIx> {
        let mut stack = self.nodes[ix].children.clone();
        std::iter::from_fn(move || {
            stack.pop().inspect(|&ix| stack.extend(&self.nodes[ix].children))
        })
    }

    /// Whether it has been retired, or will be because something around it is leaving.
    pub(super) fn is_on_its_way_out(&self, ix: NodeIx) -> bool {
        let node = &self.nodes[ix];
        let parent = node.fiber.place.owner.upgrade();
        node.retired || parent.is_none_or(|owner| owner.lineage().any(|owner| owner.is_leaving()))
    }
}
