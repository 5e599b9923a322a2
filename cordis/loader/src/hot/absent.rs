//! Stands in for the module in a build that cannot open plugins.

use crate::{Diagnostic, catalogue::Catalogue, reconciler::Reconciler};
pub use crate::{catalogue::Registered, watch::Watcher};

impl Catalogue {
    pub(crate) async fn with_plugins() -> Result<Self, Diagnostic> {
        Ok(Self::linked())
    }
}

impl Reconciler {
    pub(crate) async fn with_plugins(self) -> Result<Self, Diagnostic> {
        Ok(self)
    }
}
