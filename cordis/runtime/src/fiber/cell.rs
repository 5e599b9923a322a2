use std::sync::Arc;

use tracing::{Span, span::Entered};

use crate::{
    FiberId, FiberName, InverseFailure, Manifest, State, UnloadError,
    dynamic::{Observer, OwnRequest},
    engine::Engine,
    scope::{layers::Layers, owner::Place},
    sync::{AtomicU8, AtomicU32, Mutex, Ordering},
    update::UpdateHook,
};

/// The part of a fiber that handles share, and that outlives its node in the graph.
pub(crate) struct FiberCell {
    pub(crate) engine: Arc<Engine>,
    pub(crate) id: FiberId,
    pub(crate) manifest: &'static Manifest,
    /// The record that stands for it among its parent's effects.
    pub(crate) place: Place,
    pub(crate) layers: Layers,
    /// Where its node is. Read and written under the graph's lock.
    pub(crate) index: AtomicU32,
    /// A copy of its node's state, for reading without that lock.
    state: AtomicU8,
    /// `None` when no subscriber wants it.
    span: Option<Box<Span>>,
    notes: Mutex<Option<Box<Notes>>>,
}

/// What few fibers have.
#[derive(Default)]
pub(crate) struct Notes {
    pub(crate) update_hooks: Vec<Arc<UpdateHook>>,
    /// The inverses of its subtree that failed after it was retired.
    pub(crate) failures: Vec<InverseFailure>,
    pub(crate) abandoned: bool,
    pub(crate) observer: Option<Arc<Observer>>,
}

impl FiberCell {
    pub(crate) fn new(
        engine: Arc<Engine>,
        manifest: &'static Manifest,
        place: Place,
        layers: Layers,
    ) -> Arc<Self> {
        let id = engine.next_fiber_id();
        // A fiber outlives whatever span happened to mount it.
        let span = tracing::info_span!(parent: None, "fiber", name = manifest.name, id = id.0);
        Arc::new(Self {
            engine,
            id,
            manifest,
            place,
            layers,
            index: AtomicU32::new(0),
            state: AtomicU8::new(State::Pending as u8),
            span: (!span.is_disabled()).then(|| Box::new(span)),
            notes: Mutex::default(),
        })
    }

    pub(crate) fn name(&self) -> FiberName {
        FiberName { id: self.id, name: self.manifest.name }
    }

    pub(crate) fn state(&self) -> State {
        State::ALL[usize::from(self.state.load(Ordering::Acquire))]
    }

    pub(crate) fn publish(&self, state: State) {
        self.state.store(state as u8, Ordering::Release);
    }

    #[inline]
    pub(crate) fn enter_span(&self) -> Option<Entered<'_>> {
        self.span.as_deref().map(Span::enter)
    }

    pub(crate) fn note(&self, write: impl FnOnce(&mut Notes)) {
        write(self.notes.lock().get_or_insert_default());
    }

    pub(crate) fn update_hook(&self) -> Option<Arc<UpdateHook>> {
        self.notes.lock().as_ref()?.update_hooks.last().cloned()
    }

    pub(super) fn tell_observer(&self, request: impl FnOnce() -> OwnRequest) {
        let observer = self.notes.lock().as_ref().and_then(|notes| notes.observer.clone());
        if let Some(observer) = observer.filter(|_| self.state() != State::Disposed) {
            observer(self.id, request());
        }
    }

    pub(crate) fn takes_updates(&self) -> bool {
        self.notes.lock().as_ref().is_some_and(|notes| !notes.update_hooks.is_empty())
    }

    pub(super) fn unload_outcome(&self) -> Result<(), UnloadError> {
        match &*self.notes.lock() {
            None => Ok(()),
            Some(notes) if notes.abandoned => Err(UnloadError::Abandoned),
            Some(notes) => UnloadError::unless_empty(notes.failures.clone()),
        }
    }
}
