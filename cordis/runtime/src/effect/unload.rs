//! The second half of a state machine: parking until it must go, and then undoing.

use std::{
    cell::RefCell,
    panic::Location,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, Waker, ready},
};

use futures_util::future::BoxFuture;

use super::inverses::{Entry, Inverse, Inverses, NoInverse};
use crate::{
    Result,
    engine::{job::Job, machine::Machine},
    ledger::Seq,
    scope::owner::{Flag, Owner, Step},
    unwind::{Caught, catch},
};

/// Proof that the body is over. See [`Effect`](crate::Effect).
#[derive(Debug)]
#[must_use = "call `unload`"]
#[non_exhaustive]
pub struct Loaded;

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
    pub fn unload<I: Inverse, const N: usize>(
        self,
        inverses: &mut Inverses<I, N>,
    ) -> impl Future<Output = Unloaded> {
        Unload { inverses, undo: I::undo, doing: Doing::Parked }
    }
}

pin_project_lite::pin_project! {
    /// Written out because it is in every frame, and as an async block it is twice the size.
    struct Unload<'a, S, U, F> {
        inverses: &'a mut S,
        // `I::undo`, whose future has no name.
        undo: U,
        #[pin]
        doing: Doing<F>,
    }
}

pin_project_lite::pin_project! {
    #[project = DoingProjection]
    enum Doing<F> {
        Parked,
        Records { ending: BoxFuture<'static, ()> },
        Inverse { #[pin] future: Caught<F>, at: &'static Location<'static> },
    }
}

impl<I, const N: usize, U: Fn(I) -> F, F: Future<Output = Result<()>>> Future
    for Unload<'_, Inverses<I, N>, U, F>
{
    type Output = Unloaded;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Unloaded> {
        let mut this = self.project();
        loop {
            match this.doing.as_mut().project() {
                DoingProjection::Parked => ready!(park(this.inverses)),
                DoingProjection::Records { ending } => ready!(ending.as_mut().poll(cx)),
                DoingProjection::Inverse { future, at } => {
                    if let Err(error) = ready!(future.poll(cx)) {
                        this.inverses.owner.report(at, error);
                    }
                }
            }
            let (mark, at) = this.inverses.newest().unzip();
            let ending = this.inverses.owner.undo_records(mark.unwrap_or(0), at.map(Step::Inverse));
            this.doing.set(if let Some(ending) = ending {
                Doing::Records { ending }
            } else if let Some(Entry { inverse, at, .. }) = this.inverses.pop() {
                match catch(|| (this.undo)(inverse)) {
                    Ok(future) => Doing::Inverse { future: Caught::new(future), at },
                    Err(panic) => {
                        this.inverses.owner.report(at, panic);
                        Doing::Parked
                    }
                }
            } else {
                return Poll::Ready(Unloaded);
            });
        }
    }
}

fn park<I, const N: usize>(inverses: &Inverses<I, N>) -> Poll<()> {
    let asked = CENSUS.with(|census| census.borrow_mut().as_mut().map(|list| inverses.list(list)));
    if asked.is_none() && inverses.owner.has(Flag::Released) {
        return Poll::Ready(());
    }
    inverses.owner.set(Flag::Parking);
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
}

/// A machine with no body: it only undoes the owner's records.
pub(crate) fn teardown(owner: &Arc<Owner>) -> Machine {
    let mut none = Inverses::<NoInverse, 0>::new(Arc::clone(owner));
    Box::pin(async move { Loaded.unload(&mut none).await })
}
