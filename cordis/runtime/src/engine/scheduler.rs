//! Who runs the jobs.
//!
//! They run one at a time and in order, so that bodies start in the order of their mounts. A machine
//! that has to wait moves to a task of its own, and holds up no other.
//!
//! - The *driver* is a task that runs whatever is queued.
//! - A *waiter* runs the jobs that it is waiting for, because waking another thread costs far more
//!   than most jobs do. A job that blocked would defeat the waiter's own time-out. So where the driver
//!   has another thread to run on, a waiter runs only code that has been seen to be quick.
//! - The watchdog starts a new driver when a job blocks.

use std::{mem, pin::pin, sync::Arc};

use futures_util::future::{Either, select};
use rustc_hash::FxHashMap;
use tokio::task::{coop, yield_now};

use crate::{
    activation::{Activation, current, machine::Machine},
    engine::{
        Engine, EngineState,
        fiber::FiberCell,
        job::{CodeId, Job, JobKind},
        outbox::AfterUnlock,
        queue::Stuck,
        watchdog::{self, Watched},
    },
    lifecycle::{hooks::MountedFiber, node::NodeIndex},
    model::{state::FiberId, unwind::discard},
    support::sync::MutexGuard,
};

#[derive(Default)]
pub(super) struct Scheduler {
    /// `true` for code that was quick when it last ran, and `false` for code that has ever blocked.
    is_quick: FxHashMap<CodeId, bool>,
    /// For each fiber whose update hook is blocked, the jobs that must not overtake it.
    held_back: FxHashMap<FiberId, Vec<Job>>,
    /// Machines that get their tasks when the turn ends or is taken away. Tokio keeps a worker's
    /// newest task from the other workers, so one spawned sooner could be stuck behind the next job.
    pub(super) waiting: Vec<(Arc<Activation>, Machine)>,
}

/// The job that is running, for the watchdog.
#[derive(Clone, Copy)]
pub(crate) struct RunningJob {
    /// `None` for the root. A node stays for as long as a job of its fiber runs.
    node: Option<NodeIndex>,
    kind: JobKind,
}

impl Scheduler {
    pub(super) fn take_work(&mut self) -> impl Send + use<> {
        (mem::take(&mut self.held_back), mem::take(&mut self.waiting))
    }
}

/// How a waiter's turn has ended.
#[derive(Clone, Copy, PartialEq)]
enum Helped {
    Done,
    CanGoOn,
    MustWait,
}

type Locked<'a> = MutexGuard<'a, EngineState>;

impl Engine {
    /// Returns whether the driver must yield before its next turn.
    pub(super) fn take_driver_turn(self: &Arc<Self>) -> bool {
        let (state, last) = self.run_jobs(true, &|_| false);
        let has_more = state.graph.hooks.queue.is_unattended();
        self.unlock(state);
        discard(last);
        // A driver that has used up its budget must yield too, or it could run nothing more.
        has_more || !coop::has_budget_remaining()
    }

    /// Runs jobs here for one turn at most, or until `is_done`. Returns whether it is sure to be.
    pub(crate) fn help_until(self: &Arc<Self>, is_done: &dyn Fn(&EngineState) -> bool) -> bool {
        self.take_waiter_turn(is_done, false) == Helped::Done
    }

    /// Runs jobs here for as long as they are quick. Returns whether the root has settled.
    pub(crate) async fn help_until_settled(self: &Arc<Self>) -> bool {
        loop {
            match self.take_waiter_turn(&|state| state.graph.is_settled(), true) {
                Helped::Done => return true,
                Helped::CanGoOn => yield_now().await,
                Helped::MustWait => return false,
            }
        }
    }

    /// Waits until the root has settled, and helps with any burst that the driver hands back.
    pub(crate) async fn settled_with_help(self: &Arc<Self>) {
        let mut settled = pin!(self.settled());
        loop {
            let handed_back = pin!(self.lock().driver.handed_back.listen());
            if let Either::Left(_) = select(settled.as_mut(), handed_back).await {
                return;
            }
            if self.help_until_settled().await {
                return;
            }
        }
    }

    fn take_waiter_turn(
        self: &Arc<Self>,
        is_done: &dyn Fn(&EngineState) -> bool,
        will_go_on: bool,
    ) -> Helped {
        let helped = current::outside_any_fiber(|| {
            if !self.executor.is_current() {
                return None;
            }
            let (mut state, last) = self.run_jobs(false, is_done);
            let has_run_jobs = last.is_some() && self.has_workers;
            let helped = if is_done(&state) {
                Helped::Done
            } else if will_go_on && has_run_jobs && state.is_next_job_quick() {
                Helped::CanGoOn
            } else {
                Helped::MustWait
            };
            match helped {
                Helped::CanGoOn => state.driver.pause(),
                Helped::Done if !state.graph.hooks.queue.is_unattended() => {
                    if has_run_jobs {
                        state.driver.waiter_emptied_queue();
                    }
                }
                Helped::Done | Helped::MustWait => state.driver.call_now(),
            }
            self.unlock(state);
            discard(last);
            Some(helped)
        });
        helped.unwrap_or(Helped::MustWait)
    }

