//! Who runs the jobs.
//!
//! They run one at a time and in order, so that bodies start in the order of their mounts. A machine
//! that has to wait moves to a task of its own, and holds up no other.
//!
//! - The *driver* is a task that runs whatever is queued. It lives from the first mount until the
//!   shutdown, so it also notices when tokio goes.
//! - A *waiter* runs the jobs that it is waiting for, because waking another thread costs far more
//!   than most jobs do. A job that blocked would defeat the waiter's own time-out. So where the driver
//!   has another thread to run on, a waiter runs only code that has been seen to be quick.
//! - The watchdog starts a new driver when a job blocks.

use std::{
    future::poll_fn,
    mem,
    sync::Arc,
    task::{Poll, Waker},
    time::{Duration, Instant},
};

use rustc_hash::FxHashMap;
use tokio::task::{coop, yield_now};

use crate::{
    activation::current,
    engine::{
        Engine, EngineState,
        fiber::FiberCell,
        job::{CodeId, Job, JobKind},
        queue::Stuck,
        watchdog::{self, Watched},
    },
    lifecycle::hooks::Hooks,
    model::{state::FiberId, unwind::discard},
    support::sync::{MutexGuard, Ordering},
};

/// How long the driver leaves the jobs to waiters after one has run some. It is about what waking
/// the driver again would cost.
const DEFER_TO_WAITERS: Duration = Duration::from_micros(20);

#[derive(Default)]
pub(super) struct Scheduler {
    driver: Driver,
    /// Numbers the drivers, so that one that has been replaced can tell.
    drivers_made: u64,
    /// Something has been mounted or is sleeping since the last shutdown, so the driver must stay.
    pub(super) is_in_use: bool,
    /// Whether the code behind a job has always been quick. It is absent until it has run once.
    is_quick: FxHashMap<CodeId, bool>,
    /// For each fiber whose update hook is blocked, the jobs that must not overtake it.
    held_back: FxHashMap<FiberId, Vec<Job>>,
}

#[derive(Default)]
enum Driver {
    #[default]
    Absent,
    Asleep(Waker),
    Awake,
}

/// What a thread owes the driver once it has unlocked.
pub(super) enum DriverCall {
    Spawn(u64),
    Wake(Waker),
}

/// The job that is running, for the watchdog.
#[derive(Clone)]
pub(crate) struct RunningJob {
    fiber: Arc<FiberCell>,
    kind: JobKind,
}

/// Why the driver's turn has ended.
enum TurnEnd {
    MoreToDo,
    Replaced,
    Idle,
}

impl EngineState {
    /// Whoever has the turn asks again at the end of it.
    pub(super) fn call_driver(&mut self) -> Option<DriverCall> {
        let scheduler = &mut self.scheduler;
        let has_work = self.graph.hooks.queue.is_unattended();
        let is_needed = match scheduler.driver {
            Driver::Awake => false,
            Driver::Absent => has_work || scheduler.is_in_use,
            // It is woken to end, too.
            Driver::Asleep(_) => has_work || !scheduler.is_in_use,
        };
        if !is_needed {
            return None;
        }
        Some(match mem::replace(&mut scheduler.driver, Driver::Awake) {
            Driver::Asleep(waker) => DriverCall::Wake(waker),
            _ => {
                scheduler.drivers_made += 1;
                DriverCall::Spawn(scheduler.drivers_made)
            }
        })
    }
}

impl Scheduler {
    /// Has the next unlock start another driver. Returns the waker of the old one, which then ends.
    pub(super) fn forget_driver(&mut self) -> Option<Waker> {
        self.drivers_made += 1;
        match mem::take(&mut self.driver) {
            Driver::Asleep(waker) => Some(waker),
            _ => None,
        }
    }

    pub(super) fn take_held_back(&mut self) -> impl Send + use<> {
        mem::take(&mut self.held_back)
    }
}

impl Engine {
    pub(super) fn call_driver(self: &Arc<Self>, call: DriverCall) {
        match call {
            DriverCall::Wake(waker) => waker.wake(),
            DriverCall::Spawn(number) => self.spawn_guarded(Arc::clone(self).drive(number)),
        }
    }

    /// Makes sure that the root will notice if tokio shuts down.
    pub(crate) fn keep_driver(self: &Arc<Self>) {
        self.apply(|state| state.scheduler.is_in_use = !state.is_closed_for_good());
    }

    async fn drive(self: Arc<Self>, number: u64) {
        let mut waiter_turns = self.waiter_turns.load(Ordering::Relaxed);
        loop {
            if self.has_workers {
                self.defer_to_waiters(&mut waiter_turns).await;
            }
            match self.take_driver_turn(number) {
                TurnEnd::MoreToDo => yield_now().await,
                TurnEnd::Idle if self.sleep_until_needed(number).await => {}
                TurnEnd::Idle | TurnEnd::Replaced => return,
            }
        }
    }

    /// A host that awaits one request after another would have to wake the driver for each, and then
    /// wait for the jobs that it took. So the driver stays awake and out of the way.
    async fn defer_to_waiters(&self, seen: &mut u64) {
        while mem::replace(seen, self.waiter_turns.load(Ordering::Relaxed)) != *seen {
            let began = Instant::now();
            while began.elapsed() < DEFER_TO_WAITERS {
                yield_now().await;
            }
        }
    }

