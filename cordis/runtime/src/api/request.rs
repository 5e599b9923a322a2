//! The outcome of a request that has already been made.

use std::{
    fmt,
    pin::Pin,
    task::{Context, Poll, ready},
};

use futures_util::future::BoxFuture;

use crate::activation::budget;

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
pub struct Request<T>(BoxFuture<'static, T>);

impl<T> Request<T> {
    pub(crate) fn new(outcome: impl Future<Output = T> + Send + 'static) -> Self {
        Self(Box::pin(outcome))
    }
}

impl<T> Future for Request<T> {
    type Output = T;

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<T> {
        ready!(budget::poll_proceed(cx));
        self.0.as_mut().poll(cx)
    }
}

impl<T> fmt::Debug for Request<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Request").finish_non_exhaustive()
    }
}
