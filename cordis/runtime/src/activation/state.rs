//! The state of an activation, and every transition between its values.
//!
//! Three facts say where an activation is. Each becomes true once and stays so.
//!
//! | Flag | Means | Set by |
//! |---|---|---|
//! | `BODY_ENDED` | The body has returned, failed or stopped at a boundary | [`end_body`] |
//! | `LEAVING` | It takes no new effects, and its body stops at the next boundary | [`leave`] |
//! | `UNDOING` | Nothing relies on it any more, so its inverses may run | [`start_undoing`] |
//!
//! These combinations are legal. `UNDOING` is never set without `LEAVING`.
//!
//! | `BODY_ENDED` | `LEAVING` | `UNDOING` | It is | Its machine is |
//! |---|---|---|---|---|
//! | | | | loading | running |
//! | | x | | finishing the step in flight | running |
//! | | x | x | the same, and disposed by hand (effects only) | running |
//! | x | | | active | parked |
//! | x | x | | waiting for its dependents, or for its turn among its owner's inverses | parked |
//! | x | x | x | running its inverses, or done | running, or gone |
//!
//! So an inverse that has not run is in one of three places. Without `BODY_ENDED`, a step of the body
//! is in flight. Without `UNDOING`, a dependent or a newer effect has yet to leave. With both, a
//! newer inverse is running, and [`step`] names it.
//!
//! An effect leaves with its fiber. Visiting each to say so would double the cost of unloading it, so
//! its own `LEAVING` is set only when it is undone or someone in the fiber is waiting. Until then
//! `Activation::is_leaving` reads the fiber's copy.
//!
//! The root has no body and starts out active. It alone goes back, by [`reopen`], after a shutdown.
//!
//! The other flags are no states. They let two threads agree on which of them has work to do.
//!
//! | Flag | Means |
//! |---|---|
//! | `HAS_RECORDS` | Its `Records` may exist. Without it, nobody need take the lock to look. |
//! | `WATCHED` | Someone is waiting, so whoever makes a transition must take the lock and wake them |
//! | `HAS_TIMERS` | A `sleep` or a `tick` has to hear of `UNDOING` and of `STALLED` too |
//! | `STALLED` | Its teardown has had to wait for user code. |
//! | `TIMED_OUT` | Its body has passed the load limit, so those of its effects are dropped too |
//! | `REPLIED` | An effect's outcome is ready for its `Setup` |
//! | `SETUP_DROPPED` | Nobody will read that outcome |
//!
//! # Orderings
//!
//! All flags share one word, and every change is a read-modify-write of it. So of two threads that
//! each set a flag and look at the other's, one is sure to see both. Changes are `AcqRel` and reads
//! `Acquire`, so that whoever sees a flag also sees what was done before it was set.
//!
//! [`end_body`]: ActivationState::end_body
//! [`leave`]: ActivationState::leave
//! [`start_undoing`]: ActivationState::start_undoing
//! [`reopen`]: ActivationState::reopen
//! [`step`]: ActivationState::step

use std::{mem, panic::Location};

use crate::{
    activation::{
        machine::Machine,
        records::{Record, Records},
    },
    support::{
        ordered_list::Position,
        sync::{AtomicU16, Mutex, MutexGuard, Ordering},
    },
};

const BODY_ENDED: u16 = 1 << 0;
const LEAVING: u16 = 1 << 1;
const UNDOING: u16 = 1 << 2;
const HAS_RECORDS: u16 = 1 << 3;
const WATCHED: u16 = 1 << 4;
const REPLIED: u16 = 1 << 5;
const SETUP_DROPPED: u16 = 1 << 6;
const HAS_TIMERS: u16 = 1 << 7;
const STALLED: u16 = 1 << 8;
const TIMED_OUT: u16 = 1 << 9;

#[derive(Default)]
pub(crate) struct ActivationState {
    flags: AtomicU16,
    locked: Mutex<Locked>,
}

#[derive(Default)]
pub(super) struct Locked {
    machine: MachineSlot,
    /// Made on first use, since a body that only defers needs none.
    pub(super) records: Option<Box<Records>>,
}

enum MachineSlot {
    /// Whoever polls it has it. This is the statement or `defer!` that it is in, if it is in one.
    Running(Option<&'static Location<'static>>),
    /// Nothing polls it between the end of its body and `UNDOING`.
    Parked(Machine),
}

impl Default for MachineSlot {
    fn default() -> Self {
        Self::Running(None)
    }
}

/// What a machine is doing, for `explain`.
pub(crate) enum Step {
    Body(Option<&'static Location<'static>>),
    Inverse(&'static Location<'static>),
    Record(Position, Record),
    /// It is parked, or between two inverses.
    Idle,
}

/// The flags as they were at one moment.
#[derive(Clone, Copy)]
pub(crate) struct Flags(u16);

impl Flags {
    pub(crate) fn has_body_ended(self) -> bool {
        self.0 & BODY_ENDED != 0
    }

    #[inline]
    pub(crate) fn is_leaving(self) -> bool {
        self.0 & LEAVING != 0
    }

    #[inline]
    pub(crate) fn is_undoing(self) -> bool {
        self.0 & UNDOING != 0
    }

    #[inline]
    pub(super) fn has_records(self) -> bool {
        self.0 & HAS_RECORDS != 0
    }

    pub(crate) fn is_watched(self) -> bool {
        self.0 & WATCHED != 0
    }

    pub(crate) fn has_timers(self) -> bool {
        self.0 & HAS_TIMERS != 0
    }

