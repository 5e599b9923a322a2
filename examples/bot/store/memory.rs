use std::collections::{BTreeMap, HashMap};

use bot_api::Store;
use cordis::prelude::*;
use tokio::sync::Mutex;

/// The host owns these, so switching the store and back loses nothing.
#[service]
#[derive(Default)]
pub(crate) struct Tables(Mutex<HashMap<String, BTreeMap<String, String>>>);

/// A store that lasts until the bot stops.
#[component(name = "memory_store")]
#[provide(dyn Store)]
pub(crate) struct MemoryStore {
    #[inject]
    tables: Service<Tables>,
}

#[service]
impl Store for MemoryStore {
    async fn get(&self, table: &str, key: &str) -> Result<Option<String>> {
        Ok(self.tables.0.lock().await.get(table).and_then(|table| table.get(key)).cloned())
    }

    async fn set(&self, table: &str, key: &str, value: &str) -> Result<()> {
        self.tables
            .0
            .lock()
            .await
            .entry(table.into())
            .or_default()
            .insert(key.into(), value.into());
        Ok(())
    }

    async fn remove(&self, table: &str, key: &str) -> Result<bool> {
        Ok(self.tables.0.lock().await.get_mut(table).and_then(|table| table.remove(key)).is_some())
    }

    async fn entries(&self, table: &str) -> Result<Vec<(String, String)>> {
        Ok(self.tables.0.lock().await.get(table).cloned().into_iter().flatten().collect())
    }
}
