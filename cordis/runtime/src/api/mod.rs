//! The handles that users hold, and the traits that the macros implement.

pub(crate) mod caller;
pub(crate) mod component;
pub(crate) mod ctx;
pub(crate) mod effect;
pub(crate) mod effect_handle;
pub(crate) mod fiber;
pub(crate) mod isolation;
pub(crate) mod lower;
pub(crate) mod request;
pub(crate) mod root;
pub(crate) mod scope;
pub(crate) mod service;
pub(crate) mod update;
