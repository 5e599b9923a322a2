//! Plain data that every other layer speaks in: keys, manifests, states, errors and reports.

pub(crate) mod cause;
pub(crate) mod error;
pub(crate) mod failures;
pub(crate) mod key;
pub(crate) mod manifest;
pub(crate) mod outcome;
pub(crate) mod overrides;
pub(crate) mod policy;
pub(crate) mod provided;
pub(crate) mod state;
pub(crate) mod text;
pub(crate) mod unwind;
pub(crate) mod words;
