//! How a fiber is named, and the states that it goes through.

use std::fmt;

/// Where a fiber is in its lifecycle.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "lowercase"))]
#[non_exhaustive]
pub enum State {
    /// Not running, because something it needs is missing.
    Pending,
    /// Running its body.
    Loading,
    /// Its effects are in place and its services are available.
    Active,
    /// Waiting for its dependents to leave, or running its inverses.
    Unloading,
    /// Its body or a critical task returned an error or panicked, and it was undone. It stays so until
    /// it is updated, restarted or [retried](crate::supervision).
    Failed,
    /// Gone for good.
    Disposed,
}

impl State {
    /// In the order of their discriminants.
    pub(crate) const ALL: [Self; 6] =
        [Self::Pending, Self::Loading, Self::Active, Self::Unloading, Self::Failed, Self::Disposed];

    pub(crate) fn is_transition(self) -> bool {
        matches!(self, Self::Loading | Self::Unloading)
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Pending => "pending",
            Self::Loading => "loading",
            Self::Active => "active",
            Self::Unloading => "unloading",
            Self::Failed => "failed",
            Self::Disposed => "disposed",
        })
    }
}

/// A fiber's number. They rise from 1 within a root, which is 0, and are never reused.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct FiberId(pub(crate) u64);

impl FiberId {
    pub(crate) const ROOT: Self = Self(0);
}

impl From<FiberId> for u64 {
    fn from(id: FiberId) -> Self {
        id.0
    }
}

impl fmt::Display for FiberId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Identifies a fiber in a report. It prints as `greeter#3`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct FiberName {
    /// The fiber's number.
    pub id: FiberId,
    /// Its component's name.
    pub name: &'static str,
}

impl fmt::Display for FiberName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}#{}", self.name, self.id)
    }
}

/// One fiber's change of state.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// The fiber.
    pub fiber: FiberName,
    /// Its state before, or `None` when it has just been mounted.
    pub from: Option<State>,
    /// Its state after.
    pub to: State,
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.from {
            Some(from) => write!(f, "{}: {from} -> {}", self.fiber, self.to),
            None => write!(f, "{}: mounted", self.fiber),
        }
    }
}
