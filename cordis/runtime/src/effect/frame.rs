//! The first half of a state machine: running its body, and reporting how that ended.

use std::{
    fmt,
    marker::PhantomData,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
};

use super::{
    inverses::{Inverse, Inverses},
    unload::{Loaded, teardown},
};
use crate::{
    Error, Inactive, Result, Scope,
    engine::machine::Machine,
    scope::owner::{Flag, Owner},
    service::provide::Provisions,
    unwind::Caught,
};

/// The right to run a body once. See [`Effect`](crate::Effect).
pub struct Frame<T> {
    owner: Arc<Owner>,
    output: PhantomData<fn(T)>,
}

impl<T> Frame<T> {
    pub(crate) fn new(scope: &Scope) -> Self {
        Self { owner: Arc::clone(&scope.owner), output: PhantomData }
    }

    /// Makes an empty stack of inverses.
    pub fn inverses<I: Inverse>(&self) -> Inverses<I> {
        inverses(self)
    }

    /// Runs `body` until it returns, panics, or reaches a boundary after its owner began to leave.
    pub fn load<F: Future<Output = Result<T>>>(self, body: F) -> impl Future<Output = Loaded>
    where
        T: Send + 'static,
    {
        load_effect(self, body)
    }
}

impl<T> fmt::Debug for Frame<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Frame").field(&self.owner.fiber.name()).finish()
    }
}

/// [`Frame::inverses`] with room in the frame for `N` of them.
pub fn inverses<T, I, const N: usize>(frame: &Frame<T>) -> Inverses<I, N> {
    Inverses::new(Arc::clone(&frame.owner))
}

/// [`Frame::load`] with a named type, which keeps a layer out of errors about `Send`.
pub fn load_effect<T, F: Future<Output = Result<T>>>(frame: Frame<T>, body: F) -> Load<F, ToSetup> {
    Load { owner: Some(frame.owner), body: Caught::new(body), deliver: PhantomData }
}

/// The same for the body of a component.
pub fn load_component<F>(frame: Frame<Provisions>, body: F) -> Load<F, ToDependents>
where
    F: Future<Output = Result<Provisions>>,
{
    Load { owner: Some(frame.owner), body: Caught::new(body), deliver: PhantomData }
}

/// Where the value of a body goes.
trait Deliver<T> {
    fn deliver(owner: &Owner, value: T);
}

pub enum ToSetup {}

impl<T: Send + 'static> Deliver<T> for ToSetup {
    fn deliver(owner: &Owner, value: T) {
        owner.reply(Ok(Box::new(value)));
    }
}

pub enum ToDependents {}

impl Deliver<Provisions> for ToDependents {
    fn deliver(owner: &Owner, provisions: Provisions) {
        owner.provide(provisions);
    }
}

pin_project_lite::pin_project! {
    /// Not an `async fn`, which would hold the body twice.
    pub struct Load<F, D> {
        owner: Option<Arc<Owner>>,
        #[pin]
        body: Caught<F>,
        deliver: PhantomData<D>,
    }
}

impl<T, F: Future<Output = Result<T>>, D: Deliver<T>> Future for Load<F, D> {
    type Output = Loaded;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Loaded> {
        let mut this = self.project();
        let polled = this.body.as_mut().poll(cx);
        let Some(owner) = this.owner.take_if(|owner| polled.is_ready() || owner.has(Flag::Stopped))
        else {
            return Poll::Pending;
        };
        match polled {
            Poll::Ready(Ok(value)) => {
                owner.set(Flag::Landed);
                D::deliver(&owner, value);
            }
            Poll::Ready(Err(error)) => fail(&owner, error),
            Poll::Pending => {
                fail(&owner, this.body.stop().err().unwrap_or_else(|| Inactive.into()))
            }
        }
        Poll::Ready(Loaded)
    }
}

/// Reports that a body did not finish.
fn fail(owner: &Arc<Owner>, error: Error) {
    if owner.set(Flag::Landed) {
        return owner.report(owner.declared_at(), error);
    }
    if owner.nested.is_some() {
        return owner.fail_effect(error);
    }
    let name = owner.fiber.manifest.name;
    if error.is::<crate::NotReady>() {
        tracing::debug!("`{name}` is not ready: {error}");
    } else if !owner.is_leaving() {
        tracing::error!("`{name}` failed: {error:#}");
    } else if !error.is_refusal() {
        tracing::warn!("`{name}` gave up a load that was no longer wanted: {error:#}");
    }
    owner.fiber.engine.apply(|graph| graph.land(&owner.fiber, Err(error)));
}

/// Stands in for a machine that could not be started, or that panicked outside its body.
pub(crate) fn salvage(owner: &Arc<Owner>, error: Error) -> Machine {
    fail(owner, error);
    teardown(owner)
}
