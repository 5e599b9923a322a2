//! The first half of a machine: running its body, and saying how that ended.

use std::{
    any::{Any, TypeId},
    fmt,
    marker::PhantomData,
    pin::Pin,
    task::{Context, Poll},
};

use crate::{
    activation::{
        current::{self, Letter},
        inverses::{Inverse, Inverses},
        teardown::Loaded,
    },
    model::{
        error::{Error, Result},
        failures::Inactive,
        provided::Provisions,
        unwind::Caught,
    },
};

/// The right to run a body once. See [`Effect`](crate::effects::Effect).
pub struct Frame<T>(PhantomData<fn(T)>);

impl<T> Frame<T> {
    pub(crate) fn new() -> Self {
        Self(PhantomData)
    }

    /// Makes an empty stack of inverses.
    pub fn inverses<I: Inverse>(&self) -> Inverses<I> {
        inverses(self)
    }

    /// Runs `body` until it returns, panics, or reaches a boundary after its owner began to leave.
    ///
    /// Await it in the future that [`Effect::run`](crate::effects::Effect::run) returns.
    ///
    /// # Cancel safety
    ///
    /// It is not cancel safe: dropping it drops the step in flight, whose inverse is then lost.
    pub fn load<F: Future<Output = Result<T>>>(self, body: F) -> impl Future<Output = Loaded>
    where
        T: Send + 'static,
    {
        load_effect(self, body)
    }
}

impl<T> fmt::Debug for Frame<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Frame").finish_non_exhaustive()
    }
}

/// [`Frame::inverses`] with room in the frame for `N` of them.
pub fn inverses<T, I, const N: usize>(_: &Frame<T>) -> Inverses<I, N> {
    Inverses::new()
}

/// [`Frame::load`] with a named type, which keeps a layer out of errors about `Send`.
pub fn load_effect<T, F: Future<Output = Result<T>>>(_: Frame<T>, body: F) -> Load<F, ToSetup> {
    Load { body: Caught::new(body), receiver: PhantomData }
}

/// The same for the body of a component.
pub fn load_component<F>(_: Frame<Provisions>, body: F) -> Load<F, ToDependents>
where
    F: Future<Output = Result<Provisions>>,
{
    Load { body: Caught::new(body), receiver: PhantomData }
}

/// How a body ended.
pub(super) enum BodyOutcome {
    /// A component's body returned its services.
    Provided(Provisions),
    /// An effect's body returned a value.
    Returned(Box<dyn Any + Send>),
    Failed(Error),
}

/// Who gets the value of a body.
trait Receiver<T> {
    /// `None` if there is nothing to pass on.
    fn outcome(value: T) -> Option<BodyOutcome>;
}

pub enum ToSetup {}

impl<T: Send + 'static> Receiver<T> for ToSetup {
    fn outcome(value: T) -> Option<BodyOutcome> {
        (TypeId::of::<T>() != TypeId::of::<()>()).then(|| BodyOutcome::Returned(Box::new(value)))
    }
}

pub enum ToDependents {}

impl Receiver<Provisions> for ToDependents {
    #[inline]
    fn outcome(provisions: Provisions) -> Option<BodyOutcome> {
        (!provisions.0.is_empty()).then(|| BodyOutcome::Provided(provisions))
    }
}

pin_project_lite::pin_project! {
    /// Not an `async fn`, which would hold the body twice.
    pub struct Load<F, R> {
        #[pin]
        body: Caught<F>,
        receiver: PhantomData<R>,
    }
}

impl<T, F: Future<Output = Result<T>>, R: Receiver<T>> Future for Load<F, R> {
    type Output = Loaded;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Loaded> {
        let mut body = self.project().body;
        let outcome = match body.as_mut().poll(cx) {
            Poll::Ready(Ok(value)) => R::outcome(value),
            Poll::Ready(Err(error)) => Some(BodyOutcome::Failed(error)),
            Poll::Pending if is_stopped() => {
                let panic = body.stop().err();
                Some(BodyOutcome::Failed(panic.unwrap_or_else(|| Inactive.into())))
            }
            Poll::Pending => return Poll::Pending,
        };
        end_body(outcome.map(|outcome| Box::new(Letter::Outcome(outcome))));
        Poll::Ready(Loaded)
    }
}

fn is_stopped() -> bool {
    current::with_machine(|_, mailbox| mailbox.is_stopped).unwrap_or(false)
}

fn end_body(letter: Option<Box<Letter>>) {
    current::with_machine(|activation, mailbox| {
        activation.state.end_body();
        mailbox.has_body_ended = true;
        mailbox.letter = letter;
    });
}
