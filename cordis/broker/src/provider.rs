//! A registered provider, which stays up while it has calls in flight.

use std::{ops::Deref, sync::Arc};

use cordis::{EffectHandle, Lease, Registry, Scope};

/// An `Arc<K>` or a `Service<K>`.
pub(crate) type BoxedService<K> = Box<dyn AsRef<K> + Send + Sync>;

/// A handle to a provider, which its scope owns.
///
/// Looking the provider up can drop the last reference to it, which runs its destructor.
/// So only `is_leaving` and `clone` may be called under the table's lock.
pub(crate) struct Provider<K: ?Sized> {
    scope: Scope,
    /// Its one entry is the effect, and a lease on that keeps the scope from finishing to leave.
    registry: Registry<(), Entry<K>>,
}

struct Entry<K: ?Sized> {
    _guard: Arc<dyn Send + Sync>,
    service: BoxedService<K>,
}

impl<K: ?Sized> Provider<K> {
    pub(crate) fn is_leaving(&self) -> bool {
        self.scope.is_leaving()
    }
}

impl<K: ?Sized + 'static> Provider<K> {
    /// Makes `service` an effect of `scope`. `guard` is dropped when that has been undone.
    pub(crate) fn new(
        scope: &Scope,
        service: BoxedService<K>,
        guard: Arc<dyn Send + Sync>,
    ) -> (Self, EffectHandle) {
        let registry = Registry::new();
        let effect = registry.insert(scope, (), Entry { _guard: guard, service });
        (Self { scope: scope.clone(), registry }, effect)
    }

    pub(crate) fn takes_calls(&self) -> bool {
        !self.is_leaving() && self.registry.get(&()).is_some()
    }

    /// Returns `None` if it takes no more calls.
    pub(crate) fn begin_call(self: Arc<Self>) -> Option<Chosen<K>> {
        if self.is_leaving() {
            return None;
        }
        let lease = self.registry.lease(&())?;
        Some(Chosen { _in_flight: self, lease })
    }
}

impl<K: ?Sized> Clone for Provider<K> {
    fn clone(&self) -> Self {
        Self { scope: self.scope.clone(), registry: self.registry.clone() }
    }
}

/// A provider, for the length of one call.
pub struct Chosen<K: ?Sized> {
    _in_flight: Arc<Provider<K>>,
    lease: Lease<Entry<K>>,
}

impl<K: ?Sized> Deref for Chosen<K> {
    type Target = K;

    fn deref(&self) -> &K {
        (*self.lease.service).as_ref()
    }
}
