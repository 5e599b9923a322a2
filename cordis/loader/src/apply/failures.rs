//! Which entries have failed.

use std::sync::Arc;

use cordis::{FiberId, NotReady, State, inspect::Reason};
use cordis_config::Diagnostic;

use crate::apply::controller::Controller;

/// A fiber that has failed in an entry.
pub(crate) struct Failure {
    pub(crate) entry: Arc<str>,
    pub(super) fiber: FiberId,
    pub(super) is_retried: bool,
    pub(crate) error: Diagnostic,
}

impl Controller {
    /// Each fiber that has failed in an entry, whether or not it is being retried.
    pub(crate) fn failures(&self) -> Vec<Failure> {
        let mut failures = Vec::new();
        for item in &self.plan.items {
            let fiber = self.fibers.fiber(&item.id).filter(|it| it.state() != State::Pending);
            let causes = fiber.map(cordis::dynamic::causes_within).unwrap_or_default();
            for (index, cause) in causes.iter().enumerate() {
                let next = causes.get(index + 1).map(|next| &next.reason);
                let (error, is_retried) = match &cause.reason {
                    Reason::Failed(error) => (error, matches!(next, Some(Reason::Retrying { .. }))),
                    Reason::InRetry { error, .. } if !error.is::<NotReady>() => (error, true),
                    _ => continue,
                };
                let message = format!("`{}` failed: {error:#}", cause.fiber.name);
                failures.push(Failure {
                    entry: Arc::clone(&item.id),
                    fiber: cause.fiber.id,
                    is_retried,
                    error: Diagnostic::error(message).at(&item.place),
                });
            }
        }
        failures
    }

    /// For after a rollback. Most start again with their providers, but not all had theirs replaced.
    pub(crate) fn restart_if_failed<'a>(&self, ids: impl Iterator<Item = &'a Arc<str>>) {
        for fiber in ids.filter_map(|id| self.fibers.fiber(id)) {
            let causes = cordis::dynamic::causes_within(fiber);
            if causes.iter().any(|it| matches!(it.reason, Reason::Failed(_))) {
                fiber.restart();
            }
        }
    }
}
