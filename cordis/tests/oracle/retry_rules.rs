//! What follows a failure: a retry after its pause, giving up, or the failure of the parent.
//!
//! These rules check nothing themselves. They take a fiber's error away when its pause is over, and fail
//! its parent when it gives up. The model then refuses a load that is early, and time that passes
//! while one is due.

use std::collections::BTreeMap;

use crate::{
    model::Model,
    tally::{Case, Tally},
    trace::{Culprit, Event, Failure, Happening, Id, Retries, Shown, Time},
};

pub(crate) struct RetryRules<'a> {
    tally: &'a Tally,
    now: Time,
    fibers: BTreeMap<Id, Record>,
    /// The fiber that ends its unloading with the current event.
    unloaded: Option<Id>,
    /// The fiber whose retry begins with the current event.
    retried: Option<Id>,
    /// What ends a pause, if the current event does.
    interruption: Case,
}

/// What has happened to a fiber since it last started afresh.
#[derive(Default)]
struct Record {
    /// The model's count at that time.
    fresh_starts: u32,
    retries: u32,
    next_retry: Option<Time>,
    has_given_up: bool,
    active_since: Option<Time>,
}

impl<'a> RetryRules<'a> {
    pub(crate) fn new(tally: &'a Tally) -> Self {
        Self {
            tally,
            now: 0,
            fibers: BTreeMap::new(),
            unloaded: None,
            retried: None,
            interruption: Case::PauseEndedByProvider,
        }
    }

    /// For before the model has followed `event`.
    pub(crate) fn before(&mut self, event: &Event, model: &mut Model) {
        self.retried = None;
        self.interruption = Case::PauseEndedByProvider;
        match *event {
            Event::Mounted(id, _) => {
                self.fibers.insert(id, Record::default());
            }
            Event::Clock(now) => {
                self.now = now;
                for id in Vec::from_iter(self.fibers.keys().copied()) {
                    self.retry_if_due(id, now - 1, model);
                }
            }
            Event::Of(id, ref happening) if self.fibers.contains_key(&id) => match *happening {
                Happening::Became(shown) => self.becomes(id, shown, model),
                Happening::Fails(culprit, failure) => {
                    self.count_failure(id, culprit, failure, model)
                }
                Happening::Restart => self.interruption = Case::PauseEndedByRestart,
                Happening::Update { .. } => self.interruption = Case::PauseEndedByConfig,
                _ => {}
            },
            _ => {}
        }
    }

    /// For after the model has followed that event.
    pub(crate) fn after(&mut self, model: &mut Model) {
        self.fibers.retain(|id, record| {
            let Some(fresh_starts) = model.fresh_starts(*id) else { return false };
            if fresh_starts != record.fresh_starts {
                self.tally.count_if(record.next_retry.is_some(), self.interruption);
                self.tally.count_if(record.has_given_up, Case::StartedAfreshAfterGivingUp);
                *record = Record { fresh_starts, ..Record::default() };
            }
            true
        });
        // Nothing is decided for one that is about to be removed.
        if let Some(id) = self.unloaded.take()
            && self.fibers.contains_key(&id)
            && model.is_staying(id)
            && let Some(failure) = model.failure(id)
        {
            self.decide(id, failure, model);
        }
    }

    pub(crate) fn retried(&self) -> Option<Id> {
        self.retried
    }

    pub(crate) fn is_any_paused(&self) -> bool {
        self.fibers.values().any(|record| record.next_retry.is_some())
    }

    fn becomes(&mut self, id: Id, shown: Shown, model: &mut Model) {
        if model.is_unloading(id) {
            self.unloaded = Some(id);
        }
        // The timer leaves no mark in the trace. Within its millisecond, this is the first sign of it.
        if self.retry_if_due(id, self.now, model) {
            self.retried = Some(id);
        }
        let record = self.fibers.entry(id).or_default();
        if let Some(since) = record.active_since.take()
            && let Some(policy) = model.policy(id).retries
            && self.now - since >= policy.reset_after
        {
            self.tally.count_if(record.retries > 0, Case::StablePeriodResetCount);
            record.retries = 0;
        }
        if shown == Shown::Active {
            self.tally.count_if(record.retries > 0, Case::Recovered);
            record.active_since = Some(self.now);
        }
    }

    fn retry_if_due(&mut self, id: Id, by: Time, model: &mut Model) -> bool {
        let record = self.fibers.entry(id).or_default();
        let is_due = record.next_retry.take_if(|due| *due <= by).is_some();
        if is_due {
            self.tally.count(Case::Retried);
            self.tally
                .count_if(model.failure(id) == Some(Failure::NotReady), Case::RetriedNotReady);
            model.retry(id);
        }
        is_due
    }

    fn decide(&mut self, id: Id, failure: Failure, model: &mut Model) {
        let record = self.fibers.entry(id).or_default();
        match model.policy(id).retries {
            Some(policy) if policy.attempts != Some(record.retries) => {
                let pause = pause(policy, record.retries, self.tally);
                record.next_retry = Some(self.now + pause);
                record.retries += 1;
            }
            // It only waits for other providers.
            None if failure == Failure::NotReady => {}
            _ => {
                self.tally.count_if(record.retries > 0, Case::AttemptsRanOut);
                record.has_given_up = true;
                self.escalate(id, model);
            }
        }
    }

    fn escalate(&self, child: Id, model: &mut Model) {
        let Some(parent) = model.parent(child) else { return };
        if !model.policy(child).is_required {
            return self.tally.count(Case::GaveUpWithoutEscalating);
        }
        self.tally.count(Case::Escalated);
        self.tally.count_if(!model.is_active(parent), Case::EscalatedToLoadingParent);
        model.fail(parent, Failure::Error);
    }

    fn count_failure(&self, id: Id, culprit: Culprit, failure: Failure, model: &Model) {
        if model.is_turned(id) {
            return self.tally.count(Case::FailedWhileLeaving);
        }
        self.tally.count(match culprit {
            Culprit::CriticalTask => Case::CriticalTaskFailed,
            Culprit::Task => Case::TaskCalledFail,
            Culprit::Body => Case::BodyCalledFail,
        });
        self.tally.count_if(model.is_active(id), Case::FailedWhileActive);
        self.tally.count_if(!model.is_active(id), Case::FailedWhileLoading);
        self.tally.count_if(failure == Failure::NotReady, Case::FailedAsNotReady);
    }
}

/// The first pause is at least a millisecond. Each next one is twice as long, up to the longest.
fn pause(policy: Retries, earlier_retries: u32, tally: &Tally) -> Time {
    let mut pause = policy.delay.max(1);
    for _ in 0..earlier_retries {
        if pause * 2 > policy.max_delay {
            tally.count(Case::PauseCapped);
            return pause.max(policy.max_delay);
        }
        pause *= 2;
    }
    tally.count_if(earlier_retries > 0, Case::PauseDoubled);
    pause
}
