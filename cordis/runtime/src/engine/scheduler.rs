//! Who runs the jobs.
//!
//! A driver task, which exists only while there are jobs, runs them in order. A machine that has to
//! wait moves to a task of its own, so it holds up no other. A host that is waiting for everything
//! to settle takes a turn as well.

use std::{mem, sync::Arc};

use crate::{
    activation::current,
    engine::{Engine, EngineState},
};

/// How many jobs a thread runs before it lets other tasks have the thread.
const JOBS_PER_TURN: usize = 256;

#[derive(Default)]
pub(super) struct Scheduler {
    /// A thread is running jobs. They run one at a time and in order.
    is_turn_taken: bool,
    pub(super) has_driver: bool,
}

impl EngineState {
    /// Whoever has the turn asks again at the end of it.
    fn wants_driver(&self) -> bool {
        !self.graph.hooks.jobs.is_empty() && !self.scheduler.is_turn_taken
    }

    /// Returns whether the caller must spawn a driver.
    pub(super) fn claim_driver(&mut self) -> bool {
        self.wants_driver() && !mem::replace(&mut self.scheduler.has_driver, true)
    }
}

impl Engine {
    pub(super) fn spawn_driver(self: &Arc<Self>) {
        let engine = Arc::clone(self);
        self.spawn_guarded(async move {
            while engine.take_turn(true) {
                tokio::task::yield_now().await;
            }
        });
    }

    pub(crate) async fn settle(self: &Arc<Self>) {
        // Runs jobs here, because waking another thread costs more than the jobs do.
        if self.executor.is_current() && current::is_host() {
            self.take_turn(false);
        }
        loop {
            let settled = {
                let mut state = self.lock();
                if state.graph.is_settled() {
                    return;
                }
                state.settled.listen()
            };
            settled.await;
        }
    }

    /// Runs jobs for a while, unless another thread is. Returns whether the driver must go on.
    fn take_turn(self: &Arc<Self>, as_driver: bool) -> bool {
        let mut state = self.lock();
        if !mem::replace(&mut state.scheduler.is_turn_taken, true) {
            for _ in 0..JOBS_PER_TURN {
                let Some(job) = state.graph.hooks.jobs.pop_front() else { break };
                drop(state);
                if let (activation, Some(progress)) = job.run() {
                    self.apply(|state| state.record(&activation.fiber, progress));
                }
                state = self.lock();
            }
            state.scheduler.is_turn_taken = false;
        }
        if state.graph.hooks.jobs.is_empty() {
            state.graph.hooks.jobs.shrink_to(JOBS_PER_TURN);
        }
        if as_driver {
            state.scheduler.has_driver = state.wants_driver();
            return state.scheduler.has_driver;
        }
        self.unlock(state);
        false
    }
}
