//! A service with the same name as one of another crate.

use cordis::prelude::*;

/// Shares its name with `storage::Store`.
#[service]
pub trait Store {}

/// Provides it.
#[component]
#[provide(dyn Store)]
pub struct Tape;

impl Store for Tape {}
