//! The two drivers of the store.

pub(crate) mod memory;
pub(crate) mod sqlite;
