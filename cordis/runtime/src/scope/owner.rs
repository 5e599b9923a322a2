//! The owner of a list of effects: one activation, one `#[effect]`, or the root.

use std::{
    collections::BTreeMap,
    mem,
    panic::Location,
    sync::{Arc, Weak},
};

use tokio::sync::futures::OwnedNotified;

pub(crate) use super::records::{Held, Record, Resource};
use crate::{
    Error, InverseFailure,
    effect::nested::Nested,
    engine::machine::Machine,
    fiber::cell::FiberCell,
    ledger::{Ledger, Seq},
    service::provide::Provisions,
    sync::{AtomicU8, AtomicU64, Mutex, Ordering, Signal},
};

pub(crate) struct Owner {
    pub(crate) fiber: Arc<FiberCell>,
    /// Present when this is an `#[effect]` of the fiber rather than its activation.
    pub(crate) nested: Option<Box<Nested>>,
    flags: AtomicU8,
    next_seq: AtomicU64,
    pub(super) books: Mutex<Books>,
}

// Every component's future holds an `Owner`. Left to itself, the compiler would walk the whole
// runtime's types each time it proves one `Send`, which doubles the time to check a component.
#[expect(unsafe_code)]
// SAFETY: each field is `Send + Sync`, as the function below has the compiler prove.
unsafe impl Send for Owner {}

#[expect(unsafe_code)]
// SAFETY: as for `Send`.
unsafe impl Sync for Owner {}

fn _fields_are_thread_safe(
    Owner { fiber, nested, flags, next_seq, books }: Owner,
) -> impl Send + Sync {
    (fiber, nested, flags, next_seq, books)
}

/// The bits of [`Owner::flags`].
#[derive(Clone, Copy)]
pub(crate) enum Flag {
    /// It takes no new effects, and its body stops at the next boundary.
    Leaving = 1,
    /// A `leaving()` future or a nested effect has to be told when `Leaving` is set.
    Watched = 2,
    /// Its body has stopped at a boundary and will never go on.
    Stopped = 4,
    /// Its body is over, and how it ended has been reported.
    Landed = 8,
    /// Its machine returned `Pending` to be put away, not to wait for a waker.
    Parking = 16,
    /// Nothing relies on it any more, so its inverses may run.
    Released = 32,
}

#[derive(Default)]
pub(super) struct Books {
    /// Made on first use, since a body that only defers needs none.
    pub(super) effects: Option<Box<Effects>>,
    shelf: Shelf,
    pub(super) step: Option<Step>,
}

#[derive(Default)]
enum Shelf {
    #[default]
    Empty,
    /// What the body returned, until its machine has parked.
    Provisions(Provisions),
    /// The machine, between the end of its body and its release.
    Machine(Machine),
}

#[derive(Default)]
pub(super) struct Effects {
    pub(super) records: Ledger<Record>,
    /// Those who wait for a record to end, and for the owner to start leaving.
    pub(super) ended: BTreeMap<Seq, Signal>,
    leaving: Signal,
}

/// What an owner's machine is doing, for `explain`.
#[derive(Clone, Copy)]
pub(crate) enum Step {
    Body(&'static Location<'static>),
    Inverse(&'static Location<'static>),
    Record(Seq),
}

/// The position of a record. The link is weak, so that a deep tree is not dropped recursively.
#[derive(Clone, Default)]
pub(crate) struct Place {
    pub(crate) owner: Weak<Owner>,
    pub(crate) seq: Seq,
}

impl PartialEq for Place {
    fn eq(&self, other: &Self) -> bool {
        self.seq == other.seq && self.owner.ptr_eq(&other.owner)
    }
}

impl Owner {
    pub(crate) fn new(fiber: Arc<FiberCell>, nested: Option<Box<Nested>>) -> Arc<Self> {
        let (flags, next_seq) = (AtomicU8::new(0), AtomicU64::new(0));
        Arc::new(Self { fiber, nested, flags, next_seq, books: Mutex::default() })
    }

    #[inline]
    pub(crate) fn has(&self, flag: Flag) -> bool {
        self.flags.load(Ordering::Acquire) & flag as u8 != 0
    }

    /// Sets `flag`, and returns whether `other` was set at that moment.
    #[inline]
    pub(crate) fn set_and_test(&self, flag: Flag, other: Flag) -> bool {
        self.flags.fetch_or(flag as u8, Ordering::AcqRel) & other as u8 != 0
    }

    /// Returns whether it was set already.
    #[inline]
    pub(crate) fn set(&self, flag: Flag) -> bool {
        self.set_and_test(flag, flag)
    }

    #[inline]
    pub(crate) fn is_leaving(&self) -> bool {
        self.has(Flag::Leaving)
    }

