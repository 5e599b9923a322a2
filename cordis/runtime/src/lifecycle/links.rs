//! Keeps the edges: from a key and realm to its holders and dependents, and from parent to child.

use std::{any::TypeId, iter};

use smallvec::SmallVec;

use crate::{
    lifecycle::{
        Graph,
        hooks::{Hooks, MountedFiber},
        node::{Dependency, EdgeEnd, Node, NodeIndex, ProvidedSlot, Slot, SlotIndex},
    },
    model::{overrides::Realm, provided::Provided, state::State},
    support::sync::Signal,
};

impl<H: Hooks> Graph<H> {
    /// Adds a pending node with all its edges.
    pub(super) fn link(
        &mut self,
        fiber: &H::Fiber,
        parent: Option<NodeIndex>,
        config: H::Config,
    ) -> NodeIndex {
        let node = self.nodes.next_index();
        let manifest = fiber.manifest();
        let mut dependencies = Vec::with_capacity(manifest.injects.len());
        for (position, injection) in (0..).zip(manifest.injects) {
            let slot = self.slot_for(fiber, injection.key.type_id, injection.instance);
            let position = self.add_dependent(slot, EdgeEnd { node, position });
            let optional = injection.optional;
            dependencies.push(Dependency {
                slot,
                position,
                optional,
                committed: None,
                last_seen: None,
            });
        }
        let mut provisions = Vec::with_capacity(manifest.provides.len());
        for (position, provision) in (0..).zip(manifest.provides) {
            let slot = self.slot_for(fiber, provision.key.type_id, None);
            self.add_holder(slot, EdgeEnd { node, position });
            provisions.push(ProvidedSlot { slot, value: None });
        }
        let older_sibling = parent.and_then(|parent| self.nodes[parent].newest_child.replace(node));
        if let Some(older) = older_sibling {
            self.nodes[older].newer_sibling = Some(node);
        }
        fiber.set_node_number(node.number());
        self.nodes.insert(Node {
            fiber: fiber.clone(),
            config,
            state: State::Pending,
            parent,
            newest_child: None,
            older_sibling,
            newer_sibling: None,
            dependencies: dependencies.into(),
            provisions: provisions.into(),
            activation: None,
            dependent_count: 0,
            pending_updates: 0,
            stale: false,
            undoing: false,
            retired: false,
            ancestor_unloading: parent.is_some_and(|parent| self.nodes[parent].ancestor_unloading),
            in_background: parent.is_some_and(|parent| self.nodes[parent].in_background),
            cyclic: false,
            error: None,
            changed: Signal::default(),
        })
    }