    /// Takes one turn. Returns the last job's activation too, to be dropped after the unlock.
    fn run_jobs<'a>(
        self: &'a Arc<Self>,
        is_driver: bool,
        is_done: &dyn Fn(&EngineState) -> bool,
    ) -> (Locked<'a>, Option<Arc<Activation>>) {
        let mut state = self.lock();
        let mut last = None;
        let Some(mut turn) = state.graph.hooks.queue.begin_turn() else { return (state, last) };
        loop {
            let may_go_on = !is_done(&state) && coop::has_budget_remaining();
            // Tokio lets no other worker have a task that a job has just spawned or woken. So code
            // that may block goes only first in a turn, after the yield that lets such a task run.
            let may_block = !self.has_workers || (is_driver && last.is_none());
            let EngineState { graph, scheduler, .. } = &mut *state;
            let mut code = (0, JobKind::Body);
            let mut is_quick = None;
            let job = graph.hooks.queue.next(&mut turn, |job| {
                code = job.code_id();
                is_quick = scheduler.is_quick.get(&code).copied();
                let node = NodeIndex::from_number(job.activation.fiber.node_number());
                let may_run = may_go_on && (may_block || is_quick == Some(true));
                may_run.then_some(RunningJob { node, kind: code.1 })
            });
            let Some(job) = job else {
                state.spawn_waiting();
                return (state, last);
            };
            if let Some(held_back) = scheduler.held_back.get_mut(&job.activation.fiber.id) {
                held_back.push(job);
                continue;
            }
            self.unlock(state);
            discard(last.take());

            let Job { activation, work } = job;
            let progress = work.run(&activation);

            state = self.lock();
            if state.graph.hooks.queue.was_taken_away(&turn) {
                state.after_blocked_job(code, &activation);
            } else if state.graph.hooks.queue.was_slow() {
                // A busy machine can make any job slow once, so it may prove itself again.
                if is_quick == Some(true) {
                    state.scheduler.is_quick.remove(&code);
                }
            } else if is_quick.is_none() && self.has_workers {
                state.scheduler.is_quick.insert(code, true);
            }
            if let Some(progress) = progress {
                state.record(&activation, progress);
                state.advance();
            }
            last = Some(activation);
        }
    }
}

impl EngineState {
    pub(super) fn is_next_job_quick(&self) -> bool {
        let next = self.graph.hooks.queue.jobs().next();
        next.is_some_and(|job| self.scheduler.is_quick.get(&job.code_id()) == Some(&true))
    }

    fn spawn_waiting(&mut self) {
        if !self.scheduler.waiting.is_empty() {
            let machines = mem::take(&mut self.scheduler.waiting);
            self.graph.hooks.after_unlock.push(AfterUnlock::Spawn(machines));
        }
    }

    #[cold]
    fn after_blocked_job(&mut self, code: CodeId, activation: &Activation) {
        self.scheduler.is_quick.insert(code, false);
        if code.1 == JobKind::Update {
            let held_back = self.scheduler.held_back.remove(&activation.fiber.id);
            for job in held_back.into_iter().flatten().rev() {
                self.graph.hooks.queue.push_front(job);
            }
        }
    }

    fn fiber_of(&self, job: RunningJob) -> Option<Arc<FiberCell>> {
        Some(match job.node {
            Some(ix) => Arc::clone(&self.graph.nodes.get(ix)?.fiber),
            None => Arc::clone(&self.root.upgrade()?.fiber),
        })
    }
}

impl Watched for Engine {
    fn look(self: Arc<Self>) {
        let mut state = self.lock();
        let Some(stuck) = state.graph.hooks.queue.look() else { return };
        let blocker = match stuck {
            Stuck::InJob(job) => state.fiber_of(job).map(|fiber| (fiber, job.kind)),
            Stuck::Unattended => None,
        };
        let mut old_driver = None;
        // With one thread there is nowhere else to go on.
        if self.has_workers {
            if let Stuck::InJob(_) = stuck {
                state.graph.hooks.queue.take_turn_away();
                state.spawn_waiting();
            }
            if let Some((fiber, JobKind::Update)) = &blocker {
                state.scheduler.held_back.insert(fiber.id, Vec::new());
            }
            state.driver.call_now();
            old_driver = state.driver.replace();
        }
        self.unlock(state);
        if let Some(waker) = old_driver {
            waker.wake();
        }
        if let Some((fiber, kind)) = blocker {
            watchdog::warn_of_blocking(&fiber, kind.describe());
        }
    }

    fn reminded(self: Arc<Self>) {
        self.check_pause();
    }
}
