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
    activation::gate::{Gate, Gated, Pass},
    api::{effect_handle::EffectHandle, scope::Scope},
    model::key::without_paths,
    support::sync::Mutex,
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

/// The entries of each key, oldest first.
type Table<K, V> = Mutex<BTreeMap<K, Vec<Arc<Entry<K, V>>>>>;

impl<K, V> Registry<K, V> {
    /// Makes an empty table.
    pub fn new() -> Self {
        Self(Arc::default())
    }
}

impl<K: Ord + Clone + Send + Sync + 'static, V: Send + Sync + 'static> Registry<K, V> {
    /// Adds an entry that is removed when the owner of `scope` leaves. In a service method, pass
    /// the [`Caller`](crate::Caller).
    #[track_caller]
    pub fn insert(&self, scope: &Scope, key: K, value: V) -> EffectHandle {
        let (table, value) = (Arc::downgrade(&self.0), Arc::new(value));
        let entry = Entry { gate: Gate::new(&scope.owner), table, key: key.clone(), value };
        let position = entry.register(Location::caller(), |entry| {
            self.0.lock().entry(key).or_default().push(entry.share());
        });
        EffectHandle::new(scope, position)
    }

    /// The newest value of `key`. It stays usable after its owner has left; to prevent that, take a
    /// [`lease`](Self::lease).
    pub fn get<Q: Ord + ?Sized>(&self, key: &Q) -> Option<Arc<V>>
    where
        K: Borrow<Q>,
    {
        newest(self.0.lock().get(key)?)
    }

    /// Every value of `key`, oldest first.
    pub fn get_all<Q: Ord + ?Sized>(&self, key: &Q) -> Vec<Arc<V>>
    where
        K: Borrow<Q>,
    {
        self.0.lock().get(key).into_iter().flatten().filter_map(|entry| entry.live()).collect()
    }

    /// The newest value of `key`, whose owner will not finish leaving until the lease is dropped.
    ///
    /// Hold one while calling a handler, and the services that the handler uses stay up. Never
    /// await the owner's disposal while holding one.
    pub fn lease<Q: Ord + ?Sized>(&self, key: &Q) -> Option<Lease<V>>
    where
        K: Borrow<Q>,
    {
        let entries = self.0.lock().get(key)?.clone();
        entries.into_iter().rev().find_map(|entry| {
            let value = Arc::clone(&entry.value);
            Some(Lease { value, _pass: Box::new(Pass::enter(entry)?) })
        })
    }

    /// Each key with its newest value, in the order of the keys.
    pub fn entries(&self) -> Vec<(K, Arc<V>)> {
        let table = self.0.lock();
        table.iter().filter_map(|(key, entries)| Some((key.clone(), newest(entries)?))).collect()
    }
}

fn newest<K, V>(entries: &[Arc<Entry<K, V>>]) -> Option<Arc<V>> {
    entries.iter().rev().find_map(|entry| entry.live())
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
    _pass: Box<dyn Send + Sync>,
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
    gate: Gate,
    table: Weak<Table<K, V>>,
    key: K,
    value: Arc<V>,
}

impl<K, V> Entry<K, V> {
    /// An entry that is waiting for its leases is no longer on offer.
    fn live(&self) -> Option<Arc<V>> {
        self.gate.is_open().then(|| Arc::clone(&self.value))
    }
}

impl<K: Ord + Send + Sync + 'static, V: Send + Sync + 'static> Gated for Entry<K, V> {
    fn gate(&self) -> &Gate {
        &self.gate
    }

    fn label(&self) -> String {
        format!("entry in {}", without_paths(type_name::<Registry<K, V>>()))
    }

    fn uninstall(&self) {
        let Some(table) = self.table.upgrade() else { return };
        let mut table = table.lock();
        let Some(entries) = table.get_mut(&self.key) else { return };
        // Entries mostly leave newest first.
        if let Some(index) = entries.iter().rposition(|entry| std::ptr::eq(&**entry, self)) {
            entries.remove(index);
        }
        let emptied = entries.is_empty().then(|| table.remove_entry(&self.key));
        drop(table);
        drop(emptied);
    }
}
