//! Services: their keys, the handles that consumers hold, and how values become provisions.

pub(crate) mod caller;
pub(crate) mod handle;
pub(crate) mod key;
pub(crate) mod provide;
