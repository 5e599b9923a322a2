//! The table behind its lock.
//!
//! User code may call the broker, so none runs under this lock. That covers destructors and tracing
//! subscribers, and so nearly every call into the runtime. No other lock is taken under this one.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use cordis::{Caller, EffectHandle};

use crate::{
    Backend, BackendStatus, Policy,
    provider::{BoxedService, Chosen, Provider},
    table::{Slot, SlotId, Table},
};

/// The backends of one broker. A clone is the same pool.
pub(crate) struct Pool<K: ?Sized>(Arc<Mutex<Table<K>>>);

impl<K: ?Sized> Pool<K> {
    pub(crate) fn new(policy: Policy) -> Self {
        Self(Arc::new(Mutex::new(Table::new(policy))))
    }

    pub(crate) fn lock(&self) -> MutexGuard<'_, Table<K>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<K: ?Sized + 'static> Pool<K> {
    pub(crate) fn register(
        &self,
        caller: &Caller,
        backend: Backend,
        service: BoxedService<K>,
    ) -> EffectHandle {
        let id = self.lock().new_id();
        // The effect may be refused, or undone at once. This clone puts the removal after the insertion.
        let guard = Arc::new(RemoveOnDrop { table: Arc::downgrade(&self.0), id });
        let (provider, effect) = Provider::new(caller, service, guard.clone());
        let slot = Slot::new(backend, caller.fiber_name(), provider);
        self.lock().insert(id, slot);
        drop(guard);
        effect
    }

    /// Chooses by `target`, or else by the policy. The error is the name that nobody has, if any.
    pub(crate) fn choose(&self, target: Option<&str>) -> Result<Chosen<K>, Option<String>> {
        loop {
            let mut table = self.lock();
            let Some((id, provider)) = table.choose(target) else {
                return Err(table.name(target).map(str::to_owned));
            };
            drop(table);
            if let Some(chosen) = provider.begin_call() {
                return Ok(chosen);
            }
            // Backends often leave together, and finding them one by one would be quadratic.
            let departed = self.lock().remove_departed(id);
            drop(departed);
        }
    }

    /// The backends that take calls, oldest first.
    pub(crate) fn backends(&self) -> Vec<BackendStatus> {
        self.select(|_| true)
    }

    /// Whether any of the selected backends takes calls.
    pub(crate) fn any(&self, is_selected: impl Fn(&Slot<K>) -> bool) -> bool {
        !self.select(is_selected).is_empty()
    }

    fn select(&self, is_selected: impl Fn(&Slot<K>) -> bool) -> Vec<BackendStatus> {
        let table = self.lock();
        let selected: Vec<_> = table
            .slots()
            .filter(|slot| is_selected(slot))
            .map(|slot| (slot.status(), Provider::clone(&slot.provider)))
            .collect();
        drop(table);
        selected
            .into_iter()
            .filter(|(_, provider)| provider.takes_calls())
            .map(|(status, _)| status)
            .collect()
    }
}

impl<K: ?Sized> Clone for Pool<K> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

/// Takes a slot out of the table when its registration has been undone.
struct RemoveOnDrop<K: ?Sized> {
    table: Weak<Mutex<Table<K>>>,
    id: SlotId,
}

impl<K: ?Sized> Drop for RemoveOnDrop<K> {
    fn drop(&mut self) {
        let Some(pool) = self.table.upgrade().map(Pool) else { return };
        let slot = pool.lock().remove(self.id);
        drop(slot);
    }
}
