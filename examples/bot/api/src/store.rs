use cordis::prelude::*;

/// Text by key. Each plugin uses a table of its own, so their operations commute.
#[service]
pub trait Store {
    /// The key's value.
    async fn get(&self, table: &str, key: &str) -> Result<Option<String>>;
    /// Adds the key, or replaces its value.
    async fn set(&self, table: &str, key: &str, value: &str) -> Result<()>;
    /// Returns whether the key was there.
    async fn remove(&self, table: &str, key: &str) -> Result<bool>;
    /// In the order of the keys.
    async fn entries(&self, table: &str) -> Result<Vec<(String, String)>>;
}
