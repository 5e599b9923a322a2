//! One thread for the whole process, which notices user code that blocks a [`Queue`].
//!
//! A tokio timer would not do. The blocked worker may be the one that drives the timers, the runtime
//! may have none, and a test's clock may be paused. The thread sleeps while no queue has work.

use std::{
    collections::BTreeMap,
    sync::{Arc, Condvar, OnceLock, PoisonError, Weak},
    thread,
    time::{Duration, Instant},
};

use crate::{engine::fiber::FiberCell, model::unwind::log};

/// How often it looks at each queue that has work.
const PERIOD: Duration = Duration::from_millis(25);

/// How long after it is asked for a reminder comes.
const REMINDER: Duration = Duration::from_millis(1);

/// After this many looks with no progress, a queue is blocked.
pub(super) const PATIENCE: u32 = 4;

/// The owner of a [`Queue`].
pub(crate) trait Watched: Send + Sync {
    /// Calls [`Queue::look`], and acts on the answer.
    fn look(self: Arc<Self>);

    /// The answer to [`remind`].
    fn reminded(self: Arc<Self>) {}
}

struct Watchlist {
    /// By address.
    owners: BTreeMap<usize, Weak<dyn Watched>>,
    /// Those who have asked for a reminder.
    to_remind: Vec<Weak<dyn Watched>>,
    is_asleep: bool,
}

static WATCHLIST: std::sync::Mutex<Watchlist> = std::sync::Mutex::new(Watchlist {
    owners: BTreeMap::new(),
    to_remind: Vec::new(),
    is_asleep: false,
});
static HAS_WORK: Condvar = Condvar::new();

fn watchlist() -> std::sync::MutexGuard<'static, Watchlist> {
    WATCHLIST.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts the thread. Where none can be had, everything else still works.
fn is_running() -> bool {
    static IS_RUNNING: OnceLock<bool> = OnceLock::new();
    let start = || thread::Builder::new().name("cordis-watchdog".to_owned()).spawn(run).is_ok();
    // Shuttle's locks cannot be taken from a real thread.
    !cfg!(shuttle) && *IS_RUNNING.get_or_init(start)
}

pub(super) fn watch(owner: &Weak<dyn Watched>) {
    if !is_running() {
        return;
    }
    let mut list = watchlist();
    list.owners.insert(owner.as_ptr().addr(), Weak::clone(owner));
    if std::mem::take(&mut list.is_asleep) {
        HAS_WORK.notify_one();
    }
}

pub(super) fn unwatch(owner: &Weak<dyn Watched>) {
    watchlist().owners.remove(&owner.as_ptr().addr());
}

/// Has [`Watched::reminded`] called in about a millisecond. Returns `false` if it will not be.
#[must_use]
pub(super) fn remind(owner: &Weak<dyn Watched>) -> bool {
    if !is_running() {
        return false;
    }
    let mut list = watchlist();
    list.to_remind.push(Weak::clone(owner));
    if list.to_remind.len() == 1 {
        HAS_WORK.notify_one();
    }
    true
}

fn run() {
    let mut last_look = Instant::now();
    loop {
        let mut list = watchlist();
        while list.owners.is_empty() && list.to_remind.is_empty() {
            list.is_asleep = true;
            list = HAS_WORK.wait(list).unwrap_or_else(PoisonError::into_inner);
            last_look = Instant::now();
        }
        let until_look = PERIOD.saturating_sub(last_look.elapsed());
        let waited =
            HAS_WORK.wait_timeout_while(list, until_look, |list| list.to_remind.is_empty());
        let (list, _) = waited.unwrap_or_else(PoisonError::into_inner);
        let has_reminders = !list.to_remind.is_empty();
        drop(list);

        if has_reminders {
            thread::sleep(REMINDER);
            let owners = std::mem::take(&mut watchlist().to_remind);
            owners.iter().filter_map(Weak::upgrade).for_each(Watched::reminded);
        }
        if last_look.elapsed() >= PERIOD {
            last_look = Instant::now();
            let owners = Vec::from_iter(watchlist().owners.values().cloned());
            owners.iter().filter_map(Weak::upgrade).for_each(Watched::look);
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
                 move that work to `ctx.spawn_blocking`"
            );
        });
    });
}
