//! Where the rules leave what must happen once the lock is released.

use std::{
    any::Any,
    collections::VecDeque,
    sync::{Arc, Weak},
};

use smallvec::SmallVec;

use crate::{
    activation::{
        Activation,
        machine::{self, Machine},
    },
    engine::{
        Engine,
        entry::Keeper,
        fiber::FiberCell,
        job::{Config, Job, Work},
        observers::Observers,
        queue::Queue,
        scheduler::RunningJob,
        supervisor::{notices::Notice, retries::RetryTimer},
    },
    lifecycle::hooks::{CommittedView, Hooks, MountedFiber, ProvidedValues},
    model::{
        state::{Change, State},
        unwind::discard,
    },
    support::sync::Signal,
};

pub(crate) struct Outbox {
    /// For the scheduler.
    pub(crate) queue: Queue<Job, RunningJob>,
    /// For the thread that holds the lock.
    pub(super) after_unlock: SmallVec<[AfterUnlock; 4]>,
    /// For the supervisor: the fibers that have just unloaded with an error.
    pub(super) failed: VecDeque<Arc<FiberCell>>,
    pub(crate) observers: Observers,
}

impl Outbox {
    pub(super) fn new(engine: Weak<Engine>) -> Self {
        Self {
            queue: Queue::new(engine),
            after_unlock: SmallVec::new(),
            failed: VecDeque::new(),
            observers: Observers::default(),
        }
    }
}

pub(super) enum AfterUnlock {
    Wake(Signal),
    NotifyWatchers(Arc<Activation>),
    Spawn(Vec<(Arc<Activation>, Machine)>),
    Drop(Arc<dyn Any + Send + Sync>),
    // These are boxed because they are rare, and the others should stay small.
    Log(Box<(Arc<FiberCell>, Notice)>),
    StartTimer(Box<RetryTimer>),
    CheckLimits(Arc<FiberCell>),
    WakeKeeper(Arc<dyn Keeper>),
}

impl AfterUnlock {
    pub(super) fn run(self) {
        match self {
            Self::Wake(signal) => signal.fire(),
            Self::NotifyWatchers(activation) => activation.notify_watchers(),
            Self::Spawn(machines) => {
                for (activation, machine) in machines {
                    machine::spawn(&activation, machine);
                }
            }
            Self::Drop(value) => discard(value),
            Self::Log(line) => line.0.log(&line.1),
            Self::WakeKeeper(keeper) => keeper.wake(),
            Self::StartTimer(timer) => timer.start(),
            Self::CheckLimits(fiber) => fiber.engine.waiting_machines.wake_fiber(fiber.id),
        }
    }
}

impl Hooks for Outbox {
    type Fiber = Arc<FiberCell>;
    type Config = Config;
    type Activation = Arc<Activation>;

    #[inline]
    fn start(
        &mut self,
        fiber: &Arc<FiberCell>,
        config: &Config,
        view: CommittedView,
    ) -> Arc<Activation> {
        fiber.set_leaving(false);
        let activation = Activation::new(Arc::clone(fiber), None);
        let work = Work::Start(config.clone(), view);
        self.queue.push(Job { activation: Arc::clone(&activation), work });
        activation
    }

    #[inline]
    fn leave(&mut self, activation: &Arc<Activation>) {
        activation.fiber.set_leaving(true);
        if activation.state.leave().is_watched() {
            self.after_unlock.push(AfterUnlock::NotifyWatchers(Arc::clone(activation)));
        }
    }

    #[inline]
    fn undo(&mut self, activation: &Arc<Activation>, provided: ProvidedValues) {
        self.queue.push(Job { activation: Arc::clone(activation), work: Work::Undo(provided) });
    }

    fn offer_update(&mut self, activation: &Arc<Activation>, config: Config) {
        self.queue.push(Job { activation: Arc::clone(activation), work: Work::Update(config) });
    }

    #[inline]
    fn state_changed(&mut self, fiber: &Arc<FiberCell>, from: Option<State>, to: State) {
        fiber.publish(to);
        if fiber.is_supervised() {
            self.supervised_state_changed(fiber, to);
        }
        if !self.observers.is_empty() {
            self.observers.tell(fiber, Change { fiber: fiber.name(), from, to });
        }
    }

    fn unloaded_with_error(&mut self, fiber: &Arc<FiberCell>) {
        if fiber.is_supervised() {
            self.failed.push_back(Arc::clone(fiber));
        }
    }

    fn starts_afresh(&mut self, fiber: &Arc<FiberCell>) {
        if fiber.is_supervised() {
            self.forget_failures(fiber);
        }
    }

    fn removed(&mut self, fiber: Arc<FiberCell>) {
        if let Some(parent) = fiber.place.owner.upgrade() {
            self.wake_later(parent.remove_record(fiber.place.position));
        }
        self.drop_fiber_later(fiber);
    }

    fn drop_fiber_later(&mut self, fiber: Arc<FiberCell>) {
        // Mostly a handle or an activation still has it, and then no destructor runs.
        if let Some(last) = Arc::into_inner(fiber) {
            self.drop_later(Arc::new(last));
        }
    }

    #[inline]
    fn wake_later(&mut self, signal: Signal) {
        if signal.has_listeners() {
            self.after_unlock.push(AfterUnlock::Wake(signal));
        }
    }

    #[inline]
    fn drop_config_later(&mut self, config: Config) {
        if let Config::Shared(config) = config {
            self.drop_later(config);
        }
    }

    fn drop_later(&mut self, value: Arc<dyn Any + Send + Sync>) {
        self.after_unlock.push(AfterUnlock::Drop(value));
    }
}