    /// Takes out a node that has no activation, with all its edges.
    pub(super) fn unlink(&mut self, ix: NodeIndex) {
        for dependency in 0..self.nodes[ix].dependencies.len() {
            self.remove_dependent(ix, dependency);
            self.free_if_unused(self.nodes[ix].dependencies[dependency].slot);
        }
        self.set_cyclic(ix, false);
        let node = self.nodes.remove(ix);
        for ProvidedSlot { slot, .. } in node.provisions {
            self.remove_holder(slot, ix);
            self.dirty.extend(self.slots[slot].holders.first().map(|next| next.node));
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
        self.hooks.drop_config_later(node.config);
        self.hooks.removed(node.fiber);
        if let Some(error) = node.error {
            self.hooks.drop_later(error);
        }
    }

    pub(super) fn add_holder(&mut self, slot: SlotIndex, holder: EdgeEnd) {
        self.slots[slot].holders.push(holder);
        self.held_slots.insert((self.slots[slot].key, slot.number()));
    }

    pub(super) fn remove_holder(&mut self, slot: SlotIndex, ix: NodeIndex) {
        self.slots[slot].holders.retain(|holder| holder.node != ix);
        if self.slots[slot].holders.is_empty() {
            self.held_slots.remove(&(self.slots[slot].key, slot.number()));
        }
    }

    /// Returns its position among the slot's dependents.
    pub(super) fn add_dependent(&mut self, slot: SlotIndex, dependent: EdgeEnd) -> u32 {
        let dependents = &mut self.slots[slot].dependents;
        dependents.push(dependent);
        dependents.len() as u32 - 1
    }

    pub(super) fn remove_dependent(&mut self, ix: NodeIndex, dependency: usize) {
        let Dependency { slot, position, .. } = self.nodes[ix].dependencies[dependency];
        let dependents = &mut self.slots[slot].dependents;
        dependents.swap_remove(position as usize);
        if let Some(moved) = dependents.get(position as usize) {
            self.nodes[moved.node].dependencies[moved.position as usize].position = position;
        }
    }

    /// `instance` is the one that an injection asks for by name.
    pub(super) fn slot_for(
        &mut self,
        fiber: &H::Fiber,
        key: TypeId,
        instance: Option<&str>,
    ) -> SlotIndex {
        let mut realm = fiber.realm(key);
        if let Some(name) = instance {
            realm = realm.instance(name);
        }
        *self.slot_of.entry((key, realm.clone())).or_insert_with(|| {
            self.slots.insert(Slot { key, realm, holders: SmallVec::new(), dependents: Vec::new() })
        })
    }

    pub(super) fn free_if_unused(&mut self, slot: SlotIndex) {
        if self.slots[slot].holders.is_empty() && self.slots[slot].dependents.is_empty() {
            let Slot { key, realm, .. } = self.slots.remove(slot);
            self.slot_of.remove(&(key, realm));
            if self.slot_of.capacity() > 64 + 8 * self.slot_of.len() {
                self.slot_of.shrink_to_fit();
            }
        }
    }

    /// The paper's `provider_k`: the holder of a slot, if it is active.
    pub(crate) fn provider(&self, slot: SlotIndex) -> Option<(NodeIndex, &Provided)> {
        let holder = self.slots[slot].holders.first()?;
        let node = &self.nodes[holder.node];
        let value = node.provisions[holder.position as usize].value.as_ref()?;
        (node.state == State::Active).then_some((holder.node, value))
    }

    pub(crate) fn lookup(&self, key: TypeId, realm: &Realm) -> Option<Provided> {
        let slot = *self.slot_of.get(&(key, realm.clone()))?;
        self.provider(slot).map(|(_, value)| value.clone())
    }

    /// A fiber that holds `key`, in whichever realm, and that realm.
    pub(crate) fn any_holder(&self, key: TypeId) -> Option<(NodeIndex, &Realm)> {
        let (_, number) = self.held_slots.range((key, 0)..=(key, u32::MAX)).next()?;
        let slot = &self.slots[SlotIndex::from_number(*number)?];
        Some((slot.holders.last()?.node, &slot.realm))
    }

    /// The newest fiber that holds `key` in `realm`.
    pub(super) fn holder(&self, key: TypeId, realm: &Realm) -> Option<NodeIndex> {
        let slot = *self.slot_of.get(&(key, realm.clone()))?;
        self.slots[slot].holders.last().map(|holder| holder.node)
    }

    pub(super) fn children(&self, ix: NodeIndex) -> impl Iterator<Item = NodeIndex> {
        iter::successors(self.nodes[ix].newest_child, |&child| self.nodes[child].older_sibling)
    }

    pub(crate) fn descendants(&self, ix: NodeIndex) -> impl Iterator<Item = NodeIndex> {
        let mut stack = Vec::from_iter(self.children(ix));
        iter::from_fn(move || stack.pop().inspect(|&ix| stack.extend(self.children(ix))))
    }

    /// Whether it has been retired, or will be because something around it is leaving.
    pub(crate) fn will_be_removed(&self, ix: NodeIndex) -> bool {
        let node = &self.nodes[ix];
        node.retired || node.fiber.is_under_leaving_owner()
    }
}
