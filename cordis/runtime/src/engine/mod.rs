//! Holds the graph behind one lock, and carries out what its rules decide.
//!
//! A request locks the engine and changes the graph. The rules run no user code: they leave
//! [`Job`]s in the [`Outbox`], which the `scheduler` runs in order with the lock released.
//!
//! # Lock order
//!
//! A thread takes locks only from the top of this list downwards, and runs no user code under any.
//!
//! 1. The list of waits, or [`Engine::listing`].
//! 2. [`Engine::lock`], or [`Engine::extensions`], or that of a `Registry` or of an event's calls.
//!    Never two of these.
//! 3. An activation's. Never two at once.
//! 4. The leaves, under which nothing else is locked: the watchdog's list, a resource's record, a
//!    fiber's extras, a shutdown's failures and signal, the exit's signal, the waiting machines, a
//!    layout, and an interception's metadata.
//!
//! The one exception is a `Registry`, which compares and clones its keys under its lock.

mod abandon;
mod driver;
pub(crate) mod entry;
mod exit;
pub(crate) mod fiber;
pub(crate) mod history;
pub(crate) mod job;
mod observers;
pub(crate) mod outbox;
pub(crate) mod queue;
mod requests;
pub(crate) mod scheduler;
pub(crate) mod shutdown;
pub(crate) mod supervisor;
pub(crate) mod waiting_machines;
pub(crate) mod waits;
pub(crate) mod watchdog;

use std::{
    any::{Any, TypeId},
    mem,
    sync::{Arc, Weak},
};

use rustc_hash::FxHashMap;

use crate::{
    activation::{Activation, Place, budget, records::Record},
    engine::{
        driver::Driver,
        exit::Exit,
        fiber::FiberCell,
        job::{Config, Job, Progress, Work},
        outbox::{AfterUnlock, Outbox},
        scheduler::Scheduler,
        shutdown::Shutdown,
        waiting_machines::WaitingMachines,
        waits::Waits,
    },
    lifecycle::{Graph, hooks::Hooks},
    model::{
        error::Result,
        failures::{InverseFailure, MountError},
        manifest::Manifest,
        overrides::{Overrides, Realm},
        state::FiberId,
    },
    support::sync::{AtomicU64, Executor, Mutex, MutexGuard, Ordering, Signal},
};

/// Everything that the fibers of one root share.
pub(crate) struct Engine {
    state: Mutex<EngineState>,
    pub(crate) executor: Executor,
    /// What the layers above keep for each root, by its type.
    pub(crate) extensions: Mutex<FxHashMap<TypeId, Box<dyn Any + Send>>>,
    /// Whether tasks go on while one thread is blocked.
    pub(crate) has_workers: bool,
    /// Held while a snapshot asks a parked machine for its inverses.
    pub(crate) listing: Mutex<()>,
    waits: Mutex<Waits>,
    pub(crate) waiting_machines: WaitingMachines,
    /// How often a layout has changed. It rises after the change with `Release` and is read with
    /// `Acquire`, so whatever was worked out from the old layouts has a lower number.
    pub(crate) layout_changes: AtomicU64,
    // Both are `Relaxed`: a number has only to be unique, and publishes nothing.
    fibers_made: AtomicU64,
    realms_made: AtomicU64,
}

/// What the engine's lock guards.
pub(crate) struct EngineState {
    pub(crate) graph: Graph<Outbox>,
    root: Weak<Activation>,
    /// Fired when nothing is loading or unloading any more.
    settled: Signal,
    shutdown: Option<Arc<Shutdown>>,
    /// A shutdown has finished, and nothing has been mounted since.
    has_shut_down: bool,
    pub(crate) exit: Arc<Exit>,
    /// The `Root` has been dropped, so nothing can be mounted again.
    is_root_dropped: bool,
    /// Tokio has shut down, so no inverse can run.
    is_abandoned: bool,
    scheduler: Scheduler,
    driver: Driver,
}

impl Engine {
    /// Makes an engine, and returns the activation of its root.
    pub(crate) fn start(executor: Executor, root: &'static Manifest) -> Arc<Activation> {
        let engine = Arc::new_cyclic(|engine| Self {
            state: Mutex::new(EngineState {
                graph: Graph::new(Outbox::new(Weak::clone(engine))),
                root: Weak::new(),
                settled: Signal::default(),
                shutdown: None,
                has_shut_down: false,
                exit: Arc::default(),
                is_root_dropped: false,
                is_abandoned: false,
                scheduler: Scheduler::default(),
                driver: Driver::default(),
            }),
            has_workers: executor.has_workers(),
            executor,
            extensions: Mutex::default(),
            listing: Mutex::default(),
            waits: Mutex::default(),
            waiting_machines: WaitingMachines::default(),
            layout_changes: AtomicU64::new(0),
            fibers_made: AtomicU64::new(0),
            realms_made: AtomicU64::new(0),
        });
        let fiber = FiberCell::new(engine, root, Place::default(), Overrides::default(), None);
        let root = Activation::new(fiber, None);
        root.state.end_body();
        root.engine().lock().root = Arc::downgrade(&root);
        root
    }

    fn next_fiber_id(&self) -> FiberId {
        FiberId(self.fibers_made.fetch_add(1, Ordering::Relaxed))
    }

    pub(crate) fn new_private_realm(&self) -> Realm {
        Realm::Private(self.realms_made.fetch_add(1, Ordering::Relaxed) + 1)
    }

