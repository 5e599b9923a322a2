//! Where plugins keep their data, with two drivers.

pub(crate) mod memory;
pub(crate) mod sqlite;

use cordis::prelude::*;

/// Text by key. Each plugin uses a table of its own, so their operations commute.
#[service]
pub(crate) trait Store {
    async fn get(&self, table: &str, key: &str) -> Result<Option<String>>;
    async fn set(&self, table: &str, key: &str, value: &str) -> Result<()>;
    /// Returns whether the key was there.
    async fn remove(&self, table: &str, key: &str) -> Result<bool>;
    /// In the order of the keys.
    async fn entries(&self, table: &str) -> Result<Vec<(String, String)>>;
}
