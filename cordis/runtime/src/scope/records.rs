//! Effects made through a scope, and how they are undone.
//!
//! Undoing has two halves. `cancel` asks a record to end, and the record has ended when it takes
//! itself out of the ledger with `forget`. Whoever needs it gone waits for that, whoever cancelled.

use std::{panic::Location, sync::Arc};

use smallvec::SmallVec;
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
            books.records.insert(seq, Record { held, at });
        }
        !leaving
    }

    pub(crate) fn record(&self, seq: Seq) -> Option<Record> {
        self.books.lock().records.get(seq).cloned()
    }

    pub(crate) fn records(&self) -> Vec<(Seq, Record)> {
        self.books.lock().records.iter().map(|(seq, record)| (seq, record.clone())).collect()
    }

    pub(crate) fn holds(&self, seq: Seq) -> bool {
        self.books.lock().records.get(seq).is_some()
    }

    /// Marks a record as ended.
    pub(crate) fn forget(&self, seq: Seq) {
        self.forget_quietly(seq).fire();
    }

    /// For a caller that holds the graph's lock, and so must wake the waiters later.
    pub(crate) fn forget_quietly(&self, seq: Seq) -> Signal {
        let mut books = self.books.lock();
        let waiters = books.waiters.as_mut().and_then(|waiters| waiters.records.remove(&seq));
        let record = books.records.remove(seq);
        drop(books);
        drop(record);
        waiters.unwrap_or_default()
    }

    /// Returns `None` if the record has ended already.
    pub(crate) fn listen_for_end(&self, seq: Seq) -> Option<OwnedNotified> {
        let mut books = self.books.lock();
        books.records.get(seq)?;
        Some(books.waiters.get_or_insert_default().records.entry(seq).or_default().listen())
    }

    /// Undoes the records from `mark` on, newest first, and then notes `next` as its step.
    ///
    /// Returns those that are slow to end. The caller awaits them and calls again.
    pub(crate) fn undo_records(self: &Arc<Self>, mark: Seq, next: Option<Step>) -> Option<Ending> {
        loop {
            let batch = self.newest_batch(mark, next);
            let ending = Ending(batch.iter().map(|(seq, _)| *seq).collect());
            let (seq, Record { held, at }) = batch.first()?.clone();
            if let Held::Child(_) = held {
                self.retire_children(&batch);
            } else {
                drop(batch);
                if let Err(error) = held.cancel() {
                    self.report(at, error);
                }
            }
            if ending.0.len() > 1 || self.holds(seq) {
                return Some(ending);
            }
        }
    }

    /// The newest record, or the newest run of children: those leave side by side.
    fn newest_batch(&self, mark: Seq, next: Option<Step>) -> SmallVec<[(Seq, Record); 1]> {
        let is_child = |record: &Record| matches!(record.held, Held::Child(_));
        let mut books = self.books.lock();
        let mut batch = SmallVec::<[(Seq, Record); 1]>::new();
        for (seq, record) in books.records.iter().rev().take_while(|(seq, _)| *seq >= mark) {
            if batch.first().is_some_and(|(_, first)| !is_child(first) || !is_child(record)) {
                break;
            }
            batch.push((seq, record.clone()));
        }
        books.step = batch.first().map(|(seq, _)| Step::Record(*seq)).or(next);
        batch
    }

    fn retire_children(&self, batch: &[(Seq, Record)]) {
        self.fiber.engine.apply(|graph| {
            for (_, record) in batch {
                if let Held::Child(fiber) = &record.held {
                    graph.retire(fiber);
                }
            }
        });
    }
}

/// Records that have been cancelled, newest first.
pub(crate) struct Ending(SmallVec<[Seq; 1]>);

impl Ending {
    pub(crate) async fn wait(self, owner: &Owner) {
        // The oldest was cancelled last, so waiting for it first usually covers the rest.
        for seq in self.0.into_iter().rev() {
            if let Some(ended) = owner.listen_for_end(seq) {
                owner.set_step(Step::Record(seq));
                ended.await;
            }
        }
    }
}
