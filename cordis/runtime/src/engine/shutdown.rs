//! Shutting the root down: the one teardown that belongs to no node.

use std::sync::Arc;

use once_cell::sync::OnceCell;

use crate::{
    activation::{Activation, teardown::records_only},
    engine::{
        EngineState,
        job::{Job, Work},
        observers::Observers,
        outbox::AfterUnlock,
        waits,
    },
    lifecycle::hooks::Hooks,
    model::{
        error::Result,
        failures::{InverseFailure, UnloadError},
    },
    support::sync::{Mutex, Signal},
};

/// One shutdown, shared by everyone who asked for it.
pub(crate) struct Shutdown {
    pub(crate) root: Arc<Activation>,
    pub(crate) failures: Mutex<Vec<InverseFailure>>,
    outcome: OnceCell<Result<(), UnloadError>>,
    /// Fired after `outcome` is set.
    done: Mutex<Signal>,
}

impl Shutdown {
    pub(crate) async fn finished(self: Arc<Self>) -> Result<(), UnloadError> {
        // Listening comes first, so that an outcome that is set in between is not missed.
        let done = self.done.lock().listen();
        if self.outcome.get().is_none() {
            if waits::is_under(self.root.engine()) {
                return Err(UnloadError::WaitsForItself);
            }
            done.await;
        }
        self.outcome.get().cloned().unwrap_or(Err(UnloadError::Abandoned))
    }
}

impl EngineState {
    /// Starts to undo the root's effects, or joins the shutdown that is under way.
    pub(crate) fn shut_down(&mut self, root: &Arc<Activation>) -> Arc<Shutdown> {
        if let Some(shutdown) = &self.shutdown {
            return Arc::clone(shutdown);
        }
        let shutdown = Arc::new(Shutdown {
            root: Arc::clone(root),
            failures: Mutex::default(),
            outcome: OnceCell::new(),
            done: Mutex::default(),
        });
        self.shutdown = Some(Arc::clone(&shutdown));
        self.request_exit(0);
        self.graph.is_shutting_down = true;
        self.driver.call_now();
        if self.is_abandoned {
            self.finish_shutdown();
            return shutdown;
        }
        let was_watched = root.state.leave().is_watched();
        if root.state.start_undoing().has_timers() || was_watched {
            self.graph.hooks.after_unlock.push(AfterUnlock::NotifyWatchers(Arc::clone(root)));
        }
        let teardown = Job { activation: Arc::clone(root), work: Work::Resume(records_only()) };
        self.graph.hooks.queue.push(teardown);
        shutdown
    }

    /// The same, after which the root stays closed.
    pub(crate) fn shut_down_for_good(&mut self, root: &Arc<Activation>) {
        self.is_root_dropped = true;
        self.shut_down(root);
    }

    pub(super) fn is_closed_for_good(&self) -> bool {
        self.is_root_dropped || self.is_abandoned
    }

    /// Whether no fiber will ever change its state again.
    pub(crate) fn has_ended(&self) -> bool {
        self.is_closed_for_good() && self.shutdown.is_none()
    }

    /// The root's last effect has been undone.
    pub(super) fn finish_shutdown(&mut self) {
        let Some(shutdown) = self.shutdown.take() else { return };
        self.graph.is_shutting_down = false;
        self.has_shut_down = true;
        shutdown.root.engine().waiting_machines.set_forced_limit(None);
        self.driver.is_in_use = false;
        shutdown.outcome.get_or_init(|| {
            if self.is_abandoned {
                return Err(UnloadError::Abandoned);
            }
            UnloadError::unless_empty(shutdown.failures.lock().clone())
        });
        if self.is_closed_for_good() {
            self.graph.hooks.observers = Observers::default();
        } else {
            shutdown.root.fiber.set_leaving(false);
            shutdown.root.state.reopen();
        }
        self.graph.hooks.wake_later(shutdown.done.lock().take());
        self.graph.hooks.drop_later(shutdown);
    }
}
