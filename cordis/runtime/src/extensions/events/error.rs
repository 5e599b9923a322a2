use std::{error::Error as StdError, fmt};

use crate::model::{error::Error, state::FiberName};

/// The listeners that failed in one dispatch. Only `parallel` goes on after the first.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct DispatchError {
    /// In the order of the listeners.
    pub failures: Vec<ListenerFailure>,
}

/// A listener that returned an error or panicked.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ListenerFailure {
    /// The fiber it belongs to.
    pub fiber: FiberName,
    /// What it failed with.
    pub error: Error,
}

impl From<ListenerFailure> for DispatchError {
    fn from(failure: ListenerFailure) -> Self {
        Self { failures: vec![failure] }
    }
}

impl fmt::Display for DispatchError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.failures.iter().enumerate().try_for_each(|(index, failure)| {
            write!(f, "{}{failure}", if index == 0 { "" } else { "\n" })
        })
    }
}

impl StdError for DispatchError {}

impl fmt::Display for ListenerFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a listener of `{}` failed: {:#}", self.fiber.name, self.error)
    }
}
