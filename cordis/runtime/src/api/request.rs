//! The outcome of a request that has already been made.

use std::{
    fmt,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use futures_util::future::BoxFuture;

use crate::{activation::budget, engine::fiber::FiberCell};

/// A request that is already under way. Await it for the outcome.
///
/// # Cancel safety
///
/// It is cancel safe. The request was made before this was returned, and dropping this stops nothing.
///
/// # Examples
///
/// ```
/// use cordis::prelude::*;
/// # #[component] async fn worker() {}
///
/// # #[tokio::main] async fn main() -> Result<()> {
/// let root = Root::new();
/// let (first, second) = (root.mount::<worker>(())?, root.mount::<worker>(())?);
/// first.dispose(); // it leaves all the same
/// second.dispose().await?; // and this one has left
/// # Ok(()) }
/// ```
pub struct Request<T>(Stage<T>);

enum Stage<T> {
    /// Most requests of a fiber are dropped, or end in their first poll, so they are not boxed yet.
    Unpolled {
        fiber: Arc<FiberCell>,
        try_now: fn(&Arc<FiberCell>) -> Option<T>,
        wait: fn(Arc<FiberCell>) -> BoxFuture<'static, T>,
    },
    Waiting(BoxFuture<'static, T>),
}

impl<T> Request<T> {
    pub(crate) fn new(outcome: impl Future<Output = T> + Send + 'static) -> Self {
        Self(Stage::Waiting(Box::pin(outcome)))
    }

    /// The first poll calls `try_now`, and goes on to `wait` if that has no outcome.
    pub(super) fn of_fiber(
        fiber: &Arc<FiberCell>,
        try_now: fn(&Arc<FiberCell>) -> Option<T>,
        wait: fn(Arc<FiberCell>) -> BoxFuture<'static, T>,
    ) -> Self {
        Self(Stage::Unpolled { fiber: Arc::clone(fiber), try_now, wait })
    }
}

impl<T> Future for Request<T> {
    type Output = T;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<T> {
        ready!(budget::poll_proceed(cx));
        loop {
            match &mut self.0 {
                Stage::Waiting(outcome) => return outcome.as_mut().poll(cx),
                Stage::Unpolled { fiber, try_now, wait } => match try_now(fiber) {
                    Some(outcome) => return Poll::Ready(outcome),
                    None => self.0 = Stage::Waiting(wait(Arc::clone(fiber))),
                },
            }
        }
    }
}

impl<T> fmt::Debug for Request<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Request").finish_non_exhaustive()
    }
}
