//! Carries out what the lifecycle rules decide.
//!
//! The rules run under one lock and only produce [`Job`]s. A driver task, which exists only while
//! there are jobs, runs them in order. A state machine that has to wait moves to a task of its own,
//! so it holds up no other.

mod abandon;
pub(crate) mod current;
pub(crate) mod job;
pub(crate) mod machine;

use std::{collections::VecDeque, mem, sync::Arc};

use self::{abandon::AbandonOnDrop, job::Job};
use crate::{
    FiberId,
    events::bus::Bus,
    lifecycle::{Aftermath, Graph},
    sync::{AtomicU64, Executor, Mutex, MutexGuard, Ordering},
    unwind::discard,
};

/// How many jobs the driver runs before it lets other tasks have the thread.
const JOBS_PER_TURN: usize = 256;

/// Everything that the fibers of one root share.
pub(crate) struct Engine {
    graph: Mutex<Graph>,
    pub(crate) bus: Bus,
    pub(crate) executor: Executor,
    fibers_made: AtomicU64,
    realms_made: AtomicU64,
}

impl Engine {
    pub(crate) fn new(executor: Executor) -> Arc<Self> {
        Arc::new(Self {
            graph: Mutex::default(),
            bus: Bus::default(),
            executor,
            fibers_made: AtomicU64::new(0),
            realms_made: AtomicU64::new(0),
        })
    }

    pub(crate) fn next_fiber_id(&self) -> FiberId {
        FiberId(self.fibers_made.fetch_add(1, Ordering::Relaxed))
    }

    pub(crate) fn next_realm(&self) -> u64 {
        self.realms_made.fetch_add(1, Ordering::Relaxed) + 1
    }

    /// The graph, for reading and listening. Changes go through [`apply`](Self::apply).
    pub(crate) fn graph(&self) -> MutexGuard<'_, Graph> {
        self.graph.lock()
    }

    /// Makes a change, takes every step that it enables, and sets their consequences going.
    pub(crate) fn apply<T>(self: &Arc<Self>, change: impl FnOnce(&mut Graph) -> T) -> T {
        let mut graph = self.graph.lock();
        let result = change(&mut graph);
        graph.advance();
        let aftermath = mem::take(&mut graph.aftermath);
        let needs_driver = !graph.jobs.is_empty() && !mem::replace(&mut graph.driven, true);
        drop(graph);

        for step in aftermath {
            match step {
                Aftermath::Wake(signal) => signal.fire(),
                Aftermath::AnnounceLeaving(owner) => owner.announce_leaving(),
                Aftermath::Drop(value) => discard(value),
            }
        }
        if needs_driver {
            self.spawn_lifecycle(Arc::clone(self).drive());
        }
        result
    }

    async fn drive(self: Arc<Self>) {
        let (mut jobs, mut done) = (VecDeque::new(), 0_usize);
        while self.take_jobs(&mut jobs) {
            while let Some(job) = jobs.pop_front() {
                job.run();
                done += 1;
                if done.is_multiple_of(JOBS_PER_TURN) {
                    tokio::task::yield_now().await;
                }
            }
        }
    }

    /// Swaps the empty `jobs` for the queue. When that is empty too, the driver's term is over.
    fn take_jobs(&self, jobs: &mut VecDeque<Job>) -> bool {
        let mut graph = self.graph.lock();
        mem::swap(&mut graph.jobs, jobs);
        graph.driven = !jobs.is_empty();
        if !graph.driven {
            graph.jobs.shrink_to(JOBS_PER_TURN);
        }
        graph.driven
    }

    /// Spawns a task that others wait for. If tokio drops it, they are told.
    fn spawn_lifecycle(self: &Arc<Self>, task: impl Future<Output = ()> + Send + 'static) {
        let guard = AbandonOnDrop::new(self);
        self.executor.spawn(async move {
            task.await;
            guard.disarm();
        });
    }
}
