//! The second stage: from entries to a [`plan`] of what should run.
//!
//! `catalogue` has the components and services that a file can name, as `probe` finds them.
//! `entry_config` evaluates a config, which `deserialize` turns into the component's own type.

pub(crate) mod catalogue;
pub(crate) mod deserialize;
pub(crate) mod entry_config;
pub(crate) mod plan;
pub(crate) mod policy;
pub(crate) mod probe;
