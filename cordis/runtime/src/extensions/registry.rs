//! A table whose entries belong to those who added them.

use std::{
    any::type_name,
    borrow::Borrow,
    collections::BTreeMap,
    fmt,
    ops::Deref,
    panic::Location,
    sync::{Arc, Weak},
};

use crate::{
    activation::{
        Activation,
        resource::{InUse, Owned, Resource},
    },
    api::{effect_handle::EffectHandle, scope::Scope},
    model::key::without_paths,
    support::{
        ordered_list::{OrderedList, Position},
        sync::{AtomicU64, Mutex, Ordering},
    },
};

/// A table of routes, commands or tools, in which each entry is an effect of whoever added it.
///
/// Entries are told apart by who added them, not by key. Two components may add the same key and
/// leave in either order: each takes away only its own. Lookups see the newest entry of a key.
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

struct Table<K, V> {
    /// The entries of each key, oldest first. One leaves as soon as it is undone, leased or not.
    listed: Mutex<BTreeMap<K, OrderedList<Listed<K, V>>>>,
    /// `Relaxed`, since a number has only to rise.
    entries_made: AtomicU64,
}

struct Listed<K, V> {
    value: Arc<V>,
    entry: Weak<Owned<Entry<K, V>>>,
}

impl<K, V> Registry<K, V> {
    /// Makes an empty table.
    pub fn new() -> Self {
        Self(Arc::new(Table { listed: Mutex::default(), entries_made: AtomicU64::new(0) }))
    }
}

impl<K: Ord + Clone + Send + Sync + 'static, V: Send + Sync + 'static> Registry<K, V> {
    /// Adds an entry that is removed when the owner of `scope` leaves. In a service method, pass
    /// the [`Caller`](crate::Caller).
    #[track_caller]
    pub fn insert(&self, scope: &Scope, key: K, value: V) -> EffectHandle {
        let value = Arc::new(value);
        let position = self.0.entries_made.fetch_add(1, Ordering::Relaxed).cast_signed();
        let entry = Entry {
            table: Arc::downgrade(&self.0),
            key: key.clone(),
            position,
            _value: Arc::clone(&value),
        };
        let install = |entry: &InUse<Entry<K, V>>| {
            let listed = Listed { value, entry: Arc::downgrade(entry) };
            let mut table = self.0.listed.lock();
            // `entry` would drop a second copy of the key under the lock.
            match table.get_mut(&key) {
                Some(entries) => entries.insert(position, listed),
                None => table.entry(key).or_default().insert(position, listed),
            }
        };
        let label = || format!("entry in {}", without_paths(type_name::<Self>()));
        EffectHandle::new(
            scope,
            scope.owner.add_resource(entry, label, Location::caller(), install),
        )
    }

    /// The newest value of `key`. It stays usable after its owner has left; to prevent that, take a
    /// [`lease`](Self::lease).
    pub fn get<Q: Ord + ?Sized>(&self, key: &Q) -> Option<Arc<V>>
    where
        K: Borrow<Q>,
    {
        newest(self.0.listed.lock().get(key)?)
    }

    /// Every value of `key`, oldest first.
    pub fn get_all<Q: Ord + ?Sized>(&self, key: &Q) -> Vec<Arc<V>>
    where
        K: Borrow<Q>,
    {
        let table = self.0.listed.lock();
        let Some(entries) = table.get(key) else { return Vec::new() };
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
        let table = self.0.listed.lock();
        let listed = table.get(key)?.values().next_back()?;
        Some(Lease { value: Arc::clone(&listed.value), _entry: listed.entry.upgrade()? })
    }

    /// Each key with its newest value, in the order of the keys.
    pub fn entries(&self) -> Vec<(K, Arc<V>)> {
        let table = self.0.listed.lock();
        table.iter().filter_map(|(key, entries)| Some((key.clone(), newest(entries)?))).collect()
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

/// A value from a [`Registry`] that keeps its owner from finishing to leave.
pub struct Lease<V> {
    value: Arc<V>,
    _entry: Arc<dyn Send + Sync>,
}

impl<V> Deref for Lease<V> {
    type Target = V;

    fn deref(&self) -> &V {
        &self.value
    }
}

impl<V: fmt::Debug> fmt::Debug for Lease<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(f)
    }
}

struct Entry<K, V> {
    table: Weak<Table<K, V>>,
    key: K,
    /// Its place among the entries of its key.
    position: Position,
    /// Keeps the value's destructor for the end of the effect.
    _value: Arc<V>,
}

impl<K: Ord + Send + Sync + 'static, V: Send + Sync + 'static> Resource for Entry<K, V> {
    fn withdraw(&self, _: &Activation) {
        let Some(table) = self.table.upgrade() else { return };
        let mut listed = table.listed.lock();
        let Some(entries) = listed.get_mut(&self.key) else { return };
        entries.remove(self.position);
        let _dropped_after_the_lock = entries.is_empty().then(|| listed.remove_entry(&self.key));
        drop(listed);
    }
}
