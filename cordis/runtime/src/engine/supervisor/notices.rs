//! The lines that failures, retries and recoveries leave in the log.
//!
//! A supervised fiber may log ten failures at once, and then one a minute. The others, and the retries
//! that follow them, are logged at the level `DEBUG`.

use std::{sync::Arc, time::Duration};

use tokio::time::Instant;

use crate::{
    engine::{
        fiber::FiberCell,
        outbox::{AfterUnlock, Outbox},
        supervisor::{Supervised, storms::MOST_IN_A_ROW},
    },
    model::{
        cause::{Cause, Reason},
        error::Error,
        failures::NotReady,
        unwind::log,
    },
};

const BURST: u32 = 10;
const ONE_EVERY: Duration = Duration::from_secs(60);

pub(crate) enum Notice {
    /// It has failed, or is not ready.
    Failed(Error),
    Retrying {
        attempt: u32,
        pause: Duration,
    },
    /// With the number of retries, as for the next.
    Recovered(u32),
    GaveUp(u32),
    StopsSystem,
    RestartsItself,
}

/// A token bucket.
#[derive(Default)]
pub(super) struct LogLimit {
    /// When it will be full again.
    full_at: Option<Instant>,
    /// Its latest failure was held back.
    is_muted: bool,
    /// The last that the log has of it is a failure.
    owes_recovery: bool,
}

impl LogLimit {
    fn is_empty(&self, now: Instant) -> bool {
        self.full_at.is_some_and(|full_at| full_at > now + ONE_EVERY * (BURST - 1))
    }

    /// Returns whether the failure is to be logged.
    fn admit(&mut self, now: Instant) -> bool {
        self.is_muted = self.is_empty(now);
        if !self.is_muted {
            self.full_at = Some(self.full_at.map_or(now, |full_at| full_at.max(now)) + ONE_EVERY);
            self.owes_recovery = true;
        }
        !self.is_muted
    }

    pub(super) fn take_recovery(&mut self) -> bool {
        std::mem::take(&mut self.owes_recovery)
    }
}

impl Outbox {
    pub(crate) fn log_later(&mut self, fiber: &Arc<FiberCell>, notice: Notice) {
        self.after_unlock.push(AfterUnlock::Log(Box::new((Arc::clone(fiber), notice))));
    }
}

impl FiberCell {
    /// The caller must hold no lock.
    pub(crate) fn log(&self, notice: &Notice) {
        log(|| self.in_span_of_its_subscriber(|| self.write(notice)));
    }

    fn write(&self, notice: &Notice) {
        let name = self.manifest.name;
        let cause = |reason| Cause { fiber: self.name(), reason };
        match *notice {
            Notice::Failed(ref error) => self.write_failure(error),
            Notice::Retrying { attempt, pause } => {
                let attempts = self.policy().retries().and_then(|restart| restart.attempts);
                let line = cause(Reason::Retrying { attempt, attempts, delay: pause });
                if self.read_supervised(|supervised| supervised.log.is_muted) == Some(true) {
                    tracing::debug!("{line}");
                } else {
                    tracing::warn!("{line}");
                }
            }
            Notice::Recovered(0) => tracing::info!("`{name}` has recovered"),
            Notice::Recovered(retry) => tracing::info!("`{name}` has recovered, at retry {retry}"),
            Notice::GaveUp(attempts) => tracing::error!("{}", cause(Reason::GaveUp { attempts })),
            Notice::StopsSystem => {
                tracing::error!("`{name}` is required, so the program is asked to exit");
            }
            Notice::RestartsItself => tracing::warn!(
                "`{name}` has restarted itself over {MOST_IN_A_ROW} times in a row; \
                 let it fail instead, and give it a restart policy"
            ),
        }
    }

    fn write_failure(&self, error: &Error) {
        let name = self.manifest.name;
        if !error.is::<NotReady>() {
            if self.may_log_failure() {
                tracing::error!("`{name}` failed: {error:#}");
            } else {
                tracing::debug!("`{name}` failed: {error:#}");
            }
            return;
        }
        // Without retries, not being ready is a state like any other.
        let is_retried =
            |it: &Supervised| it.policy().retries().is_some() || it.storm.hold().is_some();
        if self.read_supervised(is_retried) == Some(true) && self.may_log_failure() {
            tracing::warn!("`{name}` is not ready: {error}");
        } else {
            tracing::debug!("`{name}` is not ready: {error}");
        }
    }

    fn may_log_failure(&self) -> bool {
        let now = self.engine.executor.now();
        // Each retry of an ancestor mounts a new fiber, whose own limit would never be reached.
        let mut owners = self.place.owner.upgrade().into_iter().flat_map(|it| it.with_ancestors());
        let is_flooding = |supervised: &Supervised| supervised.log.is_empty(now);
        if owners.any(|owner| owner.fiber.read_supervised(is_flooding) == Some(true)) {
            return false;
        }
        !self.is_supervised() || self.with_supervised(|supervised| supervised.log.admit(now))
    }
}
