//! One thread for the whole process, which notices user code that blocks a [`Queue`].
//!
//! A tokio timer would not do. The blocked worker may be the one that drives the timers, the runtime
//! may have none, and a test's clock may be paused. The thread sleeps while no queue has work.

use std::{
    collections::BTreeMap,
    sync::{Arc, Condvar, Once, PoisonError, Weak},
    thread,
    time::{Duration, Instant},
};

use crate::{engine::fiber::FiberCell, model::unwind::log};

/// How often it looks at each queue that has work.
const PERIOD: Duration = Duration::from_millis(25);

/// After this many looks with no progress, a queue is blocked.
pub(super) const PATIENCE: u32 = 4;

/// The owner of a [`Queue`].
pub(crate) trait Watched: Send + Sync {
    /// Calls [`Queue::look`], and acts on the answer.
    fn look(self: Arc<Self>);
}

struct Watchlist {
    /// By address.
    owners: BTreeMap<usize, Weak<dyn Watched>>,
    is_asleep: bool,
}

static WATCHLIST: std::sync::Mutex<Watchlist> =
    std::sync::Mutex::new(Watchlist { owners: BTreeMap::new(), is_asleep: false });
static HAS_WORK: Condvar = Condvar::new();

fn watchlist() -> std::sync::MutexGuard<'static, Watchlist> {
    WATCHLIST.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn watch(owner: &Weak<dyn Watched>) {
    static START: Once = Once::new();
    // Shuttle's locks cannot be taken from a real thread.
    if cfg!(shuttle) {
        return;
    }
    START.call_once(|| {
        // Where no thread can be had, everything else still works.
        let _detached = thread::Builder::new().name("cordis-watchdog".to_owned()).spawn(run);
    });
    let mut list = watchlist();
    list.owners.insert(owner.as_ptr().addr(), Weak::clone(owner));
    if std::mem::take(&mut list.is_asleep) {
        HAS_WORK.notify_one();
    }
}

pub(super) fn unwatch(owner: &Weak<dyn Watched>) {
    watchlist().owners.remove(&owner.as_ptr().addr());
}

fn run() {
    loop {
        let mut list = watchlist();
        while list.owners.is_empty() {
            list.is_asleep = true;
            list = HAS_WORK.wait(list).unwrap_or_else(PoisonError::into_inner);
        }
        drop(list);
        thread::sleep(PERIOD);
        let owners = Vec::from_iter(watchlist().owners.values().cloned());
        for owner in owners.iter().filter_map(Weak::upgrade) {
            owner.look();
        }
    }
}

/// Calls `poll`, and warns afterwards if it took as long as counts as blocking.
pub(crate) fn warn_if_slow<T>(fiber: &FiberCell, poll: impl FnOnce() -> T) -> T {
    let began = Instant::now();
    let polled = poll();
    if began.elapsed() >= PERIOD * PATIENCE {
        warn_of_blocking(fiber, "a body or an inverse");
    }
    polled
}

pub(crate) fn warn_of_blocking(fiber: &FiberCell, what: &str) {
    let name = fiber.manifest.name;
    let limit = PERIOD * PATIENCE;
    log(|| {
        fiber.in_span_of_its_subscriber(|| {
            tracing::warn!(
                "{what} of `{name}` has blocked its thread for over {limit:?}; \
                 move that work to `tokio::task::spawn_blocking`"
            );
        });
    });
}
