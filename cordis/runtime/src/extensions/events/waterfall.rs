//! Listeners that wrap one another.

use std::{
    fmt,
    future::poll_fn,
    sync::{Arc, Weak},
    task::Poll,
    vec,
};

use futures_util::{FutureExt, future::BoxFuture, task::AtomicWaker};

use crate::{
    activation::{budget, resource::Owned},
    extensions::events::{
        Waterfall,
        call::Call,
        error::Cancelled,
        listener::{Listener, OnWaterfall, admit},
    },
    model::error::Result,
    support::{
        on_drop::OnDrop,
        sync::{AtomicBool, Ordering},
    },
};

/// The rest of a [`waterfall`](crate::Scope::waterfall). A listener runs it at most once, or drops
/// it to answer in its place.
pub struct Next<E: Waterfall> {
    listeners: vec::IntoIter<Weak<Owned<Listener<OnWaterfall<E>>>>>,
    last: Last<E, E::Output>,
    cancellation: Arc<Cancellation>,
}

type Last<E, T> = Box<dyn FnOnce(E) -> BoxFuture<'static, Result<T>> + Send>;

impl<E: Waterfall> Next<E> {
    pub(super) fn new<F: Future<Output = Result<E::Output>> + Send + 'static>(
        listeners: Vec<Weak<Owned<Listener<OnWaterfall<E>>>>>,
        last: impl FnOnce(E) -> F + Send + 'static,
    ) -> Self {
        let last = Box::new(|event| last(event).boxed());
        Self { listeners: listeners.into_iter(), last, cancellation: Arc::default() }
    }

    /// Passes `event` on to the remaining listeners and the final step.
    ///
    /// # Cancel safety
    ///
    /// As for [`waterfall`](crate::Scope::waterfall): the listeners that have started go on, and the rest
    /// is cancelled.
    pub async fn run(mut self, event: E) -> Result<E::Output> {
        budget::proceed().await;
        if self.cancellation.is_set() {
            return Err(Cancelled.into());
        }
        let Some(listener) = self.listeners.find_map(|listener| admit(&listener)) else {
            return self.cancellation.unless_set((self.last)(event)).await;
        };
        let cancellation = Arc::clone(&self.cancellation);
        let guard = OnDrop::new(move || cancellation.set());
        let pending = Call::begin(listener, (), |handler| handler.0(event, self)).run();
        let answer = pending.answer().await;
        guard.disarm();
        answer.map_err(|failure| failure.error)
    }
}

/// Set when anyone stops waiting for the rest of a waterfall.
#[derive(Default)]
struct Cancellation {
    /// `Release` and `Acquire`, with the waker registered before the read, so no wake-up is lost.
    is_set: AtomicBool,
    last_step: AtomicWaker,
}

impl Cancellation {
    fn set(&self) {
        self.is_set.store(true, Ordering::Release);
        self.last_step.wake();
    }

    fn is_set(&self) -> bool {
        self.is_set.load(Ordering::Acquire)
    }

    /// The final step is the dispatcher's code, so it must not go on without the dispatcher.
    async fn unless_set<T>(&self, mut last_step: BoxFuture<'static, Result<T>>) -> Result<T> {
        poll_fn(|cx| {
            self.last_step.register(cx.waker());
            if self.is_set() {
                Poll::Ready(Err(Cancelled.into()))
            } else {
                last_step.poll_unpin(cx)
            }
        })
        .await
    }
}

impl<E: Waterfall> fmt::Debug for Next<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Next").field("listeners", &self.listeners.len()).finish_non_exhaustive()
    }
}
