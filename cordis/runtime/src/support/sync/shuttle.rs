//! Shuttle's primitives, under which a test picks who runs at each lock and atomic operation.

pub(crate) use shuttle::{sync, thread_local};

use tokio::time::Instant;

/// Always due. The schedule decides when its task gets to see that.
pub(crate) type Timer = std::future::Ready<()>;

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
        // Not `block_on(task)`, in which shuttle forgets a wake if a lock follows it in the same poll.
        let task = shuttle::future::spawn(task);
        shuttle::thread::spawn(|| shuttle::future::block_on(task));
    }

    pub(crate) fn spawn_blocking(&self, work: impl FnOnce() + Send + 'static) {
        shuttle::thread::spawn(work);
    }

    /// Time stands still, so that a schedule can be repeated.
    pub(crate) fn now(&self) -> Instant {
        static START: std::sync::LazyLock<Instant> = std::sync::LazyLock::new(Instant::now);
        *START
    }

    pub(crate) fn timer(&self, _due: Instant) -> Timer {
        std::future::ready(())
    }

    pub(crate) fn enter(&self) -> &Self {
        self
    }
}
