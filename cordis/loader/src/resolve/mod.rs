//! The second stage: from entries to a [`plan`] of what should run.
//!
//! `catalogue` has the components and services that a file can name, as `probe` finds them.
//! `entry_config` evaluates a config, which `deserialize` turns into the component's own type.
//! `placement` and `policy` read the entry's other fields, and `compare` tells two plans apart.
//! `spelling` says what `"8080"`, `yes` or `5s` means to a type or a `policy`.

pub(crate) mod catalogue;
mod compare;
pub(crate) mod config_test;
pub(crate) mod deserialize;
pub(crate) mod entry_config;
pub(crate) mod placement;
pub(crate) mod plan;
pub(crate) mod policy;
pub(crate) mod probe;
pub(crate) mod spelling;
