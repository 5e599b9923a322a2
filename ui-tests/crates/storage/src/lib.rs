//! Services and components for the cases that span crates.

use cordis::prelude::*;

/// Shares its name with `archive::Store`.
#[service]
pub trait Store {}

/// What the store reports to.
#[service]
pub struct Audit;

struct Disk;

impl Store for Disk {}

/// Needs nothing.
#[component]
#[provide(dyn Store)]
pub async fn plain_store() -> Disk {
    Disk
}

/// Needs an `Audit`.
#[component]
#[inject(audit: Audit)]
#[provide(dyn Store)]
pub async fn audited_store() -> Disk {
    Disk
}

app! {
    /// Leaves the `Audit` to whoever uses it.
    pub struct Storage { audited_store, extern Audit }
}
