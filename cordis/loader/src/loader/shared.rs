//! Runs each operation of the [`Controller`] on a blocking thread, one at a time.

use std::{
    path::PathBuf,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use cordis::Scope;
use cordis_config::{Diagnostic, Report};
use tokio::sync::watch;

use super::{EntryStatus, Loader};
use crate::apply::controller::Controller;

pub(super) struct Shared {
    /// The root's.
    pub(super) scope: Scope,
    /// `None` before the start, and once the root has shut down.
    controller: Mutex<Option<Controller>>,
    /// What the last operation left, for readers who must not wait for the next.
    pub(super) status: watch::Sender<Status>,
}

#[derive(Default)]
pub(super) struct Status {
    pub(super) entries: Vec<EntryStatus>,
    pub(super) report: Report,
    pub(super) paths: Vec<PathBuf>,
    /// See [`Controller::progress`].
    pub(super) progress: u64,
    pub(super) has_trials: bool,
    #[cfg(feature = "preview")]
    pub(super) revision: crate::preview::Revision,
}

impl Shared {
    pub(super) fn new(scope: &Scope) -> Arc<Self> {
        Arc::new(Self {
            scope: scope.clone(),
            controller: Mutex::default(),
            status: watch::Sender::default(),
        })
    }

    pub(super) fn open(&self, controller: Controller) {
        *self.lock() = Some(controller);
    }

    fn lock(&self) -> MutexGuard<'_, Option<Controller>> {
        self.controller.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Leaves the files as the next start should find them. Saving blocks, but only at a shutdown.
    pub(super) fn wind_down(&self) {
        if let Some(controller) = &mut *self.lock() {
            controller.wind_down();
        }
        self.status.send_modify(|status| status.has_trials = false);
    }

    pub(super) fn close(&self) {
        self.wind_down();
        let _dropped_after_the_lock = self.lock().take();
    }
}

impl Loader {
    /// Once it has been polled, `operation` runs whether or not the future is dropped.
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        operation: impl FnOnce(&mut Controller) -> Result<T, Report> + Send + 'static,
    ) -> Result<T, Report> {
        let this = self.clone();
        let finished = tokio::task::spawn_blocking(move || {
            let mut controller = this.0.lock();
            let open = controller.as_mut().filter(|_| !this.0.scope.is_leaving());
            let controller = open.ok_or_else(|| Diagnostic::error("the loader has shut down"))?;
            controller.catch_up();
            let result = operation(controller);
            controller.stop_if_required_failed();
            this.0.status.send_replace(Status::of(controller));
            for trial in controller.take_new_trials() {
                this.spawn_judge(trial);
            }
            result
        });
        finished.await.unwrap_or_else(|error| {
            Err(Diagnostic::error(format!("the loader failed: {error}")).into())
        })
    }
}

impl Status {
    fn of(controller: &Controller) -> Self {
        let listed = controller.plan.items.iter().filter(|item| item.is_listed);
        let mut entries = Vec::with_capacity(controller.plan.items.len());
        entries.extend(listed.map(|item| EntryStatus {
            id: item.id.to_string(),
            name: item.name.clone(),
            parent: item.parent.as_deref().map(str::to_owned),
            disabled: item.is_off,
            outdated: item.is_outdated,
            fiber: controller.fibers.fiber(&item.id).cloned(),
        }));
        let mut report = controller.report.clone();
        report.diagnostics.extend(controller.own_problems().cloned());
        Self {
            entries,
            report,
            paths: controller.paths(),
            progress: controller.progress(),
            has_trials: controller.has_trials(),
            #[cfg(feature = "preview")]
            revision: controller.judged_revision(),
        }
    }
}
