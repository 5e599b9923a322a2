//! Where the rules leave what must happen once the lock is released.

use std::{
    any::Any,
    sync::{Arc, Weak},
};

use smallvec::SmallVec;
use tokio::sync::mpsc::UnboundedSender;

use crate::{
    activation::Activation,
    engine::{
        Engine,
        fiber::FiberCell,
        job::{AnyConfig, Job},
        queue::Queue,
        scheduler::RunningJob,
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
    /// One for each `Root::changes`.
    pub(crate) subscribers: Vec<UnboundedSender<Change>>,
}

impl Outbox {
    pub(super) fn new(engine: Weak<Engine>) -> Self {
        Self { queue: Queue::new(engine), after_unlock: SmallVec::new(), subscribers: Vec::new() }
    }
}

pub(super) enum AfterUnlock {
    Wake(Signal),
    NotifyWatchers(Arc<Activation>),
    Drop(Arc<dyn Any + Send + Sync>),
}

impl AfterUnlock {
    pub(super) fn run(self) {
        match self {
            Self::Wake(signal) => signal.fire(),
            Self::NotifyWatchers(activation) => activation.notify_watchers(),
            Self::Drop(value) => discard(value),
        }
    }
}

impl Hooks for Outbox {
    type Fiber = Arc<FiberCell>;
    type Config = Arc<dyn AnyConfig>;
    type Activation = Arc<Activation>;

    fn start(
        &mut self,
        fiber: &Arc<FiberCell>,
        config: &Arc<dyn AnyConfig>,
        view: CommittedView,
    ) -> Arc<Activation> {
        let activation = Activation::new(Arc::clone(fiber), None);
        let config = Arc::clone(config);
        self.queue.push(Job::Start { activation: Arc::clone(&activation), config, view });
        activation
    }

    fn leave(&mut self, activation: &Arc<Activation>) {
        if activation.state.leave().is_watched() {
            self.after_unlock.push(AfterUnlock::NotifyWatchers(Arc::clone(activation)));
        }
    }

    fn undo(&mut self, activation: &Arc<Activation>, provided: ProvidedValues) {
        self.queue.push(Job::Undo { activation: Arc::clone(activation), provided });
    }

    fn offer_update(&mut self, activation: &Arc<Activation>, config: Arc<dyn AnyConfig>) {
        self.queue.push(Job::Update { activation: Arc::clone(activation), config });
    }

    fn state_changed(&mut self, fiber: &Arc<FiberCell>, from: Option<State>, to: State) {
        fiber.publish(to);
        self.subscribers
            .retain(|subscriber| subscriber.send(Change { fiber: fiber.name(), from, to }).is_ok());
    }

    fn removed(&mut self, fiber: Arc<FiberCell>) {
        if let Some(parent) = fiber.place.owner.upgrade() {
            self.wake_later(parent.remove_record(fiber.place.position));
        }
        self.drop_later(fiber);
    }

    fn wake_later(&mut self, signal: Signal) {
        if signal.has_listeners() {
            self.after_unlock.push(AfterUnlock::Wake(signal));
        }
    }

    fn drop_config_later(&mut self, config: Arc<dyn AnyConfig>) {
        self.drop_later(config);
    }

    fn drop_later(&mut self, value: Arc<dyn Any + Send + Sync>) {
        self.after_unlock.push(AfterUnlock::Drop(value));
    }
}
