//! The effects that were made through a scope, and how they are undone.
//!
//! Undoing has two halves. [`Record::undo`] asks an effect to end, and it has ended when it takes
//! itself out of the list with [`Activation::remove_record`]. Whoever needs it gone waits for that,
//! no matter who asked.

use std::{panic::Location, sync::Arc};

use crate::{
    activation::{
        Activation, Place,
        current::{self, Code, Role},
        nested::EffectSite,
        resource::ResourceRecord,
        waiters::Waiters,
    },
    engine::fiber::FiberCell,
    model::error::Error,
    support::{
        ordered_list::{OrderedList, Position},
        sync::Signal,
    },
};

/// One effect in its owner's list.
#[derive(Clone)]
pub(crate) enum Record {
    Child(Arc<FiberCell>),
    Effect(Arc<Activation>),
    Resource(Arc<ResourceRecord>),
}

#[derive(Default)]
pub(super) struct Records {
    pub(super) list: OrderedList<Record>,
    next_position: Position,
    /// Made on first use, since nobody ever waits for most activations.
    pub(super) waiters: Option<Box<Waiters>>,
}

impl Records {
    fn reserve_position(&mut self) -> Position {
        self.next_position += 1;
        self.next_position - 1
    }

    pub(super) fn newest(&self) -> Option<(Position, &Record)> {
        self.list.iter().next_back()
    }

    pub(super) fn waiters(&mut self) -> &mut Waiters {
        self.waiters.get_or_insert_default()
    }
}

impl Record {
    /// Returns the panic of a destructor that ran on the way. That has been reported.
    pub(crate) fn undo(self) -> Option<Error> {
        match self {
            Self::Child(fiber) => fiber.dispose(),
            Self::Effect(effect) => effect.dispose_effect(),
            Self::Resource(resource) => return resource.undo(),
        }
        None
    }

    pub(crate) fn label(&self) -> String {
        match self {
            Self::Child(fiber) => format!("child {}", fiber.name()),
            Self::Effect(effect) => effect.effect_label(),
            Self::Resource(resource) => (resource.label)(),
        }
    }

    pub(crate) fn location(&self) -> &'static Location<'static> {
        match self {
            Self::Child(fiber) => fiber.manifest.location,
            Self::Effect(effect) => effect.declared_at(),
            Self::Resource(resource) => resource.at,
        }
    }
}

impl Activation {
    /// The position that the next record will get.
    #[inline]
    pub(super) fn next_position(&self) -> Position {
        self.read_records(|records| records.next_position).unwrap_or(0)
    }

    /// Fixes the turn of an effect that is about to be made.
    pub(crate) fn reserve_position(&self) -> Position {
        self.state.records(&mut self.state.lock()).reserve_position()
    }

    pub(crate) fn reserve_place(self: &Arc<Self>) -> Place {
        Place { owner: Arc::downgrade(self), position: self.reserve_position() }
    }

    /// Adds a record, unless this activation is leaving.
    #[must_use]
    pub(crate) fn add_record(&self, position: Position, record: Record) -> bool {
        let mut locked = self.state.lock();
        // A teardown takes this lock after it has seen the flag, so it cannot miss the record.
        let is_accepted = !self.is_leaving();
        if is_accepted {
            self.state.records(&mut locked).list.insert(position, record);
        }
        is_accepted
    }

    /// Adds a record for one of its inverses, if that is who asks. The teardown finds it next.
    #[must_use]
    pub(super) fn add_record_for_inverse(
        self: &Arc<Self>,
        position: Position,
        record: Record,
    ) -> bool {
        let is_own_inverse = current::innermost().is_some_and(|Code { activation, role }| {
            let flags = activation.state.get();
            let is_inverse = role == Role::Machine && flags.has_body_ended() && flags.is_undoing();
            is_inverse
                && Arc::ptr_eq(&activation.fiber, &self.fiber)
                && activation.with_ancestors().any(|owner| Arc::ptr_eq(&owner, self))
        });
        if is_own_inverse {
            self.state.records(&mut self.state.lock()).list.insert(position, record);
        }
        is_own_inverse
    }

    /// Makes the activation of an effect, and says whether it was recorded. It is not if this is leaving.
    pub(crate) fn add_effect(
        self: &Arc<Self>,
        name: fn() -> &'static str,
        at: &'static Location<'static>,
    ) -> (Arc<Self>, bool) {
        let mut locked = self.state.lock();
        if self.effect.is_some() {
            // This one can be disposed while its fiber stays, and must then tell the new one.
            self.state.watch();
        }
        // Made first, as a teardown that finds no records does not take the lock.
        let records = self.state.records(&mut locked);
        let is_accepted = !self.is_leaving();
        let position = records.reserve_position();
        let place = Place { owner: Arc::downgrade(self), position };
        let effect = Self::new(Arc::clone(&self.fiber), Some(EffectSite { place, at, name }));
        if is_accepted {
            records.list.insert(position, Record::Effect(Arc::clone(&effect)));
        }
        (effect, is_accepted)
    }

    pub(crate) fn record(&self, position: Position) -> Option<Record> {
        self.read_records(|records| records.list.get(position).cloned())?
    }

    pub(crate) fn has_record(&self, position: Position) -> bool {
        self.read_records(|records| records.list.get(position).is_some()).unwrap_or(false)
    }

    /// Oldest first.
    pub(crate) fn records(&self) -> Vec<(Position, Record)> {
        let all = self.read_records(|records| {
            records.list.iter().map(|(position, record)| (position, record.clone())).collect()
        });
        all.unwrap_or_default()
    }

    /// Marks a record as ended. The caller fires the signal, once it holds no lock.
    #[must_use]
    pub(crate) fn remove_record(&self, position: Position) -> Signal {
        let mut locked = self.state.lock();
        let Some(records) = &mut locked.records else { return Signal::default() };
        let _dropped_after_the_lock = records.list.remove(position);
        let ended = records.waiters.as_mut().and_then(|waiters| {
            waiters.record_cancelled.remove(&position);
            waiters.record_ended.remove(&position)
        });
        drop(locked);
        ended.unwrap_or_default()
    }

    #[inline]
    pub(super) fn read_records<T>(&self, read: impl FnOnce(&Records) -> T) -> Option<T> {
        if !self.state.get().has_records() {
            return None;
        }
        self.state.lock().records.as_deref().map(read)
    }
}
