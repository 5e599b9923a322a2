//! What the crates above the loader need of a host before its first entry loads.

use cordis::System;
use tracing_subscriber::{Layer, Registry};

/// A part of the log of `run`.
pub type LogLayer = Box<dyn Layer<Registry> + Send + Sync>;

/// Submitted to `inventory`, so that a host has only to enable a feature.
pub enum Extension {
    /// The system is to [record](System::record) its history from the start.
    Record,
    /// Added to the subscriber, unless the host has set its own.
    Log(fn() -> LogLayer),
}

inventory::collect!(Extension);

pub(super) fn record_if_wanted(system: &System) {
    if inventory::iter().any(|it| matches!(it, &Extension::Record)) {
        system.record();
    }
}

/// `None` in place of an empty list, which would turn the log off.
pub(super) fn log_layers() -> Option<Vec<LogLayer>> {
    let layers = inventory::iter().filter_map(|extension: &Extension| match extension {
        Extension::Log(make) => Some(make()),
        Extension::Record => None,
    });
    Some(Vec::from_iter(layers)).filter(|layers| !layers.is_empty())
}
