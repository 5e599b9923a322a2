//! What `cordis-hmr` needs of the loader. Not part of the public API.

mod swap;

use std::{collections::BTreeMap, path::PathBuf, pin::Pin, ptr, sync::Arc};

use cordis_config::{Diagnostic, Report, names::is_reloader};

use crate::{Loader, apply::controller::Controller, resolve::catalogue::Catalogue};

pub use self::swap::{Refused, Swapped, swap};
pub use crate::{resolve::catalogue::Registered, watch::Watcher};

/// One version of the code that is opened instead of linked.
#[derive(Clone, Default)]
pub struct Plugins {
    /// By the name of the crate. An entry stays the same `Arc` until its crate is replaced.
    pub crates: BTreeMap<String, Arc<Registered>>,
    /// Why a component may be missing.
    pub help: Option<String>,
}

impl Plugins {
    fn catalogue(&self) -> Catalogue {
        let linked = Catalogue { help: self.help.clone(), ..Catalogue::linked() };
        self.crates.values().fold(linked, |catalogue, registered| catalogue.with(registered))
    }
}

/// Builds and opens the plugins for the first time. `cordis-hmr` submits one to `inventory`.
pub struct Opener(pub fn() -> Opening);

/// The work of an [`Opener`].
pub type Opening = Pin<Box<dyn Future<Output = cordis::Result<Plugins>> + Send>>;

inventory::collect!(Opener);

impl Opener {
    fn find() -> Option<&'static Self> {
        inventory::iter::<Self>().next()
    }

    async fn open(&self) -> Result<Plugins, Diagnostic> {
        self.0().await.map_err(|error| {
            let text = error.to_string();
            match text.rsplit_once("\nhelp: ") {
                Some((message, help)) => Diagnostic::error(message).help(help),
                None => Diagnostic::error(text),
            }
        })
    }
}

impl Catalogue {
    pub(crate) async fn with_plugins() -> Result<Self, Diagnostic> {
        match Opener::find() {
            Some(opener) => Ok(opener.open().await?.catalogue()),
            None => Ok(Self::linked()),
        }
    }
}

impl Controller {
    /// Opens the plugins before the first load, if the files list the engine.
    pub(crate) async fn with_plugins(mut self) -> Result<Self, Diagnostic> {
        let Some(opener) = Opener::find() else { return Ok(self) };
        let entries = self.compose(false, &mut Report::default()).map(|it| it.entries);
        if entries.iter().flatten().any(|entry| is_reloader(entry.name())) {
            self.plugins = opener.open().await?;
        } else {
            let help =
                "this build opens its plugin crates only if the file has an entry `name: hmr`";
            self.plugins.help = Some(help.to_owned());
        }
        self.catalogue = self.plugins.catalogue();
        Ok(self)
    }
}

impl Registered {
    /// What registers itself while `open` runs.
    pub fn during<E>(open: impl FnOnce() -> Result<(), E>) -> Result<Self, E> {
        fn remove_known<T>(all: &mut Vec<&T>, mut known: Vec<&T>) {
            known.sort_by_key(|it| ptr::from_ref(*it));
            all.retain(|new| {
                known.binary_search_by_key(&ptr::from_ref(*new), |it| ptr::from_ref(*it)).is_err()
            });
        }

        // The first call takes the snapshot, which must not have the newcomers.
        Self::linked();
        let before = Self::so_far();
        open()?;
        let mut added = Self::so_far();
        remove_known(&mut added.components, before.components);
        remove_known(&mut added.services, before.services);
        Ok(added)
    }

    /// Splits it by the crate that registered each item.
    pub fn by_crate(&self) -> BTreeMap<String, Self> {
        let crate_of = |module: &str| module.split("::").next().unwrap_or(module).to_owned();
        let mut crates = BTreeMap::<_, Self>::new();
        for info in &self.components {
            crates.entry(crate_of(info.origin.module)).or_default().components.push(info);
        }
        for service in &self.services {
            crates.entry(crate_of(service.0.module)).or_default().services.push(service);
        }
        crates
    }

    /// Whether any of it can be mounted.
    pub fn has_components(&self) -> bool {
        !self.components.is_empty()
    }
}

/// The config files that `loader` last read.
pub fn config_files(loader: &Loader) -> Vec<PathBuf> {
    loader.paths()
}

/// Logs it as the loader logs its own.
pub fn log(diagnostic: &Diagnostic) {
    crate::apply::logging::log(diagnostic);
}
