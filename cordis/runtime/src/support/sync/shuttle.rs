//! Shuttle's primitives, under which a test picks who runs at each lock and atomic operation.

pub(crate) use shuttle::{sync, thread_local};

/// Gives each task a thread, so that it can be preempted anywhere and a stuck one is a deadlock.
#[derive(Clone)]
pub(crate) struct Executor;

impl Executor {
    pub(crate) fn current() -> Self {
        Self
    }

    pub(crate) fn on(_: tokio::runtime::Handle) -> Self {
        Self
    }

    pub(crate) fn is_current(&self) -> bool {
        true
    }

    /// What depends on workers goes by the clock, and a schedule has to be repeatable.
    pub(crate) fn has_workers(&self) -> bool {
        false
    }

    pub(crate) fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        shuttle::thread::spawn(|| shuttle::future::block_on(task));
    }

    pub(crate) fn enter(&self) -> &Self {
        self
    }
}
