//! One use of an entry.

use std::{fmt, ops::Deref, pin::pin, sync::Arc};

use futures_util::future::select;
use tokio::sync::futures::OwnedNotified;

use crate::{
    activation::{budget, resource::Owned},
    extensions::registry::entry::Entry,
};

/// A value from a [`Registry`](crate::Registry) that keeps its owner from finishing to leave.
///
/// A use that may be long, such as a stream, should end when it hears [`leaving`](Self::leaving).
pub struct Lease<V> {
    value: Arc<V>,
    entry: Arc<dyn Leased>,
}

/// An entry, whatever the type of its key.
pub(super) trait Leased: Send + Sync {
    fn is_leaving(&self) -> bool;

    /// For its own undoing and for its owner's leaving. `None` if either has begun.
    fn listen(&self) -> Option<(OwnedNotified, OwnedNotified)>;
}

impl<K: Send + Sync, V: Send + Sync> Leased for Owned<Entry<K, V>> {
    fn is_leaving(&self) -> bool {
        !self.is_open() || self.owner.is_leaving()
    }

    fn listen(&self) -> Option<(OwnedNotified, OwnedNotified)> {
        // It is closed before the signal is taken, so one of the two is seen.
        let undone = self.undone.lock().listen();
        let leaving = self.owner.listen_for_leaving()?;
        self.is_open().then_some((undone, leaving))
    }
}

impl<V> Lease<V> {
    pub(super) fn new(value: Arc<V>, entry: Arc<impl Leased + 'static>) -> Self {
        Self { value, entry }
    }

    /// Whether the entry has been undone, or its owner has begun to leave.
    ///
    /// It is not a method, so that it hides none of `V`: write `Lease::is_leaving(&lease)`.
    pub fn is_leaving(this: &Self) -> bool {
        this.entry.is_leaving()
    }

    /// Waits until it [is leaving](Self::is_leaving): `Lease::leaving(&lease).await`. The future does
    /// not hold the lease.
    ///
    /// # Cancel safety
    ///
    /// It is cancel safe.
    pub fn leaving(this: &Self) -> impl Future<Output = ()> + Send + use<V> {
        let signals = this.entry.listen();
        async move {
            budget::proceed().await;
            if let Some((undone, leaving)) = signals {
                select(pin!(undone), pin!(leaving)).await;
            }
        }
    }
}

impl<V> Deref for Lease<V> {
    type Target = V;

    fn deref(&self) -> &V {
        &self.value
    }
}

impl<V: fmt::Debug> fmt::Debug for Lease<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(f)
    }
}
