//! Listeners, tasks, guards and registry entries: effects that must not end while their code runs.
//!
//! The count of an `Arc` does the work. The owner's record holds one reference, and so does each use
//! in progress. Lists and tables hold only `Weak`s. Undoing closes the resource to new uses and drops
//! the record's reference. Whoever drops the last one ends it, on whatever thread.

use std::{ops::Deref, panic::Location, sync::Arc};

use crate::{
    activation::{Activation, records::Record},
    model::{error::Error, unwind::catch},
    support::{
        ordered_list::Position,
        sync::{AtomicBool, Mutex, Ordering},
    },
};

/// Added to a position, it makes a record newer than any that was made without it.
const GOES_FIRST: Position = 1 << 62;

pub(crate) trait Resource: Send + Sync + Sized + 'static {
    /// Whether its owner's inverses may make one, although the owner is leaving.
    const SERVES_INVERSES: bool = false;

    /// Whether its uses stop by themselves once it is withdrawn, so that nobody waits long for it.
    fn stops_promptly(&self) -> bool {
        false
    }

    /// Whether it is undone before its owner's other effects, however old it is.
    fn goes_first(&self) -> bool {
        false
    }

    /// What tells it from others of its kind, for a snapshot. This may run user code.
    fn key(&self) -> Option<String> {
        None
    }

    /// It has been closed: take it out of wherever it is on offer. May be called more than once.
    fn withdraw(&self, _owner: &Activation) {}
}

/// A resource that has not ended, and will not while this is held.
pub(crate) type InUse<R> = Arc<Owned<R>>;

/// A resource, with the record that stands for it.
pub(crate) struct Owned<R> {
    /// `None` only while it is being dropped.
    resource: Option<R>,
    pub(crate) owner: Arc<Activation>,
    pub(crate) position: Position,
    pub(crate) at: &'static Location<'static>,
    /// `Release` and `Acquire`, so a use that is turned away sees all that led to the closing.
    /// That no use outlasts the end is up to the `Arc`, and not to this.
    is_closed: AtomicBool,
}

/// What the owner's list has of a resource.
pub(crate) struct ResourceRecord {
    pub(super) at: &'static Location<'static>,
    pub(super) label: fn() -> String,
    pub(super) stops_promptly: bool,
    /// Taken by the first to undo it.
    open: Mutex<Option<Arc<dyn Close>>>,
}

impl Activation {
    /// Records `resource` and then calls `install` to put it on offer, unless this is leaving.
    pub(crate) fn add_resource<R: Resource>(
        self: &Arc<Self>,
        resource: R,
        label: fn() -> String,
        at: &'static Location<'static>,
        install: impl FnOnce(&InUse<R>),
    ) -> Position {
        let position = self.reserve_position() + if resource.goes_first() { GOES_FIRST } else { 0 };
        let at = self.asking_at().unwrap_or(at);
        let owned = Arc::new(Owned {
            resource: Some(resource),
            owner: Arc::clone(self),
            position,
            at,
            is_closed: AtomicBool::new(false),
        });
        let open = Mutex::new(Some(Arc::clone(&owned) as Arc<dyn Close>));
        let stops_promptly = owned.stops_promptly();
        let record = Record::Resource(Arc::new(ResourceRecord { at, label, stops_promptly, open }));
        let is_accepted = if R::SERVES_INVERSES && self.is_leaving() {
            self.add_record_for_inverse(position, record)
        } else {
            self.add_record(position, record)
        };
        if is_accepted {
            install(&owned);
            // Another thread may have withdrawn it before it was installed.
            if !owned.is_open() {
                owned.withdraw(self);
            }
        }
        position
    }
}

impl ResourceRecord {
    /// Returns the panic of a destructor, if one ran now. That has been reported.
    pub(super) fn undo(&self) -> Option<Error> {
        let open = self.open.lock().take();
        open?.close()
    }

    /// `None` once it has been undone.
    pub(crate) fn key(&self) -> Option<String> {
        let open = self.open.lock().clone()?;
        catch(|| open.key()).ok()?
    }
}

impl<R> Owned<R> {
    #[inline]
    pub(crate) fn is_open(&self) -> bool {
        !self.is_closed.load(Ordering::Acquire)
    }

    /// Undoes it from within a use. Returns `false` if it had been closed already.
    pub(crate) fn close_from_within(&self) -> bool {
        let was_open = !self.is_closed.swap(true, Ordering::AcqRel);
        if was_open && let Some(record) = self.owner.record(self.position) {
            record.undo();
        }
        was_open
    }

    /// Ends when its owner has waited too long for it. The caller must then drop its use.
    pub(crate) fn cancelled(&self) -> impl Future<Output = ()> + use<R> {
        let owner = Arc::clone(&self.owner);
        let position = self.position;
        async move {
            if let Some(cancelled) = owner.listen_for_cancel(position) {
                cancelled.await;
            }
        }
    }

    /// Runs user code, and reports a panic in it as a failed inverse.
    fn guard(owner: &Arc<Activation>, at: &'static Location, run: impl FnOnce()) -> Option<Error> {
        let panic = catch(run).err()?;
        owner.report(at, panic.clone());
        Some(panic)
    }

    fn drop_resource(&mut self) -> Option<Error> {
        let resource = self.resource.take()?;
        let _span = self.owner.fiber.enter_span();
        Self::guard(&self.owner, self.at, || drop(resource))
    }
}

trait Close: Send + Sync {
    fn close(self: Arc<Self>) -> Option<Error>;

    fn key(&self) -> Option<String>;
}

impl<R: Resource> Close for Owned<R> {
    fn close(self: Arc<Self>) -> Option<Error> {
        self.is_closed.store(true, Ordering::Release);
        let panic = Self::guard(&self.owner, self.at, || self.withdraw(&self.owner));
        let Some(mut unused) = Arc::into_inner(self) else { return panic };
        unused.drop_resource().or(panic)
    }

    fn key(&self) -> Option<String> {
        R::key(self)
    }
}

impl<R> Deref for Owned<R> {
    type Target = R;

    #[inline]
    fn deref(&self) -> &R {
        self.resource.as_ref().expect("it is taken only through the last reference")
    }
}

impl<R> Drop for Owned<R> {
    fn drop(&mut self) {
        self.drop_resource();
        self.owner.remove_record(self.position).fire();
    }
}
