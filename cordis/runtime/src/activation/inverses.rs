//! The stack of inverses in a frame, and the boundary between two steps.

use std::{
    fmt,
    marker::PhantomData,
    panic::Location,
    pin::Pin,
    task::{Context, Poll},
};

use smallvec::SmallVec;

use crate::{activation::current, model::error::Result, support::ordered_list::Position};

/// Undoes one step of an [`Effect`](crate::effects::Effect).
///
/// Any future of `Result<()>` is one. A body with several kinds of step can implement it for an enum.
// No `Send` bounds: the machine as a whole must be `Send`, and that one error names the value.
pub trait Inverse {
    /// Undoes the step. The runtime polls the future to its end.
    fn undo(self) -> impl Future<Output = Result<()>>;
}

impl<F: Future<Output = Result<()>>> Inverse for F {
    fn undo(self) -> impl Future<Output = Result<()>> {
        self
    }
}

/// The inverse of a body that defers nothing, and the spare variants of one that does.
pub enum NoInverse {}

impl Future for NoInverse {
    type Output = Result<()>;

    fn poll(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<()>> {
        match *self {}
    }
}

/// The inverses that a body has handed over. The first `N` are stored in its frame.
pub struct Inverses<I, const N: usize = 4> {
    stack: SmallVec<[Entry<I>; N]>,
}

struct Entry<I> {
    inverse: I,
    deferred: Deferred,
}

/// Where and when an inverse was handed over.
#[derive(Clone, Copy)]
pub(crate) struct Deferred {
    pub(crate) at: &'static Location<'static>,
    /// The records from this position on are newer.
    pub(crate) mark: Position,
}

impl Deferred {
    #[inline]
    fn now(at: &'static Location<'static>) -> Self {
        let mark = current::with_machine(|activation, _| activation.next_position());
        Self { at, mark: mark.unwrap_or(0) }
    }
}

impl<I, const N: usize> Inverses<I, N> {
    pub(super) fn new() -> Self {
        Self { stack: SmallVec::new() }
    }

    /// Hands over the inverse of the step that has just finished.
    ///
    /// Awaiting the result is an iteration boundary: if the owner is leaving, the body stops there.
    #[track_caller]
    #[inline]
    pub fn push(&mut self, inverse: I) -> Boundary<'_> {
        self.stack.push(Entry { inverse, deferred: Deferred::now(Location::caller()) });
        Boundary(PhantomData)
    }

    pub(super) fn newest(&self) -> Option<Deferred> {
        self.stack.last().map(|entry| entry.deferred)
    }

    pub(super) fn pop(&mut self) -> Option<(I, &'static Location<'static>)> {
        let entry = self.stack.pop()?;
        Some((entry.inverse, entry.deferred.at))
    }

    /// Oldest first.
    pub(super) fn list(&self) -> impl Iterator<Item = Deferred> {
        self.stack.iter().map(|entry| entry.deferred)
    }

    /// Notes, for `explain`, that the body is about to wait at the caller's location.
    #[doc(hidden)]
    #[track_caller]
    pub fn waiting_here(&self) {
        note_step(Location::caller());
    }
}

fn note_step(at: &'static Location<'static>) {
    current::with_machine(|activation, _| activation.state.lock().set_step(Some(at)));
}

impl<I, const N: usize> fmt::Debug for Inverses<I, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.list().map(|deferred| deferred.at)).finish()
    }
}

/// The point between two steps. It is ready at once, or never if the owner is leaving.
///
/// # Cancel safety
///
/// It is cancel safe. The inverse was handed over before it was made.
#[must_use = "await it, so that a body that is no longer wanted can stop here"]
pub struct Boundary<'a>(PhantomData<&'a ()>);

impl Future for Boundary<'_> {
    type Output = ();

    #[inline]
    fn poll(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<()> {
        let is_stopped = current::with_machine(|activation, mailbox| {
            mailbox.is_stopped = activation.is_leaving();
            mailbox.is_stopped
        });
        // `Load` reads the mailbox when this poll returns to it, so no waker is needed.
        if is_stopped == Some(true) { Poll::Pending } else { Poll::Ready(()) }
    }
}

impl fmt::Debug for Boundary<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Boundary").finish_non_exhaustive()
    }
}
