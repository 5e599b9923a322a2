//! The protocol between a state machine and the runtime: load, park, unload.

use std::{
    cell::RefCell,
    fmt,
    future::poll_fn,
    panic::Location,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, Waker},
};

use super::inverses::{Entry, Inverse, Inverses};
use crate::{
    Error, Inactive, Result, Scope,
    engine::{job::Job, machine::Machine},
    ledger::Seq,
    scope::owner::{Flag, Owner, Step},
    service::provide::Provisions,
    unwind::{Caught, catch},
};

/// The right to run a body once. See [`Effect`](crate::Effect).
pub struct Frame<T> {
    owner: Arc<Owner>,
    deliver: fn(&Arc<Owner>, T),
}

impl Frame<Provisions> {
    pub(crate) fn of_activation(scope: &Scope) -> Self {
        Self::new(scope, |owner, provisions| owner.provide(provisions))
    }
}

impl<T> Frame<T> {
    pub(super) fn new(scope: &Scope, deliver: fn(&Arc<Owner>, T)) -> Self {
        Self { owner: Arc::clone(&scope.owner), deliver }
    }

    /// Makes an empty stack of inverses.
    pub fn inverses<I: Inverse>(&self) -> Inverses<I> {
        inverses(self)
    }

    /// Runs `body` until it returns, panics, or reaches a boundary after its owner began to leave.
    pub fn load<F: Future<Output = Result<T>>>(self, body: F) -> impl Future<Output = Loaded> {
        load(self, body)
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
pub fn load<T, F: Future<Output = Result<T>>>(frame: Frame<T>, body: F) -> Load<T, F> {
    Load { frame: Some(frame), body: Caught::new(body) }
}

pin_project_lite::pin_project! {
    /// Not an `async fn`, which would hold the body twice.
    pub struct Load<T, F> {
        frame: Option<Frame<T>>,
        #[pin]
        body: Caught<F>,
    }
}

impl<T, F: Future<Output = Result<T>>> Future for Load<T, F> {
    type Output = Loaded;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Loaded> {
        let mut this = self.project();
        let polled = this.body.as_mut().poll(cx);
        let is_over = |frame: &mut Frame<T>| polled.is_ready() || frame.owner.has(Flag::Stopped);
        let Some(Frame { owner, deliver }) = this.frame.take_if(is_over) else {
            return Poll::Pending;
        };
        match polled {
            Poll::Ready(Ok(value)) => {
                owner.set(Flag::Landed);
                deliver(&owner, value);
            }
            Poll::Ready(Err(error)) => fail(&owner, error),
            Poll::Pending => fail(&owner, this.body.stop().err().unwrap_or(Inactive.into())),
        }
        Poll::Ready(Loaded(owner))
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
    if !owner.is_leaving() {
        tracing::error!("`{name}` failed: {error:#}");
    } else if !error.is_refusal() {
        tracing::warn!("`{name}` gave up a load that was no longer wanted: {error:#}");
    }
    owner.fiber.engine.apply(|graph| graph.land(&owner.fiber, Err(error)));
}

/// Proof that the body is over. See [`Effect`](crate::Effect).
#[must_use = "call `unload`"]
pub struct Loaded(Arc<Owner>);

/// Proof that every inverse has run. See [`Effect`](crate::Effect).
#[derive(Debug)]
#[non_exhaustive]
pub struct Unloaded;

impl Loaded {
    /// Waits until the effect must go, then runs `inverses` and undoes what was made through its
    /// scope, newest first.
    ///
    /// Await it directly. The runtime resumes it without a waker, so `select!` and the like would
    /// not be woken while it waits.
    #[expect(clippy::manual_async_fn, reason = "an `async fn` would store each argument twice")]
    pub fn unload<I: Inverse, const N: usize>(
        self,
        inverses: &mut Inverses<I, N>,
    ) -> impl Future<Output = Unloaded> {
        async move {
            let Self(owner) = &self;
            let waiting = &mut *inverses;
            poll_fn(move |_| park(owner, waiting)).await;
            loop {
                let (mark, at) = inverses.newest().unzip();
                // Boxed, so that the frames that never wait here do not pay for it.
                while let Some(ending) = owner
                    .undo_records(mark.unwrap_or(0), at.map(Step::Inverse))
                    .map(|ending| Box::pin(ending.wait(owner)))
                {
                    ending.await;
                }
                let (at, undo) = match inverses.pop() {
                    Some(Entry { inverse, at, .. }) => (at, catch(|| inverse.undo())),
                    None => return Unloaded,
                };
                let undone = match undo {
                    Ok(undo) => Caught::new(undo),
                    Err(panic) => {
                        owner.report(at, panic);
                        continue;
                    }
                };
                if let Err(error) = undone.await {
                    owner.report(at, error);
                }
            }
        }
    }
}

impl fmt::Debug for Loaded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Loaded").field(&self.0.fiber.name()).finish()
    }
}

fn park<I, const N: usize>(owner: &Owner, inverses: &Inverses<I, N>) -> Poll<()> {
    let asked = CENSUS.with(|census| census.borrow_mut().as_mut().map(|list| inverses.list(list)));
    if asked.is_none() && owner.has(Flag::Released) {
        return Poll::Ready(());
    }
    owner.set(Flag::Parking);
    Poll::Pending
}

/// Where an inverse was deferred, and the first record that is newer.
pub(crate) type Deferred = (Seq, &'static Location<'static>);

crate::sync::thread_local! {
    /// Set while a parked machine is polled only to list its inverses.
    static CENSUS: RefCell<Option<Vec<Deferred>>> = const { RefCell::new(None) };
}

impl Owner {
    /// Lists the inverses in its frame, oldest first, if its machine is parked.
    ///
    /// Asking the machine saves every `defer!` from keeping a second record for the rare snapshot.
    pub(crate) fn deferred(self: &Arc<Self>) -> Vec<Deferred> {
        let Some(mut machine) = self.unpark() else { return Vec::new() };
        CENSUS.with(|census| census.replace(Some(Vec::new())));
        let _still_parked = machine.as_mut().poll(&mut Context::from_waker(Waker::noop()));
        let deferred = CENSUS.with(RefCell::take).unwrap_or_default();
        if let Some(machine) = self.park(machine) {
            let resume = Job::Resume { owner: Arc::clone(self), machine };
            self.fiber.engine.apply(|graph| graph.schedule(resume));
        }
        deferred
    }

    pub(crate) fn has_landed(&self) -> bool {
        self.has(Flag::Landed)
    }

    pub(crate) fn declared_at(&self) -> &'static Location<'static> {
        self.nested.as_ref().map_or(self.fiber.manifest.location, |nested| nested.at)
    }
}

/// A machine with no body: it only undoes the owner's records.
pub(crate) fn teardown(owner: &Arc<Owner>) -> Machine {
    let owner = Arc::clone(owner);
    Box::pin(async move {
        let mut none = Inverses::<super::inverses::NoInverse, 0>::new(Arc::clone(&owner));
        Loaded(owner).unload(&mut none).await
    })
}

/// Stands in for a machine that could not be started, or that panicked outside its body.
pub(crate) fn salvage(owner: &Arc<Owner>, error: Error) -> Machine {
    fail(owner, error);
    teardown(owner)
}
