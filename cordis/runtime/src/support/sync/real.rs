//! The real primitives, from `std` and tokio.

pub(crate) use std::{sync, thread_local};

pub(crate) use tokio::time::Sleep as Timer;
use tokio::{
    runtime::{EnterGuard, Handle, RuntimeFlavor},
    time::Instant,
};

/// Where tasks run.
#[derive(Clone)]
pub(crate) struct Executor(Handle);

impl Executor {
    #[track_caller]
    pub(crate) fn current() -> Self {
        Self(Handle::current())
    }

    pub(crate) fn on(runtime: Handle) -> Self {
        Self(runtime)
    }

    pub(crate) fn is_current(&self) -> bool {
        Handle::try_current().is_ok_and(|current| current.id() == self.0.id())
    }

    /// Whether tasks go on while one thread is blocked.
    pub(crate) fn has_workers(&self) -> bool {
        self.0.runtime_flavor() != RuntimeFlavor::CurrentThread
    }

    pub(crate) fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        self.0.spawn(task);
    }

    pub(crate) fn spawn_blocking(&self, work: impl FnOnce() + Send + 'static) {
        self.0.spawn_blocking(work);
    }

    /// By the runtime's clock, which may be paused, whichever thread asks.
    pub(crate) fn now(&self) -> Instant {
        let _tokio = self.enter();
        Instant::now()
    }

    /// Panics if the runtime has no timers.
    pub(crate) fn timer(&self, due: Instant) -> Timer {
        let _tokio = self.enter();
        tokio::time::sleep_until(due)
    }

    /// Makes tokio's timers and clock available on a thread that is not its own.
    pub(crate) fn enter(&self) -> EnterGuard<'_> {
        self.0.enter()
    }
}
