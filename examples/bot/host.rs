use std::sync::{Arc, Weak};

use cordis::prelude::*;

/// Components cannot reach the root, so the host offers this view of it.
#[service]
pub(crate) struct Host(Weak<Root>);

impl Host {
    pub(crate) fn new(root: &Arc<Root>) -> Self {
        Self(Arc::downgrade(root))
    }

    pub(crate) fn tree(&self) -> Result<String> {
        Ok(self.0.upgrade().ok_or("the bot has stopped")?.snapshot().to_string())
    }
}