    /// Returns `false` if the driver is to end.
    async fn sleep_until_needed(&self, number: u64) -> bool {
        let mut has_slept = false;
        poll_fn(|cx| {
            let mut state = self.lock();
            let has_work = state.graph.hooks.queue.is_unattended();
            let scheduler = &mut state.scheduler;
            if scheduler.drivers_made != number {
                return Poll::Ready(false);
            }
            // A waiter may have run the jobs that it was woken for, and will soon queue more.
            if has_work || (has_slept && matches!(scheduler.driver, Driver::Awake)) {
                scheduler.driver = Driver::Awake;
                return Poll::Ready(true);
            }
            if !scheduler.is_in_use {
                scheduler.driver = Driver::Absent;
                return Poll::Ready(false);
            }
            scheduler.driver = Driver::Asleep(cx.waker().clone());
            has_slept = true;
            Poll::Pending
        })
        .await
    }

    fn take_driver_turn(self: &Arc<Self>, number: u64) -> TurnEnd {
        let state = self.lock();
        if state.scheduler.drivers_made != number {
            return TurnEnd::Replaced;
        }
        // Tokio lets no other worker have the task that a job has just spawned or woken. So code that
        // may block goes first in a turn, after the yield that lets such a task run.
        let state = self.run_jobs(state, true, |_| false);
        let has_more = state.graph.hooks.queue.is_unattended();
        self.unlock(state);
        if has_more { TurnEnd::MoreToDo } else { TurnEnd::Idle }
    }

    /// Runs jobs here for one turn at most, or until `is_done`.
    pub(crate) fn help_until(self: &Arc<Self>, is_done: impl Fn(&EngineState) -> bool) {
        current::outside_any_fiber(|| {
            if self.executor.is_current() {
                let state = self.run_jobs(self.lock(), false, is_done);
                self.unlock(state);
            }
        });
    }

    fn run_jobs<'a>(
        self: &'a Arc<Self>,
        mut state: MutexGuard<'a, EngineState>,
        is_driver: bool,
        is_done: impl Fn(&EngineState) -> bool,
    ) -> MutexGuard<'a, EngineState> {
        let Some(mut turn) = state.graph.hooks.queue.begin_turn() else { return state };
        let mut is_first = true;
        // The last job's activation. Dropping it can run user code, so that waits for the unlock.
        let mut finished = None;
        loop {
            let may_go_on = !is_done(&state) && coop::has_budget_remaining();
            let EngineState { graph, scheduler, .. } = &mut *state;
            let mut is_quick = None;
            let job = graph.hooks.queue.next(&mut turn, |job| {
                is_quick = scheduler.is_quick.get(&job.code_id()).copied();
                let may_run =
                    is_quick == Some(true) || !self.has_workers || (is_driver && is_first);
                let fiber = &job.activation().fiber;
                (may_go_on && may_run)
                    .then(|| RunningJob { fiber: Arc::clone(fiber), kind: job.kind() })
            });
            let Some(job) = job else { break };
            if !scheduler.held_back.is_empty()
                && let Some(held_back) = scheduler.held_back.get_mut(&job.activation().fiber.id)
            {
                held_back.push(job);
                continue;
            }
            if mem::take(&mut is_first) && !is_driver {
                self.waiter_turns.fetch_add(1, Ordering::Relaxed);
            }
            let code = job.code_id();
            let kind = job.kind();
            self.unlock(state);
            discard(finished.take());

            let (activation, progress) = job.run();

            state = self.lock();
            let was_slow = state.graph.hooks.queue.was_slow(&turn);
            if self.has_workers && (was_slow || is_quick.is_none()) {
                state.scheduler.is_quick.insert(code, !was_slow);
            }
            if kind == JobKind::Update && state.graph.hooks.queue.was_taken_away(&turn) {
                let held_back = state.scheduler.held_back.remove(&activation.fiber.id);
                for job in held_back.into_iter().flatten().rev() {
                    state.graph.hooks.queue.push_front(job);
                }
            }
            if let Some(progress) = progress {
                state.record(&activation, progress);
                state.advance();
            }
            finished = Some(activation);
        }
        if let Some(activation) = finished {
            state.graph.hooks.drop_later(activation);
        }
        state
    }
}

impl Watched for Engine {
    fn look(self: Arc<Self>) {
        let mut state = self.lock();
        let Some(stuck) = state.graph.hooks.queue.look() else { return };
        // With one thread there is nowhere else to go on.
        let mut old_driver = None;
        if self.has_workers {
            if let Stuck::InJob(job) = &stuck {
                state.graph.hooks.queue.take_turn_away();
                if job.kind == JobKind::Update {
                    state.scheduler.held_back.insert(job.fiber.id, Vec::new());
                }
            }
            old_driver = state.scheduler.forget_driver();
        }
        self.unlock(state);
        if let Some(waker) = old_driver {
            waker.wake();
        }
        if let Stuck::InJob(job) = stuck {
            watchdog::warn_of_blocking(&job.fiber, job.kind.describe());
        }
    }
}
