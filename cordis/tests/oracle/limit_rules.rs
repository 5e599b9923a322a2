//! A step is dropped in the millisecond of its limit and at no other time, and that is reported.
//!
//! One that would have ended in that same millisecond may end or be dropped. The model sees to it that
//! the other inverses still run, in order.

use std::collections::{BTreeMap, BTreeSet};

use crate::{
    listener_rules::ListenerRules,
    model::{Checked, Model, require},
    tally::{Case, Tally},
    trace::{CallStep, Event, Failure, Happening, Id, Limit, Policy, Shown, Time},
};

/// Longer than every limit in a history.
const SLOW: Time = 15;

pub(crate) struct LimitRules<'a> {
    tally: &'a Tally,
    now: Time,
    bodies: BTreeMap<Id, Body>,
    /// When each fiber's inverse in flight began.
    inverses: BTreeMap<Id, Time>,
    /// The listeners whose turn has come while a call was running, by the numbers of their effects.
    listeners: BTreeMap<u32, Listener>,
    /// For each `dispose`, or with `None` the shutdown, the owner of each step that it must report.
    owed: BTreeMap<Option<Id>, Vec<Id>>,
    /// The fibers with a step of an unloading that has reached its limit.
    overran: BTreeSet<Id>,
    /// Those whose latest inverse was dropped.
    just_dropped: BTreeSet<Id>,
}

struct Body {
    began: Time,
    /// A parent retires its child without a mark in the trace, so these two can differ.
    may_have_left: Option<Time>,
    has_left: Option<Time>,
}

struct Listener {
    owner: Id,
    deadline: Option<Time>,
    was_dropped: bool,
}

impl<'a> LimitRules<'a> {
    pub(crate) fn new(tally: &'a Tally) -> Self {
        Self {
            tally,
            now: 0,
            bodies: BTreeMap::new(),
            inverses: BTreeMap::new(),
            listeners: BTreeMap::new(),
            owed: BTreeMap::new(),
            overran: BTreeSet::new(),
            just_dropped: BTreeSet::new(),
        }
    }

    /// For before the model has followed `event`.
    pub(crate) fn before(
        &mut self,
        event: &Event,
        model: &mut Model,
        listeners: &ListenerRules,
    ) -> Checked {
        match *event {
            Event::Clock(now) => {
                self.start_clocks(model, listeners);
                self.now = now;
                self.nothing_is_overdue(model, listeners)
            }
            Event::Of(id, ref happening) => self.happen(id, happening, model),
            Event::Call { listener, step: CallStep::Dropped, .. } => {
                self.drop_call(listener, model)
            }
            Event::ShuttingDown => {
                self.owed.insert(None, Vec::new());
                Ok(())
            }
            Event::Reported { disposed, ref owners } => self.check_report(disposed, owners),
            _ => Ok(()),
        }
    }

    fn happen(&mut self, id: Id, happening: &Happening, model: &mut Model) -> Checked {
        match *happening {
            Happening::Dispose => {
                self.owed.entry(Some(id)).or_default();
            }
            Happening::Started { .. } => {
                self.bodies
                    .insert(id, Body { began: self.now, may_have_left: None, has_left: None });
            }
            Happening::Ended => {
                if let Some(body) = self.bodies.remove(&id)
                    && model.is_in_step(id)
                {
                    self.drop_body(id, &body, model)?;
                }
            }
            Happening::Undoing { effect, .. } => {
                self.tally.count_if(self.just_dropped.remove(&id), Case::InverseRanAfterTimeout);
                self.listeners.remove(&effect);
                self.inverses.insert(id, self.now);
            }
            Happening::Undid(_) => {
                let is_slow = self.inverses.remove(&id).is_some_and(|it| self.now - it > SLOW);
                self.tally.count_if(is_slow, Case::SlowInverseHadNoLimit);
            }
            Happening::DroppedInverse(_) => {
                let deadline = unload_deadline(model, id, self.inverses.remove(&id));
                require(deadline == Some(self.now), "an inverse was dropped before its limit")?;
                self.just_dropped.insert(id);
                self.owe_report(id, Case::InverseTimedOut, model);
            }
            Happening::Became(Shown::Loading) => {
                self.just_dropped.remove(&id);
            }
            _ => {}
        }
        Ok(())
    }

    /// Notes what the millisecond that is ending has left waiting.
    fn start_clocks(&mut self, model: &Model, listeners: &ListenerRules) {
        for (id, body) in &mut self.bodies {
            if model.is_turned(*id) {
                body.has_left.get_or_insert(self.now);
            }
            if model.is_turned(*id) || model.may_be_retired(*id) {
                body.may_have_left.get_or_insert(self.now);
            }
        }
        for (owner, effect) in listeners.busy() {
            if model.is_due(owner, effect) {
                let deadline = unload_deadline(model, owner, Some(self.now));
                self.listeners.entry(effect).or_insert(Listener {
                    owner,
                    deadline,
                    was_dropped: false,
                });
            }
        }
    }

