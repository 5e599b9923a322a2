//! Slows a fiber that is restarted as fast as it loads.
//!
//! | Who asks, more than 16 times in a row | Without a restart policy | With one |
//! |---|---|---|
//! | Its own body | It is slowed | It is slowed |
//! | Its own task or listener, just after a load | A warning | It is slowed |
//! | Anyone else, just after a load that failed | Nothing | The request waits for the retry |
//!
//! A fiber that is slowed is not ready, and is retried with the usual pauses.

use std::{mem, sync::Arc, time::Duration};

use tokio::time::Instant;

use crate::{
    activation::current::{self, Role},
    engine::{
        EngineState,
        fiber::FiberCell,
        supervisor::{Next, Supervised, notices::Notice},
    },
    model::{error::Error, failures::NotReady, state::State},
};

pub(super) const MOST_IN_A_ROW: u32 = 16;

/// A request is part of a loop if it comes this soon after the start of a load.
const JUST_AFTER: Duration = Duration::from_secs(1);

/// Whose code is asking for a restart or an update.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Requester {
    OwnBody,
    OwnTask,
    Other,
}

impl Requester {
    pub(crate) fn of(fiber: &Arc<FiberCell>) -> Self {
        match current::innermost() {
            Some(code) if Arc::ptr_eq(&code.activation.fiber, fiber) => {
                let is_body = code.role == Role::Machine && fiber.state() == State::Loading;
                if is_body { Self::OwnBody } else { Self::OwnTask }
            }
            _ => Self::Other,
        }
    }
}

#[derive(Default)]
pub(super) struct Storm {
    /// The loads in a row that its body has cut short.
    by_body: u32,
    /// The loads in a row that another request came just after.
    by_others: u32,
    /// When the latest load began, until a request has been counted against it.
    load_began: Option<Instant>,
    /// It is being slowed, and its next pause is that of the retry with this number.
    hold: Option<u32>,
}

impl Storm {
    pub(super) fn load_began(&mut self, now: Instant) {
        self.load_began = Some(now);
        self.hold = None;
    }

    pub(super) fn load_finished(&mut self) {
        self.by_body = 0;
    }

    pub(super) fn hold(&self) -> Option<u32> {
        self.hold
    }

    /// Returns how many loads in a row have met such a request.
    fn count(&mut self, requester: Requester, now: Instant) -> u32 {
        let is_body = requester == Requester::OwnBody;
        let count = if is_body { &mut self.by_body } else { &mut self.by_others };
        *count = match mem::take(&mut self.load_began) {
            Some(began) if is_body || now < began + JUST_AFTER => count.saturating_add(1),
            Some(_) => 1,
            None => (*count).max(1),
        };
        *count
    }
}

/// What becomes of a request.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pace {
    AtOnce,
    /// A retry is due, and will do.
    WithRetry,
    /// It is made, and then [`EngineState::slow_down`] keeps the fiber from loading for a while.
    Slowed,
}

impl EngineState {
    /// Counts a request that would restart `fiber`.
    pub(crate) fn pace(&mut self, fiber: &Arc<FiberCell>, requester: Requester) -> Pace {
        let has_retry = |it: &Supervised| matches!(it.next, Next::Retry { .. });
        if requester == Requester::Other && fiber.read_supervised(has_retry) != Some(true) {
            return Pace::AtOnce;
        }
        let now = fiber.engine.executor.now();
        let count = fiber.with_supervised(|supervised| supervised.storm.count(requester, now));
        let Some(excess @ 1..) = count.checked_sub(MOST_IN_A_ROW) else { return Pace::AtOnce };
        match requester {
            Requester::Other => Pace::WithRetry,
            Requester::OwnTask if fiber.policy().retries().is_none() => {
                if excess == 1 {
                    self.graph.hooks.log_later(fiber, Notice::RestartsItself);
                }
                Pace::AtOnce
            }
            Requester::OwnBody | Requester::OwnTask => {
                fiber.with_supervised(|supervised| supervised.storm.hold = Some(excess));
                Pace::Slowed
            }
        }
    }

    pub(crate) fn slow_down(&mut self, fiber: &Arc<FiberCell>) {
        let error = Error::from(NotReady::new("it keeps restarting or updating itself"));
        self.graph.hooks.log_later(fiber, Notice::Failed(error.clone()));
        self.graph.hold(fiber, error);
    }
}
