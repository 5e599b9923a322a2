//! Real policies from the plain data of a history, and plain data from what they report.

use std::time::Duration;

use cordis::{Restart, Supervision, UnloadError, supervision::TimedOut};

use crate::trace::{Id, Limit, Policy, Retries};

pub(crate) fn supervision(policy: Policy) -> Supervision {
    let mut supervision = Supervision::default();
    if let Some(retries) = policy.retries {
        supervision = supervision.restart(restart(retries));
    }
    if let Some(limit) = duration(policy.load_limit) {
        supervision = supervision.load_timeout(limit);
    }
    if let Some(limit) = duration(policy.unload_limit) {
        supervision = supervision.unload_timeout(limit);
    }
    if policy.is_required {
        supervision = supervision.required(true);
    }
    supervision
}

fn restart(retries: Retries) -> Restart {
    let restart = Restart::on_failure()
        .jitter(false)
        .delay(Duration::from_millis(retries.delay))
        .max_delay(Duration::from_millis(retries.max_delay))
        .reset_after(Duration::from_millis(retries.reset_after));
    retries.attempts.map_or(restart, |attempts| restart.attempts(attempts))
}

fn duration(limit: Limit) -> Option<Duration> {
    match limit {
        Limit::Inherited => None,
        Limit::Unlimited => Some(Duration::MAX),
        Limit::Of(millis) => Some(Duration::from_millis(millis)),
    }
}

/// The owner of each step that passed its limit.
pub(crate) fn timed_out(outcome: Result<(), UnloadError>) -> Vec<Id> {
    let Err(error) = outcome else { return Vec::new() };
    let overruns = error.failures().iter().filter(|failure| failure.error.is::<TimedOut>());
    overruns.map(|failure| failure.fiber.id.into()).collect()
}
