//! The synchronisation that the rest of the runtime is written against.
//!
//! `cordis/interleavings` compiles this same source with shuttle's primitives in their place.

#[cfg_attr(shuttle, path = "shuttle.rs")]
mod real;

use std::sync::{Arc, PoisonError};

pub(crate) use self::real::{
    Executor, Timer,
    sync::{
        MutexGuard,
        atomic::{AtomicBool, AtomicU8, AtomicU16, AtomicU32, AtomicU64, Ordering},
    },
    thread_local,
};

use tokio::sync::{Notify, futures::OwnedNotified};

/// A mutex without poisoning. User code never runs under one, so its panics cannot tear the data.
#[derive(Default)]
pub(crate) struct Mutex<T>(real::sync::Mutex<T>);

impl<T> Mutex<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(real::sync::Mutex::new(value))
    }

    #[inline]
    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Wakes those who wait for a change of the state it is stored with. Free until someone listens.
///
/// Listen under the state's lock. To announce a change, take it under that lock and fire it after.
#[derive(Default)]
pub(crate) struct Signal(Option<Arc<Notify>>);

impl Signal {
    pub(crate) fn listen(&mut self) -> OwnedNotified {
        Arc::clone(self.0.get_or_insert_default()).notified_owned()
    }

    pub(crate) fn take(&mut self) -> Self {
        Self(self.0.take())
    }

    pub(crate) fn has_listeners(&self) -> bool {
        self.0.is_some()
    }

    #[inline]
    pub(crate) fn fire(self) {
        if let Some(notify) = self.0 {
            notify.notify_waiters();
        }
    }
}