    /// Timers serve an active provider's dependents until they have left. Nobody depends on a body
    /// that is still loading, and it may be waiting for one.
    pub(super) fn have_timers_ended(self) -> bool {
        self.is_undoing() || (self.is_leaving() && !self.has_body_ended())
    }

    /// Whether its unloading is waiting for a step of its body, or has had to wait for an inverse.
    pub(super) fn is_stalled(self) -> bool {
        self.0 & STALLED != 0 || (self.is_leaving() && !self.has_body_ended())
    }

    /// Whether it is an effect whose `Setup` may yet be waiting.
    pub(crate) fn is_awaited(self) -> bool {
        self.0 & (REPLIED | SETUP_DROPPED) == 0
    }

    pub(super) fn has_timed_out(self) -> bool {
        self.0 & TIMED_OUT != 0
    }

    pub(super) fn has_replied(self) -> bool {
        self.0 & REPLIED != 0
    }

    pub(super) fn is_setup_dropped(self) -> bool {
        self.0 & SETUP_DROPPED != 0
    }
}

/// Each transition returns the flags from just before it.
impl ActivationState {
    #[inline]
    pub(crate) fn get(&self) -> Flags {
        Flags(self.flags.load(Ordering::Acquire))
    }

    fn set(&self, flags: u16) -> Flags {
        Flags(self.flags.fetch_or(flags, Ordering::AcqRel))
    }

    pub(crate) fn end_body(&self) -> Flags {
        let before = self.set(BODY_ENDED);
        debug_assert!(!before.has_body_ended(), "a body ends once");
        before
    }

    /// If it was watched, the caller owes [`Activation::notify_watchers`].
    #[must_use]
    pub(crate) fn leave(&self) -> Flags {
        self.set(LEAVING)
    }

    /// If it had timers, the caller owes [`Activation::notify_watchers`].
    #[must_use]
    pub(crate) fn start_undoing(&self) -> Flags {
        let before = self.set(UNDOING);
        debug_assert!(before.is_leaving(), "it must refuse new effects before any is undone");
        before
    }

    /// As for [`start_undoing`](Self::start_undoing).
    #[must_use]
    pub(super) fn stall(&self) -> Flags {
        self.set(STALLED)
    }

    #[must_use]
    pub(super) fn watch_timers(&self) -> Flags {
        self.set(WATCHED | HAS_TIMERS)
    }

    pub(super) fn time_out(&self) {
        let before = self.set(TIMED_OUT);
        debug_assert!(before.has_body_ended(), "the body is dropped first");
    }

    /// Makes the root active again.
    pub(crate) fn reopen(&self) {
        let before = Flags(self.flags.fetch_and(BODY_ENDED | HAS_RECORDS, Ordering::AcqRel));
        debug_assert!(before.is_undoing(), "only a root that has shut down reopens");
    }

    /// Register the waiter first, or do both under the lock.
    pub(super) fn watch(&self) -> Flags {
        self.set(WATCHED)
    }

    #[must_use]
    pub(super) fn reply(&self) -> Flags {
        self.set(REPLIED)
    }

    #[must_use]
    pub(super) fn drop_setup(&self) -> Flags {
        self.set(SETUP_DROPPED)
    }

    #[inline]
    pub(super) fn lock(&self) -> MutexGuard<'_, Locked> {
        self.locked.lock()
    }

    /// The records, which are made if there are none yet.
    #[inline]
    pub(super) fn records<'a>(&self, locked: &'a mut Locked) -> &'a mut Records {
        locked.records.get_or_insert_with(|| {
            self.set(HAS_RECORDS);
            Box::default()
        })
    }

    /// Puts the machine away until it is to undo, or hands it back if that time has come.
    #[must_use]
    #[inline]
    pub(crate) fn park(&self, machine: Machine) -> Option<Machine> {
        let mut locked = self.lock();
        let flags = self.get();
        debug_assert!(flags.has_body_ended(), "a machine parks only after its body");
        debug_assert!(matches!(locked.machine, MachineSlot::Running(_)), "there is one machine");
        // Whoever sets the flag takes this lock next. So they find the machine, or we see the flag.
        if flags.is_undoing() {
            return Some(machine);
        }
        locked.machine = MachineSlot::Parked(machine);
        None
    }

    /// Takes the machine, unless someone else has it. They will see `UNDOING` when they park it.
    pub(crate) fn unpark(&self) -> Option<Machine> {
        let mut locked = self.lock();
        match mem::take(&mut locked.machine) {
            MachineSlot::Parked(machine) => Some(machine),
            running => {
                locked.machine = running;
                None
            }
        }
    }

    pub(crate) fn step(&self) -> Step {
        let locked = self.lock();
        let flags = self.get();
        match locked.machine {
            MachineSlot::Running(at) if !flags.has_body_ended() => Step::Body(at),
            MachineSlot::Running(_) if !flags.is_undoing() => Step::Idle,
            MachineSlot::Running(Some(at)) => Step::Inverse(at),
            MachineSlot::Running(None) => {
                let newest = locked.records.as_ref().and_then(|records| records.newest());
                newest
                    .map_or(Step::Idle, |(position, record)| Step::Record(position, record.clone()))
            }
            MachineSlot::Parked(_) => Step::Idle,
        }
    }
}

impl Locked {
    /// Notes where the running machine is. `None` stands for the newest record.
    #[inline]
    pub(super) fn set_step(&mut self, at: Option<&'static Location<'static>>) {
        debug_assert!(
            matches!(self.machine, MachineSlot::Running(_)),
            "a parked one takes no step"
        );
        self.machine = MachineSlot::Running(at);
    }
}
