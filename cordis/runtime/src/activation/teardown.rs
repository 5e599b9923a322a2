//! The second half of a machine: parking until it must go, and then undoing.

use std::{
    panic::Location,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, Waker, ready},
};

use futures_util::future::BoxFuture;

use crate::{
    activation::{
        Activation, current,
        inverses::{Deferred, Inverse, Inverses, NoInverse},
        machine::Machine,
    },
    engine::job::Job,
    model::{
        error::Result,
        unwind::{Caught, catch},
    },
};

/// Proof that the body is over. See [`Effect`](crate::effects::Effect).
#[derive(Debug)]
#[must_use = "call `unload`"]
#[non_exhaustive]
pub struct Loaded;

/// Proof that every inverse has run. See [`Effect`](crate::effects::Effect).
#[derive(Debug)]
#[non_exhaustive]
pub struct Unloaded;

impl Loaded {
    /// Waits until the effect must go, then runs `inverses` and undoes what was made through its
    /// scope, newest first.
    ///
    /// Await it directly. The runtime resumes it without a waker, so `select!` and the like would
    /// not be woken while it waits.
    ///
    /// # Cancel safety
    ///
    /// It is not cancel safe: dropping it drops the inverses without running them.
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
        let is_parked = matches!(this.doing.as_mut().project(), DoingProjection::Parked);
        let activation = current::with_machine(|activation, mailbox| {
            if let Some(listing) = &mut mailbox.listing {
                listing.extend(this.inverses.list());
                return None;
            }
            mailbox.wants_to_park = is_parked && !activation.state.get().is_undoing();
            (!mailbox.wants_to_park).then(|| Arc::clone(activation))
        });
        let Some(activation) = activation.flatten() else { return Poll::Pending };
        loop {
            match this.doing.as_mut().project() {
                DoingProjection::Parked => {}
                DoingProjection::Records { ending } => ready!(ending.as_mut().poll(cx)),
                DoingProjection::Inverse { future, at } => {
                    if let Err(error) = ready!(future.poll(cx)) {
                        activation.report(at, error);
                    }
                }
            }
            // The records that are newer than the next inverse go before it.
            if let Some(ending) = activation.undo_records_after(this.inverses.newest()) {
                this.doing.set(Doing::Records { ending });
                continue;
            }
            let Some((inverse, at)) = this.inverses.pop() else { return Poll::Ready(Unloaded) };
            match catch(|| (this.undo)(inverse)) {
                Ok(future) => this.doing.set(Doing::Inverse { future: Caught::new(future), at }),
                Err(panic) => {
                    activation.report(at, panic);
                    this.doing.set(Doing::Parked);
                }
            }
        }
    }
}

impl Activation {
    /// Lists the inverses in its frame, oldest first, if its machine is parked.
    ///
    /// Asking the machine saves every `defer!` from keeping a second record for the rare snapshot.
    pub(crate) fn list_inverses(self: &Arc<Self>) -> Vec<Deferred> {
        let Some(mut machine) = self.state.unpark() else { return Vec::new() };
        let (_still_parked, mailbox) = current::enter_machine(self, || {
            current::with_machine(|_, mailbox| mailbox.listing = Some(Vec::new()));
            machine.as_mut().poll(&mut Context::from_waker(Waker::noop()))
        });
        if let Some(machine) = self.state.park(machine) {
            self.engine().schedule(Job::Resume { activation: Arc::clone(self), machine });
        }
        mailbox.listing.unwrap_or_default()
    }
}

/// A machine with no body: it only undoes the activation's records.
pub(crate) fn records_only() -> Machine {
    let mut none = Inverses::<NoInverse, 0>::new();
    Box::pin(async move { Loaded.unload(&mut none).await })
}
