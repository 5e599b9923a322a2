//! The second half of a machine: parking until it must go, and then undoing.

use std::{
    panic::Location,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, Waker},
};

use futures_util::future::BoxFuture;

use crate::{
    activation::{
        Activation,
        budget::{STEPS_PER_POLL, poll_yield},
        current::{self, Letter},
        inverses::{Deferred, Inverse, Inverses, NoInverse},
        machine::Machine,
        records::Record,
    },
    engine::job::{Job, Work},
    model::{
        error::Result,
        failures::TimedOut,
        unwind::{Caught, catch},
    },
    support::ordered_list::Position,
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
        Unload { inverses, undo: I::undo, doing: Doing::Nothing }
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
        Nothing,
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
        let activation = current::with_machine(|activation, mailbox| {
            if let Some(Letter::Inverses(list)) = mailbox.letter.as_deref_mut() {
                list.extend(this.inverses.list());
                return None;
            }
            mailbox.wants_to_park = !activation.state.get().is_undoing();
            (!mailbox.wants_to_park).then(|| Arc::clone(activation))
        });
        let Some(activation) = activation.flatten() else { return Poll::Pending };
        for steps_taken in 0..STEPS_PER_POLL {
            let is_new_step = steps_taken > 0;
            match this.doing.as_mut().project() {
                DoingProjection::Nothing => {}
                DoingProjection::Records { ending } => {
                    if ending.as_mut().poll(cx).is_pending() {
                        note_wait(is_new_step);
                        return Poll::Pending;
                    }
                }
                DoingProjection::Inverse { mut future, at } => match future.as_mut().poll(cx) {
                    Poll::Ready(Ok(())) => {}
                    Poll::Ready(Err(error)) => activation.report(at, error),
                    Poll::Pending => {
                        let Some(timed_out) = note_wait(is_new_step) else {
                            activation.stall();
                            return Poll::Pending;
                        };
                        activation.report(at, timed_out.into());
                        if let Err(panic) = future.stop() {
                            activation.report(at, panic);
                        }
                    }
                },
            }
            this.doing.set(Doing::Nothing);
            // The records that are newer than the next inverse go before it.
            let next = this.inverses.newest();
            if let Some((position, record)) = activation.next_record(next) {
                let mark = next.map_or(0, |next| next.mark);
                if let Some(ending) = activation.undo_record(position, record, mark) {
                    this.doing.set(Doing::Records { ending });
                }
                continue;
            }
            let Some((inverse, at)) = this.inverses.pop() else { return Poll::Ready(Unloaded) };
            match catch(|| (this.undo)(inverse)) {
                Ok(future) => this.doing.set(Doing::Inverse { future: Caught::new(future), at }),
                Err(panic) => activation.report(at, panic),
            }
        }
        note_wait(true);
        poll_yield(cx)
    }
}

/// Tells whoever polls the machine if its time starts again. Returns the error of a step that is overdue.
fn note_wait(is_new_step: bool) -> Option<TimedOut> {
    current::with_machine(|_, mailbox| {
        mailbox.has_new_step = is_new_step;
        mailbox.take_overdue().filter(|_| !is_new_step)
    })?
}

impl Activation {
    /// The newest record, if it goes before the inverse `next`. Notes which of the two is the step.
    #[inline]
    fn next_record(&self, next: Option<Deferred>) -> Option<(Position, Record)> {
        if self.state.get().has_records() {
            return self.newest_record_after(next);
        }
        if let Some(next) = next {
            self.state.lock().set_step(Some(next.at));
        }
        None
    }

    fn newest_record_after(&self, next: Option<Deferred>) -> Option<(Position, Record)> {
        let mut locked = self.state.lock();
        let newest = locked.records.as_ref().and_then(|records| records.newest());
        let newer = newest.filter(|(position, _)| next.is_none_or(|next| *position >= next.mark));
        let newer = newer.map(|(position, record)| (position, record.clone()));
        locked.set_step(next.filter(|_| newer.is_none()).map(|next| next.at));
        newer
    }

    /// Undoes the newest record. If it is slow to end, this returns a wait for it.
    fn undo_record(
        self: &Arc<Self>,
        position: Position,
        record: Record,
        mark: Position,
    ) -> Option<BoxFuture<'static, ()>> {
        // A child or an effect that stalls later says so itself.
        let would_stall = match record {
            Record::Child(_) => return Some(self.all_ended(self.dispose_children(mark))),
            Record::Effect(effect) => {
                if effect.undo_with_owner() {
                    return None;
                }
                effect.state.get().is_stalled()
            }
            Record::Resource(resource) => {
                resource.undo();
                !resource.stops_promptly
            }
        };
        if !self.has_record(position) {
            return None;
        }
        if would_stall {
            self.stall();
        }
        Some(self.all_ended(vec![position]))
    }

    /// Disposes the newest run of children, which leave side by side. Returns them, newest first.
    fn dispose_children(self: &Arc<Self>, mark: Position) -> Vec<Position> {
        let children = self.read_records(|records| {
            Vec::from_iter(records.list.iter().rev().map_while(|(position, record)| match record {
                Record::Child(fiber) if position >= mark => Some(Arc::clone(fiber)),
                _ => None,
            }))
        });
        let children = children.unwrap_or_default();
        if children.iter().any(|child| child.state().is_transition()) {
            self.stall();
        }
        self.engine().apply(|state| {
            for child in &children {
                state.graph.retire(child);
            }
        });
        children.iter().map(|child| child.place.position).collect()
    }

    fn all_ended(self: &Arc<Self>, positions: Vec<Position>) -> BoxFuture<'static, ()> {
        let activation = Arc::clone(self);
        Box::pin(async move {
            // The oldest was asked last, so waiting for it first usually covers the rest.
            for position in positions.into_iter().rev() {
                if let Some(ended) = activation.listen_for_end(position) {
                    ended.await;
                }
            }
        })
    }

    /// Lists the inverses in its frame, oldest first, if its machine is parked.
    ///
    /// Asking the machine saves every `defer!` from keeping a second record for the rare snapshot.
    pub(crate) fn list_inverses(self: &Arc<Self>) -> Vec<Deferred> {
        // Without this, a second snapshot would find the machine gone and list nothing.
        let one_at_a_time = self.engine().listing.lock();
        let Some(mut machine) = self.state.unpark() else { return Vec::new() };
        let letter = Box::new(Letter::Inverses(Vec::new()));
        let (_still_parked, reply) = current::enter_machine(self, Some(letter), || {
            machine.as_mut().poll(&mut Context::from_waker(Waker::noop()))
        });
        let undoing = self.state.park(machine);
        drop(one_at_a_time);
        if let Some(machine) = undoing {
            self.engine()
                .schedule(Job { activation: Arc::clone(self), work: Work::Resume(machine) });
        }
        match reply.letter.map(|letter| *letter) {
            Some(Letter::Inverses(inverses)) => inverses,
            _ => Vec::new(),
        }
    }
}

/// A machine with no body: it only undoes the activation's records.
pub(crate) fn records_only() -> Machine {
    let mut none = Inverses::<NoInverse, 0>::new();
    Box::pin(async move { Loaded.unload(&mut none).await })
}
