//! Carries out what the lifecycle rules decide.
//!
//! The rules run under one lock and only produce [`Job`]s. A driver task, which exists only while
//! there are jobs, runs them in order. A state machine that has to wait moves to a task of its own,
//! so it holds up no other. A host that is waiting for everything to settle takes a turn as well.

mod abandon;
pub(crate) mod current;
pub(crate) mod job;
pub(crate) mod machine;

use std::{mem, sync::Arc};

use self::{abandon::AbandonOnDrop, job::Job};
use crate::{
    FiberId,
    events::bus::Bus,
    lifecycle::{Aftermath, Graph},
    sync::{AtomicU64, Executor, Mutex, MutexGuard, Ordering},
    unwind::discard,
};

/// How many jobs a thread runs before it lets other tasks have the thread.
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
        self.conclude(graph);
        result
    }

    fn conclude(self: &Arc<Self>, mut graph: MutexGuard<'_, Graph>) {
        let needs_driver = graph.wants_driver() && !mem::replace(&mut graph.has_driver, true);
        if graph.aftermath.is_empty() {
            drop(graph);
        } else {
            let aftermath = mem::take(&mut graph.aftermath);
            drop(graph);
            aftermath.into_iter().for_each(|step| match step {
                Aftermath::Wake(signal) => signal.fire(),
                Aftermath::AnnounceLeaving(owner) => owner.announce_leaving(),
                Aftermath::Drop(value) => discard(value),
            });
        }
        if needs_driver {
            self.spawn_lifecycle(Arc::clone(self).drive());
        }
    }

    async fn drive(self: Arc<Self>) {
        while self.take_turn(true) {
            tokio::task::yield_now().await;
        }
    }

    pub(crate) async fn settle(self: &Arc<Self>) {
        self.help();
        loop {
            let quiet = {
                let mut graph = self.graph();
                if graph.is_quiet() {
                    return;
                }
                graph.quiet.listen()
            };
            quiet.await;
        }
    }

    /// Runs jobs on the caller's thread, which would otherwise sleep until another had woken up to.
    fn help(self: &Arc<Self>) {
        if self.executor.is_current() && current::is_host() {
            self.take_turn(false);
        }
    }

    /// Runs jobs for a while, unless another thread is. Returns whether the driver task must go on.
    fn take_turn(self: &Arc<Self>, as_driver: bool) -> bool {
        let mut graph = self.graph.lock();
        if !mem::replace(&mut graph.turn_taken, true) {
            let (mut batch, mut budget) = (mem::take(&mut graph.spare_batch), JOBS_PER_TURN);
            while budget > 0 && !graph.jobs.is_empty() {
                let count = graph.jobs.len().min(budget);
                batch.extend(graph.jobs.drain(..count));
                budget -= count;
                drop(graph);
                batch.drain(..).for_each(Job::run);
                graph = self.graph.lock();
            }
            (graph.spare_batch, graph.turn_taken) = (batch, false);
        }
        if graph.jobs.is_empty() {
            graph.jobs.shrink_to(JOBS_PER_TURN);
        }
        if as_driver {
            graph.has_driver = graph.wants_driver();
            return graph.has_driver;
        }
        self.conclude(graph);
        false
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
