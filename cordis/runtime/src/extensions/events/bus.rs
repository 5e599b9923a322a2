//! The lists of listeners.

use std::{any::TypeId, sync::Arc};

use crate::{
    engine::Engine,
    extensions::events::listener::{Handler, Listener},
    support::{
        ordered_list::{OrderedList, Position},
        sync::Ordering,
    },
};

/// Copied on write only while a dispatch holds it, so adding and removing stay cheap.
pub(super) type List<H> = Arc<OrderedList<Arc<Listener<H>>>>;

/// One [`List`] for each type of handler, which is to say for each event and mode.
pub(super) struct Bus<'a>(pub(super) &'a Engine);

/// A position before or after all that have been given out.
pub(super) fn next_position(prepend: bool) -> Position {
    // `Relaxed`, since the number has only to rise.
    static ADDED: std::sync::atomic::AtomicI64 = std::sync::atomic::AtomicI64::new(0);
    let position = ADDED.fetch_add(1, Ordering::Relaxed);
    if prepend { -position } else { position }
}

impl Bus<'_> {
    #[inline]
    pub(super) fn list<H: Handler>(&self) -> Option<List<H>> {
        self.0.extensions.lock().get(&TypeId::of::<H>())?.downcast_ref().cloned()
    }

    pub(super) fn add<H: Handler>(&self, listener: Arc<Listener<H>>) {
        self.edit(|list| list.insert(listener.position, listener));
    }

    pub(super) fn remove<H: Handler>(&self, position: Position) {
        let _dropped_after_the_lock = self.edit::<H, _>(|list| list.remove(position));
    }

    fn edit<H: Handler, T>(&self, edit: impl FnOnce(&mut OrderedList<Arc<Listener<H>>>) -> T) -> T {
        let mut lists = self.0.extensions.lock();
        let list = lists.entry(TypeId::of::<H>()).or_insert_with(|| Box::<List<H>>::default());
        let list: &mut List<H> = list.downcast_mut().expect("lists are indexed by their type");
        edit(Arc::make_mut(list))
    }
}
