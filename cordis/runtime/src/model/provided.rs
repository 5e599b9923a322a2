//! The values of services, with their types erased.

use std::{any::Any, sync::Arc};

/// An `Arc<K>` with `K` erased.
#[derive(Clone)]
pub struct Provided(Arc<dyn Any + Send + Sync>);

impl Provided {
    /// Forgets `K`.
    pub fn erase<K: Send + Sync + ?Sized + 'static>(value: Arc<K>) -> Self {
        Self(Arc::new(value))
    }

    pub(crate) fn value<K: Send + Sync + ?Sized + 'static>(&self) -> Arc<K> {
        self.downcast().expect("values are indexed by their key's type")
    }

    pub(crate) fn downcast<K: Send + Sync + ?Sized + 'static>(&self) -> Option<Arc<K>> {
        self.0.downcast_ref().cloned()
    }
}

/// What an activation provides, in the order of its manifest.
#[derive(Default)]
pub struct Provisions(pub(crate) Box<[Provided]>);

impl Provisions {
    /// Collects the values.
    pub fn new<const N: usize>(values: [Provided; N]) -> Self {
        Self(Box::new(values))
    }
}
