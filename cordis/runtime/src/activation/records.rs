//! The effects that were made through a scope, and how they are undone.
//!
//! Undoing has two halves. [`Record::undo`] asks an effect to end, and it has ended when it takes
//! itself out of the list with [`Activation::remove_record`]. Whoever needs it gone waits for that,
//! no matter who asked.

use std::{collections::BTreeMap, panic::Location, sync::Arc};

use futures_util::future::BoxFuture;
use tokio::sync::futures::OwnedNotified;

use crate::{
    activation::{Activation, Place, inverses::Deferred, nested::PendingReply},
    engine::fiber::FiberCell,
    lifecycle::hooks::MountedFiber,
    model::{error::Result, failures::InverseFailure, unwind::catch},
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
    Resource(Arc<dyn Resource>, &'static Location<'static>),
}

/// A listener, task, registry entry or the like.
pub(crate) trait Resource: Send + Sync {
    /// Starts to end it. May be called more than once.
    fn cancel(&self);
    fn label(&self) -> String;
}

#[derive(Default)]
pub(super) struct Records {
    list: OrderedList<Record>,
    next_position: Position,
    /// Made on first use, since nobody ever waits for most activations.
    pub(super) waiters: Option<Box<Waiters>>,
}

/// Those who wait on an activation, and what is kept for them.
#[derive(Default)]
pub(crate) struct Waiters {
    /// Fired when the record at that position has ended.
    record_ended: BTreeMap<Position, Signal>,
    /// Fired when the activation starts to leave.
    leaving: Signal,
    pub(super) reply: PendingReply,
    /// An effect's failed inverses. Those of a fiber are kept by the fiber.
    pub(crate) failures: Vec<InverseFailure>,
}

impl Records {
    pub(super) fn newest(&self) -> Option<(Position, &Record)> {
        self.list.iter().next_back()
    }

    pub(super) fn waiters(&mut self) -> &mut Waiters {
        self.waiters.get_or_insert_default()
    }
}

impl Record {
    /// An error is a panic in a destructor that ran on the way.
    pub(crate) fn undo(self) -> Result<()> {
        catch(|| match self {
            Self::Child(fiber) => fiber.dispose(),
            Self::Effect(effect) => effect.dispose_effect(),
            Self::Resource(resource, _) => resource.cancel(),
        })
    }

    pub(crate) fn label(&self) -> String {
        match self {
            Self::Child(fiber) => format!("child {}", fiber.name()),
            Self::Effect(effect) => effect.effect_label(),
            Self::Resource(resource, _) => resource.label(),
        }
    }

    pub(crate) fn location(&self) -> &'static Location<'static> {
        match self {
            Self::Child(fiber) => fiber.manifest.location,
            Self::Effect(effect) => effect.declared_at(),
            Self::Resource(_, at) => at,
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
        let mut locked = self.state.lock();
        let records = self.state.records(&mut locked);
        records.next_position += 1;
        records.next_position - 1
    }

    pub(crate) fn reserve_place(self: &Arc<Self>) -> Place {
        Place { owner: Arc::downgrade(self), position: self.reserve_position() }
    }

    /// Adds a record, unless this activation is leaving.
    #[must_use]
    pub(crate) fn add_record(&self, position: Position, record: Record) -> bool {
        let mut locked = self.state.lock();
        let flags = match record {
            // An effect leaves when its owner does, so it has to be told.
            Record::Effect(_) => self.state.watch(&mut locked),
            _ => self.state.get(),
        };
        if !flags.is_leaving() {
            self.state.records(&mut locked).list.insert(position, record);
        }
        !flags.is_leaving()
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
        let ended = records.waiters.as_mut().and_then(|it| it.record_ended.remove(&position));
        drop(locked);
        ended.unwrap_or_default()
    }

    /// Returns `None` if the record has ended already.
    pub(crate) fn listen_for_end(&self, position: Position) -> Option<OwnedNotified> {
        let mut locked = self.state.lock();
        let records = locked.records.as_mut()?;
        records.list.get(position)?;
        Some(records.waiters().record_ended.entry(position).or_default().listen())
    }

    /// Returns `None` if it is leaving already.
    pub(crate) fn listen_for_leaving(&self) -> Option<OwnedNotified> {
        let mut locked = self.state.lock();
        if self.state.watch(&mut locked).is_leaving() {
            return None;
        }
        Some(self.state.records(&mut locked).waiters().leaving.listen())
    }

    /// Tells its `leaving()` futures and its effects, at any depth, that it is leaving.
    pub(crate) fn notify_watchers(self: &Arc<Self>) {
        let mut watched = Vec::new();
        let mut next = Some(Arc::clone(self));
        while let Some(activation) = next {
            let mut locked = activation.state.lock();
            let mut leaving = Signal::default();
            if let Some(records) = &mut locked.records {
                for record in records.list.values() {
                    if let Record::Effect(effect) = record
                        && effect.state.leave().is_watched()
                    {
                        watched.push(Arc::clone(effect));
                    }
                }
                if let Some(waiters) = &mut records.waiters {
                    leaving = waiters.leaving.take();
                }
            }
            drop(locked);
            leaving.fire();
            next = watched.pop();
        }
    }

    pub(crate) fn with_waiters<T>(&self, access: impl FnOnce(&mut Waiters) -> T) -> T {
        access(self.state.records(&mut self.state.lock()).waiters())
    }

    #[inline]
    fn read_records<T>(&self, read: impl FnOnce(&Records) -> T) -> Option<T> {
        if !self.state.get().has_records() {
            return None;
        }
        self.state.lock().records.as_deref().map(read)
    }

    /// Undoes the records that are newer than the inverse `next`, newest first.
    ///
    /// If some are slow to end, it returns a wait for them. The caller awaits that and calls again.
    pub(super) fn undo_records_after(
        self: &Arc<Self>,
        next: Option<Deferred>,
    ) -> Option<BoxFuture<'static, ()>> {
        let mark = next.map_or(0, |next| next.mark);
        loop {
            let mut locked = self.state.lock();
            let newest = locked.records.as_ref().and_then(|records| records.newest());
            let Some((position, record)) = newest.filter(|(position, _)| *position >= mark) else {
                locked.set_step(next.map(|next| next.at));
                return None;
            };
            let record = record.clone();
            locked.set_step(None);
            drop(locked);

            if let Record::Child(_) = record {
                return Some(self.all_ended(self.dispose_children(mark)));
            }
            let at = record.location();
            if let Err(error) = record.undo() {
                self.report(at, error);
            }
            if self.has_record(position) {
                return Some(self.all_ended(vec![position]));
            }
        }
    }

    /// Disposes the newest run of children, which leave side by side. Returns them, newest first.
    fn dispose_children(&self, mark: Position) -> Vec<Position> {
        let children = self.read_records(|records| {
            Vec::from_iter(records.list.iter().rev().map_while(|(position, record)| match record {
                Record::Child(fiber) if position >= mark => Some(Arc::clone(fiber)),
                _ => None,
            }))
        });
        let children = children.unwrap_or_default();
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
}
