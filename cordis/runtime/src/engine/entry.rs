//! What a fiber has in addition when it is an entry of a config file.

use std::{iter, sync::Arc};

use crate::engine::{fiber::FiberCell, job::AnyConfig};

pub(crate) struct Entry {
    pub(crate) id: Arc<str>,
    /// Written under the engine's lock, together with the change that they record.
    pub(crate) own_edits: OwnEdits,
    pub(crate) keeper: Option<Arc<dyn Keeper>>,
}

/// What has been asked through the fiber's handles, and the loader has yet to collect.
#[derive(Default)]
pub(crate) struct OwnEdits {
    /// The config from before the first update, and that of the last.
    pub(crate) update: Option<(Arc<dyn AnyConfig>, Arc<dyn AnyConfig>)>,
    pub(crate) is_disposed: bool,
}

/// The loader. It is called with no lock held.
pub(crate) trait Keeper: Send + Sync {
    /// There are new [`OwnEdits`], or it is required and has given up.
    fn wake(&self);

    /// Compares two configs whose type cannot.
    fn is_same(&self, old: Arc<dyn AnyConfig>, new: Arc<dyn AnyConfig>) -> bool;
}

impl FiberCell {
    /// `None` unless it is an entry.
    pub(crate) fn with_entry<T>(&self, write: impl FnOnce(&mut Entry) -> T) -> Option<T> {
        self.read_extras(|_| ())?;
        self.with_extras(|extras| extras.entry.as_mut().map(write))
    }

    /// Whether it is an entry, or a descendant of one.
    pub(super) fn is_in_entry(&self) -> bool {
        let owners = self.place.owner.upgrade().into_iter().flat_map(|it| it.with_ancestors());
        let ancestors = owners.map(|owner| owner.fiber.with_entry(|_| ()));
        iter::once(self.with_entry(|_| ())).chain(ancestors).any(|entry| entry.is_some())
    }
}
