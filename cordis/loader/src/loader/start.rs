//! Starting a loader, and what it leaves on its root.
//!
//! The root undoes these newest first: the tasks, a last save, the entries, one more save, and the
//! service. All entries are children of one effect, so they leave side by side however they came.

use std::sync::Arc;

use cordis::{EffectHandle, Root, Scope};
use cordis_config::{Diagnostic, Report, names::is_reloader};
use cordis_macros::effect;
use tokio::sync::Notify;

use super::{Loader, await_verdict, shared::Shared};
use crate::{
    EntryStatus, Options,
    apply::{
        controller::{Controller, Trigger},
        fibers::Fibers,
        logging::log,
    },
    watch::{QUIET, Watcher},
};

#[effect]
async fn entries(scope: &Scope) -> Scope {
    scope.clone()
}

impl Loader {
    /// Calls `before_undo` if the start has failed, before its entries begin to unload again.
    pub(crate) async fn start_with(
        root: &Root,
        options: Options,
        before_undo: impl FnOnce() + Send + 'static,
    ) -> Result<Self, Report> {
        let watcher = options.watch.then(|| Watcher::new(QUIET)).transpose().inspect_err(log)?;
        let this = Self(Shared::new(root));
        let service = root
            .provide::<Self>(this.clone())
            .map_err(|error| Diagnostic::error(error.to_string()))?;
        let mut effects = Vec::new();
        if let Err(report) = this.load(options, watcher, &mut effects).await {
            before_undo();
            this.0.close();
            while let Some(effect) = effects.pop() {
                // The error that matters is the start's. Failed inverses are logged.
                effect.dispose().await.ok();
            }
            service.dispose();
            return Err(report);
        }

        let is_idle = |it: &EntryStatus| !it.disabled && !it.outdated && it.fiber.is_none();
        if this.0.status.borrow().entries.iter().any(|it| is_reloader(&it.name) && is_idle(it)) {
            tracing::info!(target: "loader", "hot reload is off: this build lacks the feature `hmr`");
        }
        root.spawn(this.clone().start_the_waiting());
        Ok(this)
    }

    async fn load(
        &self,
        options: Options,
        watcher: Option<Watcher>,
        effects: &mut Vec<EffectHandle>,
    ) -> Result<(), Report> {
        let root = &self.0.scope;
        effects.push(root.keep(Closer { loader: self.clone(), closes: true }));
        let owner = entries(root);
        effects.push(owner.handle());
        let owner = owner.await.map_err(|error| Diagnostic::error(error.to_string()))?;
        effects.push(root.keep(Closer { loader: self.clone(), closes: false }));

        let waker = Arc::new(Notify::new());
        let controller = Controller::new(options, Fibers::new(owner, Some(Arc::clone(&waker))));
        self.0.open(controller.with_plugins().await.inspect_err(log)?);
        let verdict = self.run(|controller| controller.reload(Trigger::Start)).await?;
        // Before the verdict, so that a save can mend a start that hangs.
        effects.extend(watcher.map(|watcher| root.spawn(self.clone().follow(watcher))));
        effects.push(root.spawn(self.clone().keep_up(waker)));
        effects.push(root.spawn(self.clone().warn_of_stranded()));
        await_verdict(verdict).await
    }

    /// Provides a loader that does nothing, for a root where nothing loads.
    pub(crate) fn stand_in(stage: &Root) -> cordis::Result<()> {
        stage.provide::<Self>(Self(Shared::new(stage)))?;
        Ok(())
    }
}

/// One is dropped before the entries unload, since one of those may hang. The other is dropped after,
/// and ends the loader, whose root could otherwise be filled again.
struct Closer {
    loader: Loader,
    closes: bool,
}

impl Drop for Closer {
    fn drop(&mut self) {
        if self.closes {
            self.loader.0.close();
        } else {
            self.loader.0.wind_down();
        }
    }
}
