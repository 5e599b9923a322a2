//! The request that the program end. The engine only notes it, and the host acts on it.

use std::sync::Arc;

use once_cell::sync::OnceCell;

use crate::{
    engine::EngineState,
    lifecycle::hooks::Hooks,
    support::sync::{Mutex, Signal},
};

/// Shared with those who wait, since a root that is filled again after a shutdown gets a new one.
#[derive(Default)]
pub(crate) struct Exit {
    code: OnceCell<u8>,
    /// Fired after `code` is set.
    requested: Mutex<Signal>,
}

impl Exit {
    pub(crate) fn is_requested(&self) -> bool {
        self.code.get().is_some()
    }

    pub(crate) async fn requested(self: Arc<Self>) -> u8 {
        loop {
            // Listening comes first, so that a code that is set in between is not missed.
            let requested = self.requested.lock().listen();
            if let Some(code) = self.code.get() {
                return *code;
            }
            requested.await;
        }
    }
}

impl EngineState {
    /// The first request decides the code.
    pub(crate) fn request_exit(&mut self, code: u8) {
        self.exit.code.get_or_init(|| code);
        self.graph.hooks.wake_later(self.exit.requested.lock().take());
    }
}
