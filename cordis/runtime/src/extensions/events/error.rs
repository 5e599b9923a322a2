//! How a dispatch fails.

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

/// What [`Next::run`](super::Next::run) fails with once nobody waits for the waterfall any more.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cancelled;

impl fmt::Display for Cancelled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the rest of the waterfall was cancelled, because nobody waits for it")
    }
}

impl StdError for Cancelled {}
