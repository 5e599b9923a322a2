//! Keeps a resource from ending while its code is running, on any thread.

use std::{ops::Deref, panic::Location, sync::Arc};

use crate::{
    activation::{
        Activation,
        records::{Record, Resource},
    },
    support::{
        ordered_list::Position,
        sync::{AtomicUsize, Ordering},
    },
};

const CLOSED: usize = 1;
const PASS: usize = 2;

/// Counts the passes to a resource. The resource ends once the gate is closed and all are back.
pub(crate) struct Gate {
    pub(crate) owner: Arc<Activation>,
    pub(crate) position: Position,
    state: AtomicUsize,
}

impl Gate {
    /// A gate with one pass out, which [`Gated::register`] takes over.
    pub(crate) fn new(owner: &Arc<Activation>) -> Self {
        let owner = Arc::clone(owner);
        Self { position: owner.reserve_position(), owner, state: AtomicUsize::new(PASS) }
    }

    pub(crate) fn is_open(&self) -> bool {
        self.state.load(Ordering::Acquire) & CLOSED == 0
    }

    #[inline]
    fn enter(&self, then: usize) -> bool {
        let enter = |state| (state & CLOSED == 0).then_some((state + PASS) | then);
        self.state.fetch_update(Ordering::AcqRel, Ordering::Acquire, enter).is_ok()
    }
}

/// A resource behind a [`Gate`].
pub(crate) trait Gated: Send + Sync + Sized + 'static {
    fn gate(&self) -> &Gate;

    fn label(&self) -> String;

    /// Asks those who hold a pass to give it back.
    fn interrupt(&self) {}

    /// Runs once, after the last pass is back.
    fn uninstall(&self) {}

    /// Records the resource with its owner and then calls `install`, unless the owner is leaving.
    ///
    /// `install` gets a pass, so the resource cannot be uninstalled before it is installed.
    fn register(self, at: &'static Location, install: impl FnOnce(Pass<Arc<Self>>)) -> Position {
        let this = Arc::new(self);
        let gate = this.gate();
        let position = gate.position;
        if gate.owner.add_record(position, Record::Resource(this.clone(), at)) {
            install(Pass(this));
        }
        position
    }
}

impl<R: Gated> Resource for R {
    fn cancel(&self) {
        match self.gate().state.fetch_or(CLOSED, Ordering::AcqRel) {
            0 => end(self),
            _ => self.interrupt(),
        }
    }

    fn label(&self) -> String {
        Gated::label(self)
    }
}

#[cold]
fn end(resource: &impl Gated) {
    /// The record must go even if a destructor panics, or its owner would wait for ever.
    struct Forget<'a>(&'a Gate);

    impl Drop for Forget<'_> {
        fn drop(&mut self) {
            self.0.owner.remove_record(self.0.position).fire();
        }
    }

    let _forget = Forget(resource.gate());
    resource.uninstall();
}

/// Proof that the resource behind the pointer `P` has not ended, and will not until this is dropped.
pub(crate) struct Pass<P: Deref<Target: Gated>>(P);

impl<P: Deref<Target: Gated>> Pass<P> {
    #[inline]
    pub(crate) fn enter(resource: P) -> Option<Self> {
        resource.gate().enter(0).then(|| Self(resource))
    }

    /// Takes the last pass there will be.
    pub(crate) fn enter_and_close(resource: P) -> Option<Self> {
        resource.gate().enter(CLOSED).then(|| Self(resource))
    }

    /// Another pointer to the resource, without a pass.
    pub(crate) fn share(&self) -> P
    where
        P: Clone,
    {
        self.0.clone()
    }
}

impl<P: Deref<Target: Gated>> Deref for Pass<P> {
    type Target = P::Target;

    #[inline]
    fn deref(&self) -> &P::Target {
        &self.0
    }
}

impl<P: Deref<Target: Gated>> Drop for Pass<P> {
    #[inline]
    fn drop(&mut self) {
        if self.gate().state.fetch_sub(PASS, Ordering::AcqRel) == PASS | CLOSED {
            end(&*self.0);
        }
    }
}
