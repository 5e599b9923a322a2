//! One call of an async listener, which runs to its end whatever becomes of the dispatcher.
//!
//! It is polled once where it starts. If it has to wait it moves to a task of its own, and the
//! dispatcher only waits for the answer. Nothing but a time limit on its owner's unloading drops it.

use std::{
    future::poll_fn,
    pin::{Pin, pin},
    sync::Arc,
    task::{Context, Poll, Waker},
};

use futures_util::future::{BoxFuture, Either, select};
use tokio::sync::oneshot;

use crate::{
    activation::{
        current::{self, Awaiters, Role},
        resource::InUse,
    },
    extensions::events::{
        error::{Cancelled, ListenerFailure},
        listener::{Handler, Listener},
    },
    model::{
        error::Result,
        failures::Inactive,
        state::FiberName,
        unwind::{Caught, catch, discard, log},
    },
};

/// A call that has begun. `Done` is dropped once the listener's future has been.
pub(super) struct Call<H, T, Done = ()> {
    future: Caught<BoxFuture<'static, Result<T>>>,
    _done: Done,
    /// Last, so that the listener's owner waits for the destructors of the others.
    listener: InUse<Listener<H>>,
}

impl<H: Handler, T: Send + 'static, Done: Send + 'static> Call<H, T, Done> {
    /// Calls the listener's closure, which gives the future.
    pub(super) fn begin(
        listener: InUse<Listener<H>>,
        done: Done,
        call: impl FnOnce(&H) -> BoxFuture<'static, Result<T>>,
    ) -> Self {
        let role = Role::Listener(listener.position);
        let future = current::enter(&listener.owner, role, None, || {
            let _tokio = listener.owner.engine().executor.enter();
            catch(|| call(&listener.handler))
        });
        let future = future.unwrap_or_else(|panic| Box::pin(std::future::ready(Err(panic))));
        Self { future: Caught::new(future), _done: done, listener }
    }

    /// If this is pending, the next poll registers a real waker with whatever the call waits for.
    pub(super) fn poll_once(&mut self, reply: Option<&ReplyTo<T>>) -> Poll<Answer<T>> {
        // The dispatcher may be on a thread that is not tokio's.
        let engine = Arc::clone(self.listener.owner.engine());
        let _tokio = engine.executor.enter();
        let awaited_by = reply.and_then(|reply| reply.awaiters.clone());
        self.poll(awaited_by, &mut Context::from_waker(Waker::noop()))
    }

    fn poll(&mut self, awaited_by: Option<Arc<Awaiters>>, cx: &mut Context<'_>) -> Poll<Answer<T>> {
        let Self { future, listener, .. } = self;
        let role = Role::Listener(listener.position);
        let polled =
            current::enter(&listener.owner, role, awaited_by, || Pin::new(future).poll(cx));
        polled.map(|result| Answer(Some(result.map_err(|error| listener.blame(error)))))
    }

    /// Goes on in a task of its own.
    pub(super) fn detach(mut self, reply: Option<ReplyTo<T>>) {
        let executor = self.listener.owner.engine().executor.clone();
        executor.spawn(async move {
            let awaited_by = reply.as_ref().and_then(|reply| reply.awaiters.clone());
            let cancelled = self.listener.cancelled();
            let running = poll_fn(|cx| self.poll(awaited_by.clone(), cx));
            let answered = match select(pin!(running), pin!(cancelled)).await {
                Either::Left((answer, _)) => Some(answer),
                Either::Right(_) => None,
            };
            let answer = answered.unwrap_or_else(|| self.stop());
            self.finish(answer, reply);
        });
    }

    /// Drops the listener's future, which has passed its owner's time limit.
    fn stop(&mut self) -> Answer<T> {
        let Self { future, listener, .. } = self;
        let role = Role::Listener(listener.position);
        let stopped = current::enter(&listener.owner, role, None, || Pin::new(future).stop());
        let error = stopped.err().unwrap_or_else(|| Inactive.into());
        Answer(Some(Err(listener.blame(error))))
    }

    pub(super) fn finish(self, answer: Answer<T>, reply: Option<ReplyTo<T>>) {
        match reply {
            Some(reply) => {
                // A dispatcher that has its answer may count on the listener being free.
                drop(self);
                let _unread = reply.sender.send(answer);
            }
            // The failure is logged before the listener's owner can finish leaving.
            None => drop(answer),
        }
    }

    /// Runs it for a dispatcher that awaits the answer.
    pub(super) fn run(mut self) -> Pending<T> {
        // Each listener of a waterfall calls the next, so a long one is spread over tasks.
        if !current::is_deep()
            && let Poll::Ready(answer) = self.poll_once(None)
        {
            return Pending::Answered(answer);
        }
        let (reply, pending) = reply_channel(self.listener.owner.fiber.name());
        self.detach(Some(reply));
        pending
    }
}

/// What a listener returned. A failure that nobody reads is logged.
pub(super) struct Answer<T>(Option<Result<T, ListenerFailure>>);

impl<T> Drop for Answer<T> {
    fn drop(&mut self) {
        let Some(unread) = self.0.take() else { return };
        if let Err(failure) = &unread
            && !failure.error.is_refusal()
            && !failure.error.is::<Cancelled>()
        {
            log(|| tracing::error!("{failure}"));
        }
        discard(unread);
    }
}

/// The listener's end of the way to the dispatcher.
pub(super) struct ReplyTo<T> {
    sender: oneshot::Sender<Answer<T>>,
    awaiters: Option<Arc<Awaiters>>,
}

/// The dispatcher's end.
pub(super) enum Pending<T> {
    Answered(Answer<T>),
    Elsewhere {
        fiber: FiberName,
        receiver: oneshot::Receiver<Answer<T>>,
        _waiting: StopWaitingOnDrop,
    },
}

pub(super) struct StopWaitingOnDrop(Option<Arc<Awaiters>>);

impl Drop for StopWaitingOnDrop {
    fn drop(&mut self) {
        if let Some(awaiters) = &self.0 {
            awaiters.stop_waiting();
        }
    }
}

/// For the calling code to await a listener of `fiber`.
pub(super) fn reply_channel<T>(fiber: FiberName) -> (ReplyTo<T>, Pending<T>) {
    let (sender, receiver) = oneshot::channel();
    let awaiters = Awaiters::capture();
    let _waiting = StopWaitingOnDrop(awaiters.clone());
    (ReplyTo { sender, awaiters }, Pending::Elsewhere { fiber, receiver, _waiting })
}

impl<T> Pending<T> {
    pub(super) async fn answer(self) -> Result<T, ListenerFailure> {
        let mut answer = match self {
            Self::Answered(answer) => answer,
            // The sender goes unused only when tokio shuts down.
            Self::Elsewhere { fiber, receiver, _waiting } => {
                receiver.await.map_err(|_| ListenerFailure { fiber, error: Inactive.into() })?
            }
        };
        answer.0.take().expect("an answer is read once")
    }
}
