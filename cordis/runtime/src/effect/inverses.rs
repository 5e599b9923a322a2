//! The stack of inverses in a frame, and the iteration boundary.

use std::{
    fmt,
    panic::Location,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
};

use smallvec::SmallVec;

use super::unload::Deferred;
use crate::{
    Result,
    ledger::Seq,
    scope::owner::{Flag, Owner, Step},
};

/// Undoes one step of an [`Effect`](crate::Effect).
///
/// Any future of `Result<()>` is one. A body with several kinds of step implements it for an enum,
/// as `defer!` does.
// No `Send` bounds: the machine as a whole must be `Send`, and that one error names the value.
pub trait Inverse {
    /// Undoes the step.
    fn undo(self) -> impl Future<Output = Result<()>>;
}

impl<F: Future<Output = Result<()>>> Inverse for F {
    fn undo(self) -> impl Future<Output = Result<()>> {
        self
    }
}

/// The inverse of a body that defers nothing.
pub enum NoInverse {}

impl Inverse for NoInverse {
    async fn undo(self) -> Result<()> {
        match self {}
    }
}

/// The inverses that a body has handed over. The first `N` are stored in its frame.
pub struct Inverses<I, const N: usize = 4> {
    pub(super) owner: Arc<Owner>,
    stack: SmallVec<[Entry<I>; N]>,
}

pub(super) struct Entry<I> {
    pub(super) inverse: I,
    pub(super) at: &'static Location<'static>,
    mark: Seq,
}

impl<I, const N: usize> Inverses<I, N> {
    pub(super) fn new(owner: Arc<Owner>) -> Self {
        Self { owner, stack: SmallVec::new() }
    }

    /// Hands over the inverse of the step that has just finished.
    ///
    /// Awaiting the result is an iteration boundary: if the owner is leaving, the body stops there.
    #[track_caller]
    #[inline]
    pub fn push(&mut self, inverse: I) -> Boundary<'_> {
        self.stack.push(Entry { inverse, at: Location::caller(), mark: self.owner.mark() });
        Boundary(&self.owner)
    }

    pub(super) fn newest(&self) -> Option<Deferred> {
        self.stack.last().map(|entry| (entry.mark, entry.at))
    }

    pub(super) fn pop(&mut self) -> Option<Entry<I>> {
        self.stack.pop()
    }

    pub(super) fn list(&self, list: &mut Vec<Deferred>) {
        list.extend(self.stack.iter().map(|entry| (entry.mark, entry.at)));
    }

    /// Notes, for `explain`, that the body is about to wait at the caller's location.
    #[doc(hidden)]
    #[track_caller]
    pub fn waiting_here(&self) {
        self.owner.set_step(Step::Body(Location::caller()));
    }
}

impl<I, const N: usize> fmt::Debug for Inverses<I, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.stack.iter().map(|entry| entry.at)).finish()
    }
}

/// The point between two steps. It is ready at once, or never if the owner is leaving.
#[must_use = "await it, so that a body that is no longer wanted can stop here"]
pub struct Boundary<'a>(&'a Owner);

impl Future for Boundary<'_> {
    type Output = ();

    #[inline]
    fn poll(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<()> {
        if !self.0.is_leaving() {
            return Poll::Ready(());
        }
        // `Load` sees the flag when this poll returns to it, so no waker is needed.
        self.0.set(Flag::Stopped);
        Poll::Pending
    }
}

impl fmt::Debug for Boundary<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Boundary").finish_non_exhaustive()
    }
}
