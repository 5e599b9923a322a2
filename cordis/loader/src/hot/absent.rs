//! Stands in for the module in a build that cannot open plugins.

use cordis_config::Diagnostic;

use crate::{apply::controller::Controller, resolve::catalogue::Catalogue};
pub use crate::{resolve::catalogue::Registered, watch::Watcher};

impl Catalogue {
    pub(crate) async fn with_plugins() -> Result<Self, Diagnostic> {
        Ok(Self::linked())
    }
}

impl Controller {
    pub(crate) async fn with_plugins(self) -> Result<Self, Diagnostic> {
        Ok(self)
    }
}
