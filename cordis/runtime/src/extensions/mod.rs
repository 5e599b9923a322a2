//! What is built on scopes and fibers. Nothing below knows of any of it.

mod blocking;
#[doc(hidden)]
pub mod dynamic;
pub mod events;
pub mod inspect;
mod keep;
pub(crate) mod registry;
pub mod supervision;
pub(crate) mod task;
pub mod timers;
