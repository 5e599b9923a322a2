//! Effects made through a scope, and how they are undone.
//!
//! Undoing has two halves. `cancel` asks a record to end, and the record has ended when it takes
//! itself out of the ledger with `forget`. Whoever needs it gone waits for that, whoever cancelled.

use std::{panic::Location, sync::Arc};

use futures_util::future::BoxFuture;
use tokio::sync::futures::OwnedNotified;

use super::owner::{Flag, Owner, Step};
use crate::{Result, fiber::cell::FiberCell, ledger::Seq, sync::Signal, unwind::catch};

#[derive(Clone)]
pub(crate) struct Record {
    pub(crate) held: Held,
    pub(crate) at: &'static Location<'static>,
}

#[derive(Clone)]
pub(crate) enum Held {
    Child(Arc<FiberCell>),
    Effect(Arc<Owner>),
    Resource(Arc<dyn Resource>),
}

/// A listener, task, registry entry or the like.
pub(crate) trait Resource: Send + Sync {
    /// Starts to end it. May be called more than once.
    fn cancel(&self);
    fn label(&self) -> String;
}

impl Held {
    /// An error is a panic in a destructor that ran on the way.
    pub(crate) fn cancel(self) -> Result<()> {
        catch(|| match self {
            Self::Child(fiber) => fiber.engine.apply(|graph| graph.retire(&fiber)),
            Self::Effect(effect) => effect.dispose_effect(),
            Self::Resource(resource) => resource.cancel(),
        })
    }

    pub(crate) fn label(&self) -> String {
        match self {
            Self::Child(fiber) => format!("child {}", fiber.name()),
            Self::Effect(effect) => effect.effect_label(),
            Self::Resource(resource) => resource.label(),
        }
    }
}

impl Owner {
    /// Adds a record, unless this owner is leaving.
    #[must_use]
    pub(crate) fn adopt(&self, seq: Seq, held: Held, at: &'static Location) -> bool {
        let mut books = self.books.lock();
        let leaving = match held {
            Held::Effect(_) => self.set_and_test(Flag::Watched, Flag::Leaving),
            _ => self.is_leaving(),
        };
        if !leaving {
            books.effects.get_or_insert_default().records.insert(seq, Record { held, at });
        }
        !leaving
    }

    pub(crate) fn record(&self, seq: Seq) -> Option<Record> {
        self.books.lock().effects.as_ref()?.records.get(seq).cloned()
    }

    pub(crate) fn records(&self) -> Vec<(Seq, Record)> {
        let books = self.books.lock();
        let records = books.effects.iter().flat_map(|effects| effects.records.iter());
        records.map(|(seq, record)| (seq, record.clone())).collect()
    }

    pub(crate) fn holds(&self, seq: Seq) -> bool {
        self.books.lock().effects.as_ref().is_some_and(|effects| effects.records.get(seq).is_some())
    }

    /// Marks a record as ended.
    pub(crate) fn forget(&self, seq: Seq) {
        self.forget_quietly(seq).fire();
    }

    /// For a caller that holds the graph's lock, and so must wake the waiters later.
    pub(crate) fn forget_quietly(&self, seq: Seq) -> Signal {
        let mut books = self.books.lock();
        let Some(effects) = &mut books.effects else { return Signal::default() };
        let (_dropped_after_the_lock, waiters) =
            (effects.records.remove(seq), effects.ended.remove(&seq));
        drop(books);
        waiters.unwrap_or_default()
    }

    /// Returns `None` if the record has ended already.
    pub(crate) fn listen_for_end(&self, seq: Seq) -> Option<OwnedNotified> {
        let mut books = self.books.lock();
        let effects =
            books.effects.as_mut().filter(|effects| effects.records.get(seq).is_some())?;
        Some(effects.ended.entry(seq).or_default().listen())
    }

    /// Undoes the records from `mark` on, newest first, and then notes `next` as its step.
    ///
    /// If some are slow to end, it returns a wait for them. The caller awaits that and calls again.
    pub(crate) fn undo_records(
        self: &Arc<Self>,
        mark: Seq,
        next: Option<Step>,
    ) -> Option<BoxFuture<'static, ()>> {
        loop {
            let (seq, Record { held, at }) = self.newest(mark, next)?;
            if let Held::Child(_) = held {
                return Some(self.ending(self.retire_children(mark)));
            }
            if let Err(error) = held.cancel() {
                self.report(at, error);
            }
            if self.holds(seq) {
                return Some(self.ending(vec![seq]));
            }
        }
    }

    fn newest(&self, mark: Seq, next: Option<Step>) -> Option<(Seq, Record)> {
        let mut books = self.books.lock();
        let newest = books.effects.as_ref().and_then(|effects| effects.records.iter().next_back());
        let newest =
            newest.filter(|(seq, _)| *seq >= mark).map(|(seq, record)| (seq, record.clone()));
        books.step = newest.as_ref().map(|(seq, _)| Step::Record(*seq)).or(next);
        newest
    }

    /// Retires the newest run of children, which leave side by side. Returns them, newest first.
    fn retire_children(&self, mark: Seq) -> Vec<Seq> {
        let books = self.books.lock();
        let records = books.effects.iter().flat_map(|effects| effects.records.iter().rev());
        let children = Vec::from_iter(records.map_while(|(seq, record)| match &record.held {
            Held::Child(fiber) if seq >= mark => Some(Arc::clone(fiber)),
            _ => None,
        }));
        drop(books);
        self.fiber.engine.apply(|graph| children.iter().for_each(|child| graph.retire(child)));
        children.iter().map(|child| child.place.seq).collect()
    }

    fn ending(self: &Arc<Self>, cancelled: Vec<Seq>) -> BoxFuture<'static, ()> {
        let owner = Arc::clone(self);
        Box::pin(async move {
            // The oldest was cancelled last, so waiting for it first usually covers the rest.
            for seq in cancelled.into_iter().rev() {
                if let Some(ended) = owner.listen_for_end(seq) {
                    owner.set_step(Step::Record(seq));
                    ended.await;
                }
            }
        })
    }
}
