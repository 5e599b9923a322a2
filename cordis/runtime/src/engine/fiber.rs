//! The part of a fiber that handles share, and that outlives its node in the graph.

use std::{
    any::{Any, TypeId},
    sync::{Arc, Weak},
};

use once_cell::race::OnceBox;
use tokio::time::Instant;
use tracing::{Span, span::Entered};

use crate::{
    activation::Place,
    engine::{Engine, entry::Entry, supervisor::Supervised},
    lifecycle::hooks::MountedFiber,
    model::{
        error::Result,
        failures::{InverseFailure, UnloadError},
        manifest::Manifest,
        overrides::{Overrides, Realm},
        state::{FiberId, FiberName, State},
        unwind::{catch, log},
    },
    support::{
        ordered_list::{OrderedList, Position},
        sync::{AtomicBool, AtomicU8, AtomicU32, Mutex, Ordering, Timer},
    },
};

pub(crate) struct FiberCell {
    pub(crate) engine: Arc<Engine>,
    pub(crate) id: FiberId,
    pub(crate) manifest: &'static Manifest,
    /// The record that stands for it among its parent's effects.
    pub(crate) place: Place,
    pub(crate) overrides: Overrides,
    /// `Relaxed`, since it is read and written only under the engine's lock.
    node_number: AtomicU32,
    /// A copy of its node's state, for reading without that lock. The store is `Release` and the
    /// load `Acquire`, so whoever reads `Active` also sees what the body did.
    state: AtomicU8,
    /// A copy of its activation's `LEAVING`, for the effects in it. It is stored before that flag, with
    /// `Release`, so whoever has seen the flag sees this too.
    is_leaving: AtomicBool,
    /// Its extras have a `Supervised`. It is set before the fiber is mounted or under the engine's
    /// lock, and the data has a lock of its own, so `Relaxed` will do.
    is_supervised: AtomicBool,
    /// `None` when no subscriber wants it.
    span: Option<Box<FiberSpan>>,
    extras: OnceBox<Mutex<Extras>>,
}

struct FiberSpan {
    span: Span,
    /// The id of the config file's entry that it is, or is a descendant of.
    entry: Option<Arc<str>>,
}

// A subscriber is user code, so its panics are caught here and wherever the span is entered or left.
impl Drop for FiberSpan {
    fn drop(&mut self) {
        log(|| drop(std::mem::replace(&mut self.span, Span::none())));
    }
}

/// Leaves a fiber's span when it is dropped.
pub(crate) struct InSpan<'a>(Option<Entered<'a>>);

impl Drop for InSpan<'_> {
    #[inline]
    fn drop(&mut self) {
        log(|| drop(self.0.take()));
    }
}

/// What few fibers have.
#[derive(Default)]
pub(crate) struct Extras {
    /// Oldest first.
    pub(crate) update_hooks: OrderedList<Weak<dyn UpdateHook>>,
    pub(crate) update_hooks_made: Position,
    /// The inverses of its subtree that failed after it was disposed.
    pub(super) failures: Vec<InverseFailure>,
    pub(super) is_abandoned: bool,
    pub(crate) entry: Option<Entry>,
    supervised: Option<Box<Supervised>>,
}

/// Takes a new config without a restart, if it can.
pub(crate) trait UpdateHook: Send + Sync {
    /// Returns whether it did.
    fn offer(&self, config: &dyn Any) -> bool;
}

impl FiberCell {
    pub(crate) fn new(
        engine: Arc<Engine>,
        manifest: &'static Manifest,
        place: Place,
        overrides: Overrides,
        entry: Option<&Arc<str>>,
    ) -> Arc<Self> {
        let id = engine.next_fiber_id();
        // At the highest level, so that every line that passes the filter says whose it is. It has no
        // parent, because a fiber outlives whatever span happened to mount it.
        let span = tracing::error_span!(
            parent: None,
            "fiber",
            component = manifest.name,
            id = id.0,
            entry = entry.map(|entry| &**entry),
        );
        Arc::new(Self {
            engine,
            id,
            manifest,
            place,
            overrides,
            node_number: AtomicU32::new(0),
            is_leaving: AtomicBool::new(false),
            is_supervised: AtomicBool::new(false),
            state: AtomicU8::new(State::Pending as u8),
            span: (!span.is_disabled())
                .then(|| Box::new(FiberSpan { span, entry: entry.cloned() })),
            extras: OnceBox::new(),
        })
    }

    pub(crate) fn name(&self) -> FiberName {
        FiberName { id: self.id, name: self.manifest.name }
    }

    #[inline]
    pub(crate) fn state(&self) -> State {
        State::ALL[usize::from(self.state.load(Ordering::Acquire))]
    }

