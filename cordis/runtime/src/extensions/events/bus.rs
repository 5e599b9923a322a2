//! The lists of listeners: one for each type of handler, which is to say for each event and mode.

use std::{
    any::{Any, TypeId},
    marker::PhantomData,
    sync::{Arc, Weak},
};

use rustc_hash::FxHashMap;

use crate::{
    activation::resource::{InUse, Owned},
    engine::Engine,
    extensions::events::{
        listener::{Handler, Listener},
        mismatch::Heard,
    },
    model::overrides::{Overrides, Realm},
    support::{
        ordered_list::{OrderedList, Position},
        sync::Ordering,
    },
};

/// Copied on write only while a dispatch holds it, so adding and removing stay cheap. It holds no
/// listener alive, so a slow dispatch does not keep what an undone one has captured.
pub(super) type List<H> = Arc<OrderedList<Weak<Owned<Listener<H>>>>>;

/// Those who see one key in one realm.
pub(super) type Audience = (TypeId, Realm);

struct Listeners<H> {
    all: List<H>,
    /// Those who hear every realm.
    global: List<H>,
    /// What decides the realms of the others.
    overrides: OrderedList<Overrides>,
    /// The others by realm, for each key that a dispatch has been limited by.
    by_realm: FxHashMap<TypeId, FxHashMap<Realm, List<H>>>,
    /// The count of the engine's layout changes that `by_realm` is right for.
    layout_changes: u64,
}

// A derive would ask the same of `H`.
impl<H> Default for Listeners<H> {
    fn default() -> Self {
        Self {
            all: List::default(),
            global: List::default(),
            overrides: OrderedList::default(),
            by_realm: FxHashMap::default(),
            layout_changes: 0,
        }
    }
}

/// A position before or after all that have been given out.
pub(super) fn next_position(prepend: bool) -> Position {
    // `Relaxed`, since the number has only to rise.
    static ADDED: std::sync::atomic::AtomicI64 = std::sync::atomic::AtomicI64::new(0);
    let position = ADDED.fetch_add(1, Ordering::Relaxed);
    if prepend { -position } else { position }
}

/// `overrides` is `None` for a listener that hears every realm.
pub(super) fn add<H: Handler>(listener: &InUse<Listener<H>>, overrides: Option<Overrides>) {
    let position = listener.order;
    let insert =
        |list: &mut List<H>| Arc::make_mut(list).insert(position, Arc::downgrade(listener));
    let engine = listener.owner.engine();
    let mut is_first = false;
    let make = || {
        is_first = true;
        Listeners::default()
    };
    with_extension(engine, make, |listeners| {
        insert(&mut listeners.all);
        let Some(overrides) = overrides else { return insert(&mut listeners.global) };
        for (key, lists) in &mut listeners.by_realm {
            insert(lists.entry(overrides.realm(*key)).or_default());
        }
        listeners.overrides.insert(position, overrides);
    });
    if is_first {
        with_extension(engine, Heard::default, Heard::add::<H>);
    }
}

pub(super) fn remove<H: Handler>(engine: &Engine, position: Position) {
    let remove = |list: &mut List<H>| Arc::make_mut(list).remove(position);
    let _dropped_after_the_lock = with_extension(engine, Listeners::default, |listeners| {
        remove(&mut listeners.all);
        let Some(overrides) = listeners.overrides.remove(position) else {
            remove(&mut listeners.global);
            return None;
        };
        for (key, lists) in &mut listeners.by_realm {
            // If its realm has changed since, the whole index is about to be made anew.
            let realm = overrides.realm(*key);
            let Some(list) = lists.get_mut(&realm) else { continue };
            remove(list);
            if list.is_empty() {
                lists.remove(&realm);
            }
        }
        Some(overrides)
    });
}

/// The listeners that a dispatch reaches, in order.
#[inline]
pub(super) fn listeners<H: Handler>(
    engine: &Engine,
    audience: Option<&Audience>,
) -> Option<List<H>> {
    let mut extensions = engine.extensions.lock();
    let listeners: &mut Listeners<H> =
        extensions.get_mut(&TypeId::of::<Listeners<H>>())?.downcast_mut()?;
    match audience {
        None => Some(Arc::clone(&listeners.all)),
        Some(audience) => Some(listeners.within(engine, audience)),
    }
}

/// For a dispatch whose event has never had a listener in its mode.
#[cold]
pub(super) fn warn_of_mismatch<H: Handler>(engine: &Engine, dispatch: &str) {
    /// The number of extensions when it last looked. That rises with each new kind of listener.
    struct Looked<H>(usize, PhantomData<fn(H)>);
    const HAS_WARNED: usize = usize::MAX;

    let mut extensions = engine.extensions.lock();
    let count = extensions.len();
    let looked = extensions.get(&TypeId::of::<Looked<H>>()).and_then(|it| it.downcast_ref());
    if looked.is_some_and(|Looked::<H>(then, _)| *then >= count) {
        return;
    }
    let heard = extensions.get(&TypeId::of::<Heard>()).and_then(|it| it.downcast_ref::<Heard>());
    let warning = heard.and_then(|heard| heard.mismatch::<H>(dispatch));
    let count = if warning.is_some() { HAS_WARNED } else { count };
    extensions.insert(TypeId::of::<Looked<H>>(), Box::new(Looked::<H>(count, PhantomData)));
    drop(extensions);
    if let Some(warning) = warning {
        tracing::warn!("{warning}");
    }
}

impl<H> Listeners<H> {
    fn within(&mut self, engine: &Engine, (key, realm): &Audience) -> List<H> {
        let layout_changes = engine.layout_changes.load(Ordering::Acquire);
        if self.layout_changes != layout_changes {
            self.layout_changes = layout_changes;
            self.by_realm.clear();
        }
        let lists = self.by_realm.entry(*key).or_insert_with(|| {
            let mut lists = FxHashMap::<_, List<H>>::default();
            for (position, listener) in self.all.iter() {
                if let Some(overrides) = self.overrides.get(position) {
                    let list = lists.entry(overrides.realm(*key)).or_default();
                    Arc::make_mut(list).insert(position, Weak::clone(listener));
                }
            }
            lists
        });
        match lists.get(realm) {
            None => Arc::clone(&self.global),
            Some(local) if self.global.is_empty() => Arc::clone(local),
            Some(local) => Arc::new(local.merged_with(&self.global)),
        }
    }
}

/// Reaches the root's one value of type `T`, under a lock.
pub(super) fn with_extension<T: Any + Send, R>(
    engine: &Engine,
    make: impl FnOnce() -> T,
    access: impl FnOnce(&mut T) -> R,
) -> R {
    let mut extensions = engine.extensions.lock();
    let value = extensions.entry(TypeId::of::<T>()).or_insert_with(|| Box::new(make()));
    access(value.downcast_mut().expect("extensions are indexed by their type"))
}
