use std::{fmt, sync::Arc, vec};

use futures_util::{FutureExt, future::BoxFuture};

use crate::{
    extensions::events::{
        Waterfall,
        dispatch::Audience,
        listener::{Listener, OnWaterfall, admit},
    },
    model::error::Result,
};

/// The rest of a [`waterfall`](crate::Scope::waterfall). A listener runs it at most once, or drops
/// it to answer in its place.
pub struct Next<E: Waterfall> {
    listeners: vec::IntoIter<Arc<Listener<OnWaterfall<E>>>>,
    audience: Audience,
    last: Last<E, E::Output>,
}

type Last<E, T> = Box<dyn FnOnce(E) -> BoxFuture<'static, Result<T>> + Send>;

impl<E: Waterfall> Next<E> {
    pub(super) fn new<F: Future<Output = Result<E::Output>> + Send + 'static>(
        listeners: Vec<Arc<Listener<OnWaterfall<E>>>>,
        audience: Audience,
        last: impl FnOnce(E) -> F + Send + 'static,
    ) -> Self {
        let last = Box::new(|event| last(event).boxed());
        Self { listeners: listeners.into_iter(), audience, last }
    }

    /// Passes `event` on to the remaining listeners and the final step.
    pub async fn run(mut self, event: E) -> Result<E::Output> {
        match self.listeners.find_map(|listener| admit(listener, &self.audience)) {
            Some(listener) => listener.call_async(|| listener.handler.0(event, self)).await,
            None => (self.last)(event).await,
        }
    }
}

impl<E: Waterfall> fmt::Debug for Next<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Next").field("listeners", &self.listeners.len()).finish_non_exhaustive()
    }
}
