//! Failing a fiber from its own code, outside the return of its body.

use std::sync::Arc;

use crate::{
    activation::Activation,
    engine::supervisor::notices::Notice,
    model::{error::Error, state::FiberId, unwind::log},
};

impl Activation {
    /// Fails its fiber, unless it is leaving and so no longer speaks for that.
    pub(crate) fn fail(self: &Arc<Self>, error: Error) {
        let error = error.or_not_ready();
        let has_failed = self.engine().apply(|state| {
            // A fiber begins to leave only under this lock.
            let can_fail = !self.is_leaving() && self.fiber.id != FiberId::ROOT;
            if can_fail {
                state.graph.hooks.log_later(&self.fiber, Notice::Failed(error.clone()));
                state.graph.fail(&self.fiber, error.clone());
            }
            can_fail
        });
        if !has_failed && !error.is_refusal() {
            let _span = self.fiber.enter_span();
            log(|| self.log_ignored(&error));
        }
    }

    fn log_ignored(&self, error: &Error) {
        let name = self.fiber.manifest.name;
        if self.is_leaving() {
            tracing::warn!("`{name}` failed while it was leaving: {error:#}");
        } else {
            tracing::error!("`{name}` failed: {error:#}");
        }
    }
}
