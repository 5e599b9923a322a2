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
        failures::TimedOut,
        provided::Provisions,
        unwind::catch,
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
        load_effect(self, body, |result| result)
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
///
/// `convert` makes a result of whatever the body returns. An async block around the body could do the
/// same, but would hold a second copy of all that the body borrows.
pub fn load_effect<T, F: Future, C: FnOnce(F::Output) -> Result<T>>(
    _: Frame<T>,
    body: F,
    convert: C,
) -> Load<F, C, ToSetup> {
    Load { body: Some(body), convert: Some(convert), receiver: PhantomData }
}

/// The same for the body of a component.
pub fn load_component<F: Future, C: FnOnce(F::Output) -> Result<Provisions>>(
    _: Frame<Provisions>,
    body: F,
    convert: C,
) -> Load<F, C, ToDependents> {
    Load { body: Some(body), convert: Some(convert), receiver: PhantomData }
}

/// How a body ended.
pub(super) enum BodyOutcome {
    /// A component's body returned its services.
    Provided(Provisions),
    /// An effect's body returned a value.
    Returned(Box<dyn Any + Send>),
    Failed(Error),
    /// It has reached a boundary while leaving.
    Stopped,
    TimedOut(TimedOut),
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
    pub struct Load<F, C, R> {
        #[pin]
        body: Option<F>,
        convert: Option<C>,
        receiver: PhantomData<R>,
    }
}

impl<T, F: Future, C: FnOnce(F::Output) -> Result<T>, R: Receiver<T>> Future for Load<F, C, R> {
    type Output = Loaded;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Loaded> {
        let mut this = self.project();
        let Some(body) = this.body.as_mut().as_pin_mut() else { return Poll::Pending };
        let polled = catch(|| match body.poll(cx) {
            Poll::Ready(returned) => this.convert.take().map(|convert| convert(returned)),
            Poll::Pending => None,
        });
        let result = match polled {
            Ok(Some(result)) => result.map_err(BodyOutcome::Failed),
            Ok(None) => match reason_to_stop() {
                Some(outcome) => Err(outcome),
                None => return Poll::Pending,
            },
            Err(panic) => Err(BodyOutcome::Failed(panic)),
        };
        // A body that was stopped still has its variables, whose destructors may panic.
        let dropped = catch(|| {
            this.body.set(None);
            *this.convert = None;
        });
        let outcome = match (result, dropped) {
            (Err(BodyOutcome::Failed(error)), _) | (_, Err(error)) => {
                Some(BodyOutcome::Failed(error))
            }
            (Ok(value), Ok(())) => R::outcome(value),
            (Err(stopped), Ok(())) => Some(stopped),
        };
        end_body(outcome.map(|outcome| Box::new(Letter::Outcome(outcome))));
        Poll::Ready(Loaded)
    }
}

fn reason_to_stop() -> Option<BodyOutcome> {
    current::with_machine(|_, mailbox| {
        if mailbox.is_stopped {
            return Some(BodyOutcome::Stopped);
        }
        mailbox.take_overdue().map(BodyOutcome::TimedOut)
    })?
}

fn end_body(letter: Option<Box<Letter>>) {
    current::with_machine(|activation, mailbox| {
        activation.state.end_body();
        mailbox.has_body_ended = true;
        mailbox.letter = letter;
    });
}
