//! Mounting an entry of a config file.

use std::{
    any::TypeId,
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError},
};

use once_cell::sync::Lazy;

use super::{Blueprint, Handover, Placed, members::mount_members};
use crate::{
    api::{fiber::Fiber, scope::Scope},
    engine::{
        entry::{self, Entry, OwnEdits},
        job::{AnyConfig, Config},
    },
    model::{
        error::Result, failures::MountError, key::Key, manifest::Manifest, overrides::Layout,
        policy::Supervision,
    },
};

/// The loader's side of an entry's fiber.
pub trait Keeper: Send + Sync + 'static {
    /// It has [own edits](Placed::take_own_edits), or it [would stop the system](Placed::would_stop_system).
    fn wake(&self);

    /// Whether two of its configs are equal, for a type without `PartialEq`.
    fn is_same(&self, old: &Blueprint, new: &Blueprint) -> bool;
}

struct ForComponent<K>(K, &'static Manifest);

impl<K: Keeper> entry::Keeper for ForComponent<K> {
    fn wake(&self) {
        self.0.wake();
    }

    fn is_same(&self, old: Arc<dyn AnyConfig>, new: Arc<dyn AnyConfig>) -> bool {
        let [old, new] = [old, new].map(|config| Blueprint { manifest: self.1, config });
        self.0.is_same(&old, &new)
    }
}

/// A mount in preparation.
pub struct Mount {
    blueprint: Blueprint,
    layout: Layout,
    id: Arc<str>,
    keeper: Option<Arc<dyn entry::Keeper>>,
    policy: Supervision,
    handovers: Vec<Handover>,
}

impl Mount {
    /// Prepares to mount `blueprint` inside `layout`, as the entry with this id.
    pub fn new(id: Arc<str>, blueprint: Blueprint, layout: Layout) -> Self {
        let policy = Supervision::default();
        Self { blueprint, layout, id, keeper: None, policy, handovers: Vec::new() }
    }

    /// Makes it depend on these services too.
    pub fn requiring(mut self, keys: &[&'static Key]) -> Self {
        /// Manifests are `'static`, so each combination is made once and kept.
        type Extended = HashMap<(usize, Vec<TypeId>), &'static Manifest>;
        static EXTENDED: Lazy<Mutex<Extended>> = Lazy::new(Mutex::default);

        let manifest = self.blueprint.manifest;
        let keys = Vec::from_iter(keys.iter().copied().filter(|key| !manifest.requires(key)));
        if !keys.is_empty() {
            let types = keys.iter().map(|key| key.type_id).collect();
            let mut extended = EXTENDED.lock().unwrap_or_else(PoisonError::into_inner);
            let known = extended.entry((std::ptr::from_ref(manifest).addr(), types));
            self.blueprint.manifest = known.or_insert_with(|| manifest.leak_requiring(&keys));
        }
        self
    }

    /// Gives it a policy, as [`Scope::supervise`] does.
    pub fn supervised(self, policy: Supervision) -> Self {
        Self { policy, ..self }
    }

    /// Has its own edits recorded, and `keeper` told.
    pub fn kept_by(self, keeper: impl Keeper) -> Self {
        let keeper = Arc::new(ForComponent(keeper, self.blueprint.manifest));
        Self { keeper: Some(keeper), ..self }
    }

    /// Keeps it pending until those that it replaces have left.
    pub fn after(self, handovers: Vec<Handover>) -> Self {
        Self { handovers, ..self }
    }

    /// Mounts it.
    pub fn into_scope(self, scope: &Scope) -> Result<Placed, MountError> {
        let Blueprint { manifest, config } = self.blueprint;
        let (mut scope, layout) = scope.with_layout(self.layout);
        if self.policy != Supervision::default() {
            scope = scope.supervise(self.policy);
        }
        let cell = scope.new_child(manifest, Some(&self.id));
        let entry =
            Entry { id: Arc::clone(&self.id), own_edits: OwnEdits::default(), keeper: self.keeper };
        cell.with_extras(|extras| extras.entry = Some(entry));
        let is_dry_run = scope.engine().apply(|state| {
            state.mount(&cell, &scope.owner, Config::Shared(config))?;
            for Handover(id) in self.handovers {
                state.graph.await_handover(id, &cell);
            }
            Ok(state.graph.is_dry_run)
        })?;
        let mut members = Vec::new();
        if is_dry_run && !manifest.parts.is_empty() {
            mount_members(scope, &cell, &[], &mut members)?;
        }
        Ok(Placed { fiber: Fiber::new(cell), layout, members })
    }
}