    fn nothing_is_overdue(&mut self, model: &Model, listeners: &ListenerRules) -> Checked {
        let is_in_time = |deadline: Option<Time>| deadline.is_none_or(|it| self.now <= it);
        for (id, body) in &self.bodies {
            require(is_in_time(load_deadline(model, *id, body)), "a load outlasted its limit")?;
            let deadline = unload_deadline(model, *id, body.has_left);
            require(is_in_time(deadline), "a leaving body outlasted its limit")?;
        }
        for (id, began) in &self.inverses {
            let deadline = unload_deadline(model, *id, Some(*began));
            require(is_in_time(deadline), "an inverse outlasted its limit")?;
        }
        for listener in listeners.busy().filter_map(|(_, effect)| self.listeners.get(&effect)) {
            require(is_in_time(listener.deadline), "a call outlasted its limit")?;
            // It may be reported, and then end before it can be dropped.
            if listener.deadline == Some(self.now) {
                self.overran.insert(listener.owner);
            }
        }
        Ok(())
    }

    /// A limit makes the step in flight raise an error, which counts unless the fiber is leaving.
    fn drop_body(&mut self, id: Id, body: &Body, model: &mut Model) -> Checked {
        if load_deadline(model, id, body) == Some(self.now) {
            self.tally.count(Case::LoadTimedOut);
            let is_inherited = model.policy(id).load_limit == Limit::Inherited;
            self.tally.count_if(is_inherited, Case::InheritedLimitApplied);
        } else {
            let earliest = unload_deadline(model, id, body.may_have_left);
            require(
                earliest.is_some_and(|it| it <= self.now),
                "a body was dropped before its limit",
            )?;
            model.notice_retirement(id);
            self.owe_report(id, Case::LeavingBodyTimedOut, model);
        }
        model.raise(id, Failure::Error)
    }

    /// All the calls of a listener are one step.
    fn drop_call(&mut self, effect: u32, model: &Model) -> Checked {
        let listener = self.listeners.get_mut(&effect).filter(|it| it.deadline == Some(self.now));
        let listener = listener.ok_or("a call was dropped before its limit")?;
        let owner = listener.owner;
        if !std::mem::replace(&mut listener.was_dropped, true) {
            self.owe_report(owner, Case::CallTimedOut, model);
        }
        Ok(())
    }

    fn owe_report(&mut self, owner: Id, case: Case, model: &Model) {
        self.tally.count(case);
        let is_inherited = model.policy(owner).unload_limit == Limit::Inherited;
        self.tally.count_if(is_inherited, Case::InheritedLimitApplied);
        self.overran.insert(owner);
        for request in model.with_ancestors(owner).map(Some).chain([None]) {
            self.owed.entry(request).and_modify(|owners| owners.push(owner));
        }
    }

    fn check_report(&self, disposed: Option<Id>, reported: &[Id]) -> Checked {
        let owed = &self.owed[&disposed];
        let count = |owners: &[Id], id: &Id| owners.iter().filter(|it| *it == id).count();
        let is_complete = owed.iter().all(|id| count(reported, id) >= count(owed, id));
        require(is_complete, "a step was dropped and not reported")?;
        let is_true = reported.iter().all(|id| self.overran.contains(id));
        require(is_true, "a step was reported that kept to its limit")?;
        let case = match disposed {
            Some(_) => Case::TimeoutReportedByDispose,
            None => Case::TimeoutReportedByShutdown,
        };
        self.tally.count_if(!owed.is_empty(), case);
        Ok(())
    }
}

fn load_deadline(model: &Model, id: Id, body: &Body) -> Option<Time> {
    Some(body.began + limit(model, id, |policy| policy.load_limit)?)
}

fn unload_deadline(model: &Model, id: Id, began: Option<Time>) -> Option<Time> {
    Some(began? + limit(model, id, |policy| policy.unload_limit)?)
}

/// Its own, or else that of the nearest ancestor that says anything.
fn limit(model: &Model, id: Id, which: fn(Policy) -> Limit) -> Option<Time> {
    let mut limits = model.with_ancestors(id).map(|id| which(model.policy(id)));
    match limits.find(|limit| *limit != Limit::Inherited)? {
        Limit::Of(limit) => Some(limit),
        Limit::Inherited | Limit::Unlimited => None,
    }
}
