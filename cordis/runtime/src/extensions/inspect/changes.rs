//! The stream of state changes.

use std::{
    pin::Pin,
    task::{Context, Poll},
};

use futures_util::Stream;
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};

use crate::{engine::Engine, model::state::Change};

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
        let subscribers = &mut engine.lock().graph.hooks.observers.streams;
        // Only before the list would grow, so that opening many streams is not quadratic.
        if subscribers.len() == subscribers.capacity() {
            subscribers.retain(|subscriber| !subscriber.is_closed());
            subscribers.reserve(subscribers.len());
        }
        subscribers.push(sender);
        Self(receiver)
    }

    /// Waits for the next change.
    ///
    /// # Cancel safety
    ///
    /// It is cancel safe: no change is lost.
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
