//! The lists of listeners.

use std::{
    any::{Any, TypeId},
    sync::Arc,
};

use rustc_hash::FxHashMap;

use super::listener::{Handler, Listener};
use crate::{
    ledger::{Ledger, Seq},
    sync::{AtomicU64, Mutex, Ordering},
};

/// Copied on write only while a dispatch holds it, so adding and removing stay cheap.
pub(super) type List<H> = Arc<Ledger<Arc<Listener<H>>>>;

/// One [`List`] for each type of handler, which is to say for each event and mode.
#[derive(Default)]
pub(crate) struct Bus {
    lists: Mutex<FxHashMap<TypeId, Box<dyn Any + Send>>>,
    added: AtomicU64,
}

impl Bus {
    /// A position before or after all that have been given out.
    pub(super) fn next_position(&self, prepend: bool) -> Seq {
        let position = self.added.fetch_add(1, Ordering::Relaxed).cast_signed();
        if prepend { -position } else { position }
    }

    #[inline]
    pub(super) fn list<H: Handler>(&self) -> Option<List<H>> {
        self.lists.lock().get(&TypeId::of::<H>())?.downcast_ref().cloned()
    }

    pub(super) fn add<H: Handler>(&self, listener: Arc<Listener<H>>) {
        self.edit(|list| list.insert(listener.position, listener));
    }

    pub(super) fn remove<H: Handler>(&self, position: Seq) {
        let _dropped_after_the_lock = self.edit::<H, _>(|list| list.remove(position));
    }

    fn edit<H: Handler, T>(&self, edit: impl FnOnce(&mut Ledger<Arc<Listener<H>>>) -> T) -> T {
        let mut lists = self.lists.lock();
        let list = lists.entry(TypeId::of::<H>()).or_insert_with(|| Box::<List<H>>::default());
        let list: &mut List<H> = list.downcast_mut().expect("lists are indexed by their type");
        edit(Arc::make_mut(list))
    }
}
