//! How two plans differ, and mixing one with parts of another.

use std::{
    collections::{HashMap, HashSet},
    ptr,
    sync::Arc,
};

use crate::resolve::{
    plan::{Item, Plan, Spec},
    spelling::Spelt,
};

impl Spec {
    /// Whether a fiber of one can become a fiber of the other without being replaced.
    pub(crate) fn has_identity_of(&self, other: &Self) -> bool {
        ptr::eq(self.component, other.component)
            && self.placement.requires == other.placement.requires
    }

    /// Whether they differ at most in their policies, so that nothing reloads between them.
    pub(crate) fn runs_like(&self, other: &Self) -> bool {
        self.has_identity_of(other)
            && self.placement.has_layout_of(&other.placement)
            && (Arc::ptr_eq(&self.config, &other.config)
                || Spelt(&self.config.node) == Spelt(&other.config.node))
    }
}

impl Item {
    pub(crate) fn says_the_same_as(&self, other: &Self) -> bool {
        let has_same_spec = match (&self.spec, &other.spec) {
            (Some(ours), Some(theirs)) => ours.runs_like(theirs),
            (None, None) => true,
            _ => false,
        };
        has_same_spec
            && self.policy() == other.policy()
            && self.name == other.name
            && self.parent == other.parent
            && self.is_off == other.is_off
    }
}

impl Plan {
    pub(crate) fn by_id(&self) -> HashMap<&Arc<str>, &Item> {
        self.items.iter().map(|item| (&item.id, item)).collect()
    }

    /// The entries that only one of them has, or of which they do not say the same.
    pub(crate) fn differences(&self, other: &Self) -> HashSet<Arc<str>> {
        let mut theirs = other.by_id();
        let mut ids = HashSet::new();
        for ours in &self.items {
            if !theirs.remove(&ours.id).is_some_and(|theirs| ours.says_the_same_as(theirs)) {
                ids.insert(Arc::clone(&ours.id));
            }
        }
        ids.extend(theirs.into_keys().cloned());
        ids
    }

    /// This plan, with the entries `ids` as they are in `other`. Those that it lacks come last.
    pub(crate) fn with_entries_of(&self, other: &Self, ids: &HashSet<Arc<str>>) -> Self {
        let mut theirs = other.by_id();
        let mut items = Vec::new();
        for ours in &self.items {
            let their_item = theirs.remove(&ours.id);
            items.extend(if ids.contains(&ours.id) { their_item } else { Some(ours) }.cloned());
        }
        let is_missing = |item: &&Item| ids.contains(&item.id) && theirs.contains_key(&item.id);
        items.extend(other.items.iter().filter(is_missing).cloned());

        let mut realms = other.realms.clone();
        realms.extend(self.realms.clone());
        Self { items, realms }
    }
}
