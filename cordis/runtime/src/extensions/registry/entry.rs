//! The table behind a registry, and an entry's way through it: listed, draining and gone.

use std::{
    collections::BTreeMap,
    sync::{Arc, Weak},
};

use crate::{
    activation::{
        Activation,
        resource::{InUse, Owned, Resource},
    },
    extensions::registry::key::as_text,
    support::{
        ordered_list::{OrderedList, Position},
        sync::{AtomicU64, Mutex, MutexGuard, Ordering, Signal},
    },
};

pub(super) struct Table<K, V> {
    contents: Mutex<Contents<K, V>>,
    /// `Relaxed`, since a number has only to rise.
    entries_made: AtomicU64,
    show_key: Option<fn(&K) -> String>,
}

pub(super) struct Contents<K, V> {
    /// The entries of each key, oldest first. One leaves as soon as it is undone, leased or not.
    pub(super) listed: BTreeMap<K, OrderedList<Listed<K, V>>>,
    /// Those that were leased at that moment, until they end.
    pub(super) draining: BTreeMap<Position, (K, Arc<V>)>,
    /// Fired at each change of either.
    pub(super) changed: Signal,
}

pub(super) struct Listed<K, V> {
    pub(super) value: Arc<V>,
    pub(super) entry: Weak<Owned<Entry<K, V>>>,
}

impl<K, V> Table<K, V> {
    pub(super) fn new(show_key: Option<fn(&K) -> String>) -> Self {
        let contents = Contents {
            listed: BTreeMap::new(),
            draining: BTreeMap::new(),
            changed: Signal::default(),
        };
        Self { contents: Mutex::new(contents), entries_made: AtomicU64::new(0), show_key }
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, Contents<K, V>> {
        self.contents.lock()
    }
}

impl<K: Ord, V> Table<K, V> {
    pub(super) fn list(&self, entry: &InUse<Entry<K, V>>, key: K, value: Arc<V>) {
        let listed = Listed { value, entry: Arc::downgrade(entry) };
        let mut contents = self.lock();
        // `BTreeMap::entry` would drop a second copy of the key under the lock.
        match contents.listed.get_mut(&key) {
            Some(entries) => entries.insert(entry.number, listed),
            None => contents.listed.entry(key).or_default().insert(entry.number, listed),
        }
        announce(contents);
    }
}

fn announce<K, V>(mut contents: MutexGuard<'_, Contents<K, V>>) {
    let changed = contents.changed.take();
    drop(contents);
    changed.fire();
}

pub(super) struct Entry<K, V> {
    table: Weak<Table<K, V>>,
    key: K,
    /// Its place among the entries of the table.
    number: Position,
    /// Keeps the value's destructor for the end of the effect.
    value: Arc<V>,
    goes_first: bool,
    /// Fired when it is undone.
    pub(super) undone: Mutex<Signal>,
}

impl<K, V> Entry<K, V> {
    pub(super) fn new(table: &Arc<Table<K, V>>, key: K, value: Arc<V>, goes_first: bool) -> Self {
        let number = table.entries_made.fetch_add(1, Ordering::Relaxed).cast_signed();
        let table = Arc::downgrade(table);
        Self { table, key, number, value, goes_first, undone: Mutex::default() }
    }
}

impl<K: Ord + Clone + Send + Sync + 'static, V: Send + Sync + 'static> Resource for Entry<K, V> {
    fn goes_first(&self) -> bool {
        self.goes_first
    }

    fn key(&self) -> Option<String> {
        match self.table.upgrade()?.show_key {
            Some(show) => Some(show(&self.key)),
            None => as_text(&self.key),
        }
    }

    fn withdraw(&self, _: &Activation) {
        if let Some(table) = self.table.upgrade() {
            self.unlist(&table);
        }
        let undone = self.undone.lock().take();
        undone.fire();
    }
}

impl<K: Ord + Clone, V> Entry<K, V> {
    fn unlist(&self, table: &Table<K, V>) {
        let mut contents = table.lock();
        let Some(entries) = contents.listed.get_mut(&self.key) else { return };
        let Some(listed) = entries.remove(self.number) else { return };
        let _dropped_after_the_lock =
            entries.is_empty().then(|| contents.listed.remove_entry(&self.key));
        // Whoever is undoing it holds one reference. No lease can be taken from here on.
        if listed.entry.strong_count() > 1 {
            contents.draining.insert(self.number, (self.key.clone(), Arc::clone(&self.value)));
        }
        announce(contents);
    }
}

impl<K, V> Drop for Entry<K, V> {
    fn drop(&mut self) {
        let Some(table) = self.table.upgrade() else { return };
        let mut contents = table.lock();
        if let Some(_dropped_after_the_lock) = contents.draining.remove(&self.number) {
            announce(contents);
        }
    }
}
