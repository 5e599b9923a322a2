//! When `sleep` and `tick` must succeed, and when they must fail.

use std::collections::{BTreeMap, BTreeSet};

use crate::{
    model::{Checked, Model, require},
    trace::{Event, Happening, Id, Time, Wait},
};

#[derive(Default)]
pub(crate) struct TimerRules {
    now: Time,
    sleepers: BTreeMap<u32, Sleeper>,
}

/// A task, or one sleep of a body.
struct Sleeper {
    owner: Id,
    /// Its ticks are whole periods after this.
    origin: Time,
    /// `None` if it sleeps.
    period: Option<Time>,
    /// A `tick` that is dropped leaves this as it is, so the next one owes the same tick.
    due: Option<Time>,
    is_waiting: bool,
    has_seen_error: bool,
}

impl TimerRules {
    pub(crate) fn follow(&mut self, event: &Event, model: &mut Model) -> Checked {
        match *event {
            Event::Clock(now) => {
                self.now = now;
                let mut waiting = self.sleepers.values().filter(|it| it.is_waiting);
                waiting.try_for_each(|sleeper| sleeper.may_wait_until(now, model))
            }
            Event::Timer { owner, sleeper, wait } => {
                let sleeper = self.sleepers.entry(sleeper).or_insert(Sleeper::new(owner, self.now));
                sleeper.follow(wait, self.now, model)
            }
            Event::Of(_, Happening::Undoing { effect, .. }) => {
                self.sleepers.remove(&effect);
                Ok(())
            }
            _ => Ok(()),
        }
    }
}

impl Sleeper {
    fn new(owner: Id, origin: Time) -> Self {
        Self { owner, origin, period: None, due: None, is_waiting: false, has_seen_error: false }
    }

    fn follow(&mut self, wait: Wait, now: Time, model: &mut Model) -> Checked {
        let is_due = self.due.is_some_and(|due| due <= now);
        self.is_waiting = matches!(wait, Wait::Sleeps(_) | Wait::AwaitsTick(_));
        match wait {
            Wait::Sleeps(duration) => self.due = Some(now + duration),
            Wait::AwaitsTick(period) => {
                self.period = Some(period);
                self.due.get_or_insert(self.origin + period);
            }
            Wait::Dropped => {}
            Wait::Succeeded => {
                require(is_due, "a timer was early")?;
                require(!model.must_end_timers(self.owner), "a timer succeeded after its end")?;
                self.pass_tick(now);
            }
            Wait::Failed => {
                model.notice_retirement(self.owner);
                require(model.may_end_timers(self.owner), "a timer failed while it was needed")?;
                require(is_due || !self.has_seen_error, "a task that ignores errors can spin")?;
                self.has_seen_error = true;
                if is_due {
                    self.pass_tick(now);
                }
            }
        }
        Ok(())
    }

    /// Our tasks wait again at once, so the first tick after `now` is the one that they are owed.
    fn pass_tick(&mut self, now: Time) {
        self.due = self.period.map(|period| now + period - (now - self.origin) % period);
    }

    fn may_wait_until(&self, now: Time, model: &Model) -> Checked {
        // What holds up the unloading may be waiting for this sleeper.
        require(
            self.has_seen_error || !model.is_held_up(self.owner),
            "a timer did not fail at once",
        )?;
        require(
            self.due.is_some_and(|due| now <= due) || model.may_end_timers(self.owner),
            "a tick was lost, or a timer was late",
        )
    }
}

/// No task runs after it was undone. It needs only the order in which one task's code ran.
pub(crate) fn check_tasks_stop(trace: &[Event]) -> Checked {
    let mut undone = BTreeSet::new();
    for event in trace {
        match event {
            Event::Of(_, Happening::Undoing { effect, .. }) => {
                undone.insert(effect);
            }
            Event::Timer { sleeper, .. } => {
                require(!undone.contains(sleeper), "a task ran after it was undone")?;
            }
            _ => {}
        }
    }
    Ok(())
}
