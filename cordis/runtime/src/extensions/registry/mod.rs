//! A table whose entries belong to those who added them.

mod entry;
mod key;
mod lease;

use std::{any::type_name, borrow::Borrow, fmt, panic::Location, sync::Arc};

use self::entry::{Entry, Listed, Table};
pub use self::lease::Lease;
use crate::{
    activation::{budget, resource::InUse},
    api::{effect_handle::EffectHandle, scope::Scope},
    model::key::without_paths,
    support::ordered_list::OrderedList,
};

/// A table of routes, commands or tools, in which each entry is an effect of whoever added it.
///
/// Entries are told apart by who added them, not by key. Two components may add the same key and
/// leave in either order: each takes away only its own. Lookups see the newest entry of a key.
///
/// An entry that has been undone is *draining* until its last [`Lease`] is dropped. Lookups no longer
/// find it, and its owner has not finished leaving.
///
/// A clone is the same table. See [`Caller`](crate::Caller) for a service built on one.
///
/// ```
/// use cordis::{Registry, prelude::*};
///
/// # #[tokio::main] async fn main() -> Result<()> {
/// let (root, colours) = (Root::new(), Registry::new());
/// colours.insert(&root, "sky", "blue");
/// let dusk = colours.insert(&root, "sky", "red");
/// assert_eq!(colours.get("sky").as_deref(), Some(&"red"));
///
/// dusk.dispose().await?;
/// assert_eq!(colours.get("sky").as_deref(), Some(&"blue"));
/// # Ok(()) }
/// ```
pub struct Registry<K, V>(Arc<Table<K, V>>);

impl<K, V> Registry<K, V> {
    /// Makes an empty table. A [snapshot](crate::Root::snapshot) shows the key of each entry, if that
    /// is text or an integer.
    pub fn new() -> Self {
        Self(Arc::new(Table::new(None)))
    }

    /// Makes an empty table whose keys a snapshot shows as `show` words them: for a key of another
    /// type, or one that is a secret.
    pub fn showing(show: fn(&K) -> String) -> Self {
        Self(Arc::new(Table::new(Some(show))))
    }

    /// Waits until an entry has been added, has been undone or has drained, since this call.
    ///
    /// Call it before a lookup and await it after, and no change is missed.
    ///
    /// # Cancel safety
    ///
    /// It is cancel safe.
    pub fn changed(&self) -> impl Future<Output = ()> + Send + use<K, V> {
        let changed = self.0.lock().changed.listen();
        async move {
            budget::proceed().await;
            changed.await;
        }
    }
}

impl<K: Ord + Clone + Send + Sync + 'static, V: Send + Sync + 'static> Registry<K, V> {
    /// Adds an entry that is removed when the owner of `scope` leaves. In a service method, pass
    /// the [`Caller`](crate::Caller).
    #[track_caller]
    pub fn insert(&self, scope: &Scope, key: K, value: V) -> EffectHandle {
        self.add(scope, key, value, false)
    }

    /// Like [`insert`](Self::insert), but the entry is undone and drained before its owner's other
    /// effects, even newer ones. So a lease keeps all that the owner has set up in place.
    #[track_caller]
    pub fn insert_draining_first(&self, scope: &Scope, key: K, value: V) -> EffectHandle {
        self.add(scope, key, value, true)
    }

    #[track_caller]
    fn add(&self, scope: &Scope, key: K, value: V, goes_first: bool) -> EffectHandle {
        let value = Arc::new(value);
        let entry = Entry::new(&self.0, key.clone(), Arc::clone(&value), goes_first);
        let install = |entry: &InUse<Entry<K, V>>| self.0.list(entry, key, value);
        let label = || format!("entry in {}", without_paths(type_name::<Self>()));
        let position = scope.owner.add_resource(entry, label, Location::caller(), install);
        EffectHandle::new(scope, position)
    }

    /// The newest value of `key`. It stays usable after its owner has left; to prevent that, take a
    /// [`lease`](Self::lease).
    pub fn get<Q: Ord + ?Sized>(&self, key: &Q) -> Option<Arc<V>>
    where
        K: Borrow<Q>,
    {
        newest(self.0.lock().listed.get(key)?)
    }

    /// Every value of `key`, oldest first.
    pub fn get_all<Q: Ord + ?Sized>(&self, key: &Q) -> Vec<Arc<V>>
    where
        K: Borrow<Q>,
    {
        let table = self.0.lock();
        let Some(entries) = table.listed.get(key) else { return Vec::new() };
        entries.values().map(|listed| Arc::clone(&listed.value)).collect()
    }

    /// The newest value of `key`, whose owner will not finish leaving until the lease is dropped.
    ///
    /// Hold one while calling a handler, and the services that the handler uses stay up. Never
    /// await the owner's disposal while holding one.
    pub fn lease<Q: Ord + ?Sized>(&self, key: &Q) -> Option<Lease<V>>
    where
        K: Borrow<Q>,
    {
        // An entry ends only after it has left the table, so a listed one can always be leased.
        let table = self.0.lock();
        let listed = table.listed.get(key)?.values().next_back()?;
        Some(Lease::new(Arc::clone(&listed.value), listed.entry.upgrade()?))
    }

    /// Each key with its newest value, in the order of the keys.
    pub fn entries(&self) -> Vec<(K, Arc<V>)> {
        let table = self.0.lock();
        let listed = table.listed.iter();
        listed.filter_map(|(key, entries)| Some((key.clone(), newest(entries)?))).collect()
    }

    /// The entries that have been undone and are still leased, oldest first.
    pub fn draining(&self) -> Vec<(K, Arc<V>)> {
        self.0.lock().draining.values().cloned().collect()
    }
}

fn newest<K, V>(entries: &OrderedList<Listed<K, V>>) -> Option<Arc<V>> {
    entries.values().next_back().map(|listed| Arc::clone(&listed.value))
}

impl<K, V> Default for Registry<K, V> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K, V> Clone for Registry<K, V> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<K, V> fmt::Debug for Registry<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Registry").finish_non_exhaustive()
    }
}
