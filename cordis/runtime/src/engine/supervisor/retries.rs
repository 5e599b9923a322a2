//! Retrying a fiber that has unloaded with an error, and what happens when it gives up.

use std::{pin::pin, sync::Arc, time::Duration};

use futures_util::future::{Either, select};
use tokio::{sync::futures::OwnedNotified, time::Instant};

use crate::{
    engine::{
        EngineState,
        fiber::FiberCell,
        outbox::AfterUnlock,
        supervisor::{Next, Supervised, notices::Notice},
    },
    lifecycle::{hooks::Hooks, node::NodeIndex},
    model::{
        error::Error,
        failures::{ChildFailed, NotReady},
        policy::Restart,
    },
    support::{sync::Signal, time::after},
};

enum Decision {
    Retry { attempt: u32, pause: Duration },
    GiveUp,
    WaitForChange,
}

impl Supervised {
    fn decide(&mut self, is_not_ready: bool) -> Decision {
        let restart = self.policy().retries();
        if let Some(attempt) = self.storm.hold() {
            let pause = restart.unwrap_or(Restart::on_failure()).pause(attempt);
            return Decision::Retry { attempt, pause };
        }
        match restart {
            Some(restart) if restart.attempts.is_none_or(|most| self.retries < most) => {
                self.retries = self.retries.saturating_add(1);
                Decision::Retry { attempt: self.retries, pause: restart.pause(self.retries) }
            }
            None if is_not_ready => Decision::WaitForChange,
            _ => Decision::GiveUp,
        }
    }
}

impl EngineState {
    /// Decides for each fiber that has unloaded with an error, and takes the steps that follow.
    #[cold]
    pub(in crate::engine) fn supervise(&mut self) {
        while let Some(fiber) = self.graph.hooks.failed.pop_front() {
            let ix = self.graph.find(&fiber).filter(|&ix| !self.graph.will_be_removed(ix));
            if let Some(ix) = ix {
                self.supervise_one(ix, &fiber);
                self.graph.advance();
            }
            self.graph.hooks.drop_later(fiber);
        }
    }

    fn supervise_one(&mut self, ix: NodeIndex, fiber: &Arc<FiberCell>) {
        let Some(error) = self.graph.nodes[ix].error.clone() else { return };
        match fiber.with_supervised(|supervised| supervised.decide(error.is::<NotReady>())) {
            Decision::Retry { attempt, pause } => {
                self.graph.hooks.set_last_error(fiber, Some(error));
                self.schedule_retry(fiber, attempt, pause);
            }
            Decision::GiveUp => self.give_up(ix, fiber, &error),
            Decision::WaitForChange => {}
        }
    }

    fn schedule_retry(&mut self, fiber: &Arc<FiberCell>, attempt: u32, pause: Duration) {
        let due = after(fiber.engine.executor.now(), pause);
        let mut signal = Signal::default();
        let cancelled = signal.listen();
        let number = fiber.with_supervised(|supervised| {
            supervised.next = Next::Retry { due, attempt, cancelled: signal };
            supervised.timers_made += 1;
            supervised.timers_made
        });
        let outbox = &mut self.graph.hooks;
        outbox.log_later(fiber, Notice::Retrying { attempt, pause });
        let timer = RetryTimer { fiber: Arc::clone(fiber), number, due, cancelled };
        outbox.after_unlock.push(AfterUnlock::StartTimer(Box::new(timer)));
    }

    /// The host has mounted `fiber`, which is required and has given up.
    pub(crate) fn stop_for(&mut self, fiber: &Arc<FiberCell>) {
        if !self.exit.is_requested() {
            self.graph.hooks.log_later(fiber, Notice::StopsSystem);
            self.request_exit(1);
        }
    }

    fn give_up(&mut self, ix: NodeIndex, fiber: &Arc<FiberCell>, error: &Error) {
        let (retries, is_required) = fiber.with_supervised(|supervised| {
            supervised.next = Next::GaveUp;
            (supervised.retries, supervised.is_required() == Some(true))
        });
        if retries > 0 {
            self.graph.hooks.log_later(fiber, Notice::GaveUp(retries));
        }
        if !is_required {
            return;
        }
        let Some(parent) = self.graph.nodes[ix].parent else {
            return match fiber.keeper() {
                // The loader decides, since it may be about to take back the change that broke it.
                Some(keeper) => self.graph.hooks.after_unlock.push(AfterUnlock::WakeKeeper(keeper)),
                None => self.stop_for(fiber),
            };
        };
        let parent = Arc::clone(&self.graph.nodes[parent].fiber);
        if parent.manifest.is_app {
            parent.with_supervised(|supervised| supervised.policies.has_lost_member = true);
        }
        let error = Error::from(ChildFailed::new(fiber.name(), error));
        self.graph.hooks.log_later(&parent, Notice::Failed(error.clone()));
        self.graph.fail(&parent, error);
    }
}

/// Retries a fiber when its pause is over.
pub(crate) struct RetryTimer {
    fiber: Arc<FiberCell>,
    number: u64,
    due: Instant,
    cancelled: OwnedNotified,
}

impl RetryTimer {
    pub(in crate::engine) fn start(self) {
        let Self { fiber, number, due, cancelled } = self;
        let executor = fiber.engine.executor.clone();
        executor.spawn(async move {
            let Some(timer) = fiber.timer(due) else { return };
            if let Either::Left(_) = select(pin!(cancelled), pin!(timer)).await {
                return;
            }
            fiber.engine.apply(|state| {
                if fiber.with_supervised(|supervised| supervised.take_retry(number)) {
                    let is_awaited = state.settled.has_listeners();
                    state.graph.retry(&fiber, is_awaited);
                }
            });
        });
    }
}

impl Supervised {
    /// Whether the timer with this number still counts.
    fn take_retry(&mut self, number: u64) -> bool {
        let is_current = self.timers_made == number && matches!(self.next, Next::Retry { .. });
        if is_current {
            self.next = Next::Nothing;
        }
        is_current
    }
}
