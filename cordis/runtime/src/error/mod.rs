//! The default error type, and the typed errors of the runtime.

mod any;
mod typed;

pub(crate) use any::Never;
pub use any::{Error, Outcome, Result};
pub use typed::{
    FiberError, Inactive, InverseFailure, MountError, NotReady, Panicked, UnloadError,
};
