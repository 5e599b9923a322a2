//! Decides what follows when a fiber fails: a retry, giving up, or the failure of its parent.
//!
//! It changes no rule. A retry is a restart, and an escalation is a failure like any other. It runs
//! under the engine's lock, so whoever sees that a fiber has failed also sees what comes next.
//!
//! | File | Has |
//! |---|---|
//! | `policies` | Which policy a fiber has |
//! | `retries` | Retrying, giving up and escalating |
//! | `storms` | Slowing a fiber that is restarted in a loop |
//! | `notices` | The lines in the log, and how a flood of them is held back |

pub(crate) mod notices;
mod policies;
pub(super) mod retries;
pub(crate) mod storms;

use std::{mem, sync::Arc};

use tokio::time::Instant;

use self::{
    notices::{LogLimit, Notice},
    policies::Policies,
    storms::Storm,
};
use crate::{
    engine::{fiber::FiberCell, outbox::Outbox},
    lifecycle::hooks::Hooks,
    model::{cause::Reason, error::Error, policy::Supervision, state::State},
    support::sync::Signal,
};

/// What is kept for a fiber that has a policy, or that has restarted itself.
#[derive(Default)]
pub(crate) struct Supervised {
    policies: Policies,
    /// The retries since it last started afresh.
    retries: u32,
    /// The error that its latest retry is for, until a load succeeds or it starts afresh.
    last_error: Option<Arc<Error>>,
    next: Next,
    /// Numbers its timers, so that one that fires as it is cancelled can tell.
    timers_made: u64,
    active_since: Option<Instant>,
    storm: Storm,
    log: LogLimit,
}

/// What follows the error that a fiber has now.
#[derive(Default)]
enum Next {
    /// It has no error, or it waits for a change, as one that is not ready does without a policy.
    #[default]
    Nothing,
    Retry {
        due: Instant,
        attempt: u32,
        /// Ends the timer's task.
        cancelled: Signal,
    },
    GaveUp,
}

impl Supervised {
    pub(crate) fn policy(&self) -> Supervision {
        self.policies.in_force
    }

    pub(crate) fn has_given_up(&self) -> bool {
        matches!(self.next, Next::GaveUp)
    }

    /// Whether it has been retried, or is about to be, and has not loaded since.
    pub(crate) fn is_in_retry(&self) -> bool {
        self.last_error.is_some()
    }

    /// What `explain` adds while it is loading or unloading.
    pub(crate) fn retry_under_way(&self) -> Option<Reason> {
        let error = Error::clone(self.last_error.as_ref()?);
        Some(Reason::InRetry { attempt: self.retries.max(1), error })
    }

    /// What `explain` adds to its error.
    pub(crate) fn outlook(&self, now: Instant) -> Option<Reason> {
        match self.next {
            Next::Retry { due, attempt, .. } => Some(Reason::Retrying {
                attempt,
                attempts: self.policy().retries().and_then(|restart| restart.attempts),
                delay: due.saturating_duration_since(now),
            }),
            Next::GaveUp if self.retries > 0 => Some(Reason::GaveUp { attempts: self.retries }),
            Next::GaveUp | Next::Nothing => None,
        }
    }

    /// Returns the signal that ends the timer, if there is one.
    fn forget_next(&mut self) -> Signal {
        match mem::take(&mut self.next) {
            Next::Retry { cancelled, .. } => cancelled,
            Next::Nothing | Next::GaveUp => Signal::default(),
        }
    }

    /// Returns the line to log, if there is one.
    fn enter(&mut self, state: State, now: Instant) -> Option<Notice> {
        if let Some(since) = self.active_since.take()
            && let Some(restart) = self.policy().retries()
            && now.saturating_duration_since(since) >= restart.reset_after
        {
            self.retries = 0;
        }
        match state {
            State::Loading => self.storm.load_began(now),
            State::Active => {
                self.active_since = Some(now);
                self.storm.load_finished();
                return self.log.take_recovery().then_some(Notice::Recovered(self.retries));
            }
            _ => {}
        }
        None
    }
}

impl Outbox {
    #[cold]
    pub(super) fn supervised_state_changed(&mut self, fiber: &Arc<FiberCell>, state: State) {
        if state == State::Disposed {
            return self.forget_failures(fiber);
        }
        if state == State::Active {
            self.set_last_error(fiber, None);
        }
        let now = fiber.engine.executor.now();
        if let Some(notice) = fiber.with_supervised(|it| it.enter(state, now)) {
            self.log_later(fiber, notice);
        }
    }

    #[cold]
    pub(super) fn forget_failures(&mut self, fiber: &FiberCell) {
        let timer = fiber.with_supervised(|supervised| {
            supervised.retries = 0;
            supervised.forget_next()
        });
        self.wake_later(timer);
        self.set_last_error(fiber, None);
    }

    fn set_last_error(&mut self, fiber: &FiberCell, error: Option<Arc<Error>>) {
        if let Some(earlier) = fiber.with_supervised(|it| mem::replace(&mut it.last_error, error)) {
            self.drop_later(earlier);
        }
    }
}