    #[inline]
    pub(crate) fn is_leaving(&self) -> bool {
        self.is_leaving.load(Ordering::Acquire)
    }

    pub(super) fn set_leaving(&self, is_leaving: bool) {
        self.is_leaving.store(is_leaving, Ordering::Release);
    }

    pub(super) fn publish(&self, state: State) {
        self.state.store(state as u8, Ordering::Release);
    }

    pub(crate) fn span(&self) -> Span {
        self.span.as_ref().map_or_else(Span::none, |it| it.span.clone())
    }

    #[inline]
    pub(crate) fn enter_span(&self) -> Option<InSpan<'_>> {
        let span = &self.span.as_ref()?.span;
        Some(InSpan(catch(|| span.enter()).ok()))
    }

    /// Calls `run` in its span. Cheaper than `enter_span`, but a subscriber's panic reaches the caller.
    #[inline]
    pub(crate) fn in_span<T>(&self, run: impl FnOnce() -> T) -> T {
        let _entered = self.span.as_ref().map(|it| it.span.enter());
        run()
    }

    /// For a thread that may not have the subscriber of the one that mounted the fiber.
    pub(crate) fn in_span_of_its_subscriber(&self, write: impl FnOnce()) {
        let Some(FiberSpan { span, .. }) = self.span.as_deref() else { return write() };
        span.with_subscriber(|(_, subscriber)| {
            tracing::dispatcher::with_default(subscriber, || span.in_scope(write));
        });
    }

    /// What its children's spans say too.
    pub(crate) fn entry(&self) -> Option<&Arc<str>> {
        self.span.as_ref()?.entry.as_ref()
    }

    pub(crate) fn own_entry(&self) -> Option<String> {
        self.read_extras(|extras| Some(extras.entry.as_ref()?.id.to_string()))?
    }

    /// A timer for its policy, or `None` if the runtime has no timers.
    pub(crate) fn timer(&self, due: Instant) -> Option<Timer> {
        let name = self.manifest.name;
        let report = |_| log(|| tracing::error!("the policy of `{name}` needs tokio's timers"));
        catch(|| self.engine.executor.timer(due)).map_err(report).ok()
    }

    #[inline]
    pub(crate) fn is_supervised(&self) -> bool {
        self.is_supervised.load(Ordering::Relaxed)
    }

    pub(super) fn with_supervised<T>(&self, write: impl FnOnce(&mut Supervised) -> T) -> T {
        self.is_supervised.store(true, Ordering::Relaxed);
        self.with_extras(|extras| write(extras.supervised.get_or_insert_default()))
    }

    #[inline]
    pub(crate) fn read_supervised<T>(&self, read: impl FnOnce(&Supervised) -> T) -> Option<T> {
        if !self.is_supervised() {
            return None;
        }
        self.read_extras(|extras| extras.supervised.as_deref().map(read))?
    }

    pub(crate) fn with_extras<T>(&self, write: impl FnOnce(&mut Extras) -> T) -> T {
        write(&mut self.extras.get_or_init(Box::default).lock())
    }

    pub(super) fn read_extras<T>(&self, read: impl FnOnce(&Extras) -> T) -> Option<T> {
        self.extras.get().map(|extras| read(&extras.lock()))
    }

    pub(super) fn update_hook(&self) -> Option<Arc<dyn UpdateHook>> {
        self.read_extras(|extras| extras.update_hooks.values().next_back()?.upgrade())?
    }

    /// How its last unloading went, once it has been disposed.
    pub(crate) fn unload_outcome(&self) -> Result<(), UnloadError> {
        let outcome = self.read_extras(|extras| {
            if extras.is_abandoned {
                return Err(UnloadError::Abandoned);
            }
            UnloadError::unless_empty(extras.failures.clone())
        });
        outcome.unwrap_or(Ok(()))
    }
}

impl MountedFiber for Arc<FiberCell> {
    #[inline]
    fn name(&self) -> FiberName {
        FiberCell::name(self)
    }

    #[inline]
    fn manifest(&self) -> &'static Manifest {
        self.manifest
    }

    fn realm(&self, key: TypeId) -> Realm {
        self.overrides.realm(key)
    }

    #[inline]
    fn node_number(&self) -> u32 {
        self.node_number.load(Ordering::Relaxed)
    }

    #[inline]
    fn set_node_number(&self, number: u32) {
        self.node_number.store(number, Ordering::Relaxed);
    }

    fn is_retried(&self) -> bool {
        // What a file runs must not depend on the edits that led to it.
        self.policy().retries().is_some() || self.is_in_entry()
    }

    fn is_under_leaving_owner(&self) -> bool {
        let parent = self.place.owner.upgrade();
        parent.is_none_or(|parent| parent.with_ancestors().any(|owner| owner.is_leaving()))
    }
}
