//! Changes of state, for a reader that may fall behind.

use std::fmt;

use tokio::sync::broadcast::{self, error::RecvError};

use crate::{engine::Engine, model::state::Change};

const CAPACITY: usize = 1024;

/// The changes of state since [`System::changes`](super::System::changes) was called.
///
/// It keeps the latest 1,024 that have not been read. A reader that falls further behind is told how
/// many it has [`Missed`], and can take a [`snapshot`](super::System::snapshot) to catch up.
#[derive(Debug)]
pub struct ChangeFeed(broadcast::Receiver<Change>);

/// Changes were dropped before they were read. The next one is the oldest that was kept.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Missed {
    /// How many.
    pub count: u64,
}

impl ChangeFeed {
    pub(super) fn of(engine: &Engine) -> Self {
        let mut state = engine.lock();
        if state.has_ended() {
            return Self(broadcast::channel(1).1);
        }
        let feed = &mut state.graph.hooks.observers.feed;
        Self(feed.get_or_insert_with(|| broadcast::Sender::new(CAPACITY)).subscribe())
    }

    /// Waits for the next change. Returns `None` once the root has been dropped and has unloaded.
    ///
    /// # Cancel safety
    ///
    /// It is cancel safe: no change is lost by it.
    pub async fn recv(&mut self) -> Option<Result<Change, Missed>> {
        match self.0.recv().await {
            Ok(change) => Some(Ok(change)),
            Err(RecvError::Lagged(count)) => Some(Err(Missed { count })),
            Err(RecvError::Closed) => None,
        }
    }
}

impl fmt::Display for Missed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "changes were read too slowly, and {} are lost", self.count)
    }
}

impl std::error::Error for Missed {}
