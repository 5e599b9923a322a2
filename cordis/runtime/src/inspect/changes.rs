use std::{
    fmt,
    pin::Pin,
    task::{Context, Poll},
};

use futures_util::Stream;
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};

use crate::{FiberName, State, engine::Engine};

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

/// A stream of [`Change`]s, from [`Root::changes`](crate::Root::changes).
///
/// None is ever dropped, so it buffers what you have not read. It ends once the root has been
/// dropped and has unloaded.
///
/// ```
/// use cordis::prelude::*;
/// # #[component] async fn idle() {}
///
/// # #[tokio::main] async fn main() -> Result<()> {
/// let root = Root::new();
/// let mut changes = root.changes();
/// root.mount::<idle>(())?;
/// assert_eq!(changes.recv().await.unwrap().to_string(), "idle#1: mounted");
/// assert_eq!(changes.recv().await.unwrap().to, State::Loading);
/// # Ok(()) }
/// ```
#[derive(Debug)]
pub struct Changes(UnboundedReceiver<Change>);

impl Changes {
    pub(crate) fn of(engine: &Engine) -> Self {
        let (sender, receiver) = unbounded_channel();
        let watchers = &mut engine.graph().watchers;
        watchers.retain(|watcher| !watcher.is_closed());
        watchers.push(sender);
        Self(receiver)
    }

    /// Waits for the next change.
    pub async fn recv(&mut self) -> Option<Change> {
        self.0.recv().await
    }

    /// The next change, if it has happened already.
    pub fn try_recv(&mut self) -> Option<Change> {
        self.0.try_recv().ok()
    }
}

impl Stream for Changes {
    type Item = Change;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Change>> {
        self.0.poll_recv(cx)
    }
}