    /// For reading and listening. Changes go through [`apply`](Self::apply).
    #[inline]
    pub(crate) fn lock(&self) -> MutexGuard<'_, EngineState> {
        self.state.lock()
    }

    /// Makes a change, takes every step that it enables, and sets their consequences going.
    pub(crate) fn apply<T>(self: &Arc<Self>, change: impl FnOnce(&mut EngineState) -> T) -> T {
        let mut state = self.lock();
        let result = change(&mut state);
        state.advance();
        self.unlock(state);
        result
    }

    pub(crate) fn schedule(self: &Arc<Self>, job: Job) {
        self.apply(|state| state.graph.hooks.queue.push(job));
    }

    /// Mounts a fiber, and runs its body at once if it can load.
    pub(crate) fn mount_and_start(
        self: &Arc<Self>,
        fiber: &Arc<FiberCell>,
        parent: &Activation,
        config: Config,
    ) -> Result<(), MountError> {
        let start = self.apply(|state| {
            state.mount(fiber, parent, config)?;
            state.advance();
            Ok(state.graph.hooks.queue.pop_back_if(|job| job.activation.fiber.id == fiber.id))
        })?;
        if let Some(Job { activation, work }) = start
            && let Some(progress) = work.run(&activation)
        {
            self.apply(|state| state.record(&activation, progress));
        }
        Ok(())
    }

    /// Waits until no fiber is loading or unloading.
    pub(crate) async fn settled(self: &Arc<Self>) {
        budget::proceed().await;
        self.apply(|state| state.driver.call_now());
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

    /// Unlocks, and does what could not be done under the lock.
    #[inline]
    fn unlock(self: &Arc<Self>, state: MutexGuard<'_, EngineState>) {
        if !state.graph.hooks.after_unlock.is_empty() || state.may_need_driver() {
            self.unlock_and_act(state);
        }
    }

    fn unlock_and_act(self: &Arc<Self>, mut state: MutexGuard<'_, EngineState>) {
        let call = state.call_driver();
        if state.graph.hooks.after_unlock.is_empty() {
            drop(state);
        } else {
            let actions = mem::take(&mut state.graph.hooks.after_unlock);
            drop(state);
            actions.into_iter().for_each(AfterUnlock::run);
        }
        if let Some(call) = call {
            self.call_driver(call);
        }
    }
}

impl EngineState {
    /// O-Insert, with the fiber recorded among the effects of `parent`.
    pub(crate) fn mount(
        &mut self,
        fiber: &Arc<FiberCell>,
        parent: &Activation,
        config: Config,
    ) -> Result<(), MountError> {
        if self.is_closed_for_good() || parent.is_leaving() {
            self.graph.hooks.drop_config_later(config);
            return Err(MountError::Inactive);
        }
        if mem::take(&mut self.has_shut_down) {
            self.exit = Arc::default();
        }
        self.driver.is_in_use = true;
        self.driver.note_request();
        let adopt = || parent.add_record(fiber.place.position, Record::Child(Arc::clone(fiber)));
        self.graph.insert(fiber, &parent.fiber, config, adopt)
    }

    /// For a dry run, where `parent` has no activation. `owner` takes the fiber away in its place.
    pub(crate) fn mount_under(
        &mut self,
        fiber: &Arc<FiberCell>,
        parent: &Arc<FiberCell>,
        owner: &Activation,
        config: Config,
    ) -> Result<(), MountError> {
        let adopt = || owner.add_record(fiber.place.position, Record::Child(Arc::clone(fiber)));
        self.graph.insert(fiber, parent, config, adopt)
    }

    /// Tells the graph how far a fiber's code has come.
    #[inline]
    pub(crate) fn record(&mut self, activation: &Arc<Activation>, progress: Progress) {
        let fiber = &activation.fiber;
        match progress {
            Progress::BodyEnded(outcome) => self.graph.body_ended(fiber, outcome),
            Progress::Waiting(machine) => {
                self.scheduler.waiting.push((Arc::clone(activation), machine))
            }
            Progress::OutOfBudget(machine) => {
                let activation = Arc::clone(activation);
                self.graph.hooks.queue.push_front(Job { activation, work: Work::Resume(machine) });
            }
            Progress::Updated { applied } => self.hook_answered(fiber, applied),
            Progress::Unloaded => self.graph.unloaded(fiber),
            Progress::ShutDown => self.finish_shutdown(),
        }
    }

    /// Keeps a failure from within `activation` for whoever waits for its fiber to go.
    pub(crate) fn keep_failure(&self, activation: &Activation, failure: &InverseFailure) {
        if self.graph.is_retired(&activation.fiber) {
            activation.fiber.with_extras(|extras| extras.failures.push(failure.clone()));
        } else if let Some(shutdown) = self.shutdown.as_ref().filter(|_| activation.is_root()) {
            shutdown.failures.lock().push(failure.clone());
        }
    }

    /// Takes every step that is enabled.
    #[inline]
    pub(crate) fn advance(&mut self) {
        self.graph.advance();
        if !self.graph.hooks.failed.is_empty() {
            self.supervise();
        }
        if self.settled.has_listeners() && self.graph.is_settled() {
            self.graph.hooks.wake_later(self.settled.take());
            self.graph.hooks.wake_later(self.driver.handed_back.take());
        }
    }
}