    /// Makes the root usable again after a shutdown.
    pub(crate) fn reopen(&self) {
        self.flags.store(0, Ordering::Release);
    }

    pub(crate) fn is_root(&self) -> bool {
        self.nested.is_none() && self.fiber.id.0 == 0
    }

    /// The record that stands for this owner in the owner around it.
    pub(crate) fn place(&self) -> &Place {
        self.nested.as_ref().map_or(&self.fiber.place, |nested| &nested.place)
    }

    /// This owner and those around it, up to the root.
    pub(crate) fn lineage(self: &Arc<Self>) -> impl Iterator<Item = Arc<Self>> + use<> {
        std::iter::successors(Some(Arc::clone(self)), |owner| owner.place().owner.upgrade())
    }

    pub(crate) fn declared_at(&self) -> &'static Location<'static> {
        self.nested.as_ref().map_or(self.fiber.manifest.location, |nested| nested.at)
    }

    pub(crate) fn next_seq(&self) -> Seq {
        self.next_seq.fetch_add(1, Ordering::Relaxed).cast_signed()
    }

    pub(crate) fn next_place(self: &Arc<Self>) -> Place {
        Place { owner: Arc::downgrade(self), seq: self.next_seq() }
    }

    /// Records from this number on are newer than the present moment.
    #[inline]
    pub(crate) fn mark(&self) -> Seq {
        self.next_seq.load(Ordering::Relaxed).cast_signed()
    }

    pub(crate) fn step(&self) -> Option<Step> {
        self.books.lock().step
    }

    pub(crate) fn set_step(&self, step: Step) {
        self.books.lock().step = Some(step);
    }

    /// Returns `None` if it is leaving already.
    pub(crate) fn listen_for_leaving(&self) -> Option<OwnedNotified> {
        let mut books = self.books.lock();
        let leaving = self.set_and_test(Flag::Watched, Flag::Leaving);
        (!leaving).then(|| books.effects.get_or_insert_default().leaving.listen())
    }

    /// Marks it as leaving, and returns whether [`announce_leaving`](Self::announce_leaving) is due.
    #[must_use]
    pub(crate) fn mark_leaving(&self) -> bool {
        self.set_and_test(Flag::Leaving, Flag::Watched)
    }

    /// Both halves, for a caller that does not hold the graph's lock.
    pub(crate) fn start_leaving(self: &Arc<Self>) {
        if self.mark_leaving() {
            self.announce_leaving();
        }
    }

    /// Wakes its `leaving()` futures, and passes the news down to its nested effects.
    pub(crate) fn announce_leaving(self: &Arc<Self>) {
        let mut owners = vec![Arc::clone(self)];
        while let Some(owner) = owners.pop() {
            let mut books = owner.books.lock();
            let Some(effects) = &mut books.effects else { continue };
            let signal = effects.leaving.take();
            owners.extend(effects.records.values().filter_map(|record| match &record.held {
                Held::Effect(effect) if effect.mark_leaving() => Some(Arc::clone(effect)),
                _ => None,
            }));
            drop(books);
            signal.fire();
        }
    }

    /// Keeps the provisions for [`park`](Self::park) to publish.
    pub(crate) fn provide(&self, provisions: Provisions) {
        self.books.lock().shelf = Shelf::Provisions(provisions);
    }

    /// Puts the machine away until the release, or hands it back if that has come already.
    ///
    /// An activation lands only here, so an active fiber's frame is always at hand for a snapshot.
    pub(crate) fn park(&self, machine: Machine) -> Option<Machine> {
        self.flags.fetch_and(!(Flag::Parking as u8), Ordering::AcqRel);
        let mut books = self.books.lock();
        if self.has(Flag::Released) {
            return Some(machine);
        }
        let before = mem::replace(&mut books.shelf, Shelf::Machine(machine));
        drop(books);
        if let Shelf::Provisions(provisions) = before {
            self.fiber.engine.apply(|graph| graph.land(&self.fiber, Ok(provisions)));
        }
        None
    }

    pub(crate) fn unpark(&self) -> Option<Machine> {
        let shelf = &mut self.books.lock().shelf;
        match mem::take(shelf) {
            Shelf::Machine(machine) => return Some(machine),
            other => *shelf = other,
        }
        None
    }

    /// Logs a failed inverse, and keeps it for everyone who is waiting on an unloading around it.
    pub(crate) fn report(self: &Arc<Self>, location: &'static Location, error: Error) {
        let failure = InverseFailure { fiber: self.fiber.name(), location, error };
        tracing::error!("{failure}");
        for owner in self.lineage() {
            match &owner.nested {
                Some(nested) if owner.is_leaving() => nested.failures.lock().push(failure.clone()),
                Some(_) => {}
                None => self.fiber.engine.graph().note_failure(&owner, &failure),
            }
        }
    }
}
