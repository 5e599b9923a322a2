//! Runs a trace past every set of rules.

use crate::{
    limit_rules::LimitRules,
    listener_rules::ListenerRules,
    model::{Checked, Model, check_recovery},
    retry_rules::RetryRules,
    settle_rules::SettleRules,
    tally::Tally,
    timer_rules::{self, TimerRules},
    trace::Event,
};

/// For a trace from one thread and the paused clock, whose order and times are exact.
pub(crate) fn check_every_step(trace: &[Event], tally: &Tally) -> Checked {
    let mut model = Model::default();
    let mut timers = TimerRules::default();
    let mut listeners = ListenerRules::default();
    let mut retries = RetryRules::new(tally);
    let mut limits = LimitRules::new(tally);
    let mut settles = SettleRules::new(tally);
    for_each_step(trace, |event| {
        // A retry or a limit that is due changes what the model allows.
        limits.before(event, &mut model, &listeners)?;
        retries.before(event, &mut model);
        settles.follow(event, &model, &retries)?;
        model.follow(event)?;
        retries.after(&mut model);
        timers.follow(event, &mut model)?;
        listeners.follow(event)?;
        listeners.follow_with_model(event, &model)
    })?;
    timer_rules::check_tasks_stop(trace)?;
    check_recovery(trace)
}

/// Only the rules that hold however the records of several threads interleave.
pub(crate) fn check_threaded(trace: &[Event]) -> Checked {
    let mut listeners = ListenerRules::default();
    for_each_step(trace, |event| listeners.follow(event))?;
    timer_rules::check_tasks_stop(trace)?;
    check_recovery(trace)
}

fn for_each_step(trace: &[Event], mut check: impl FnMut(&Event) -> Checked) -> Checked {
    for (position, event) in trace.iter().enumerate() {
        check(event).map_err(|reason| {
            let lines = trace[..=position].iter().map(|event| format!("  {event:?}\n"));
            format!("{reason}, at the last step of:\n{}", lines.collect::<String>())
        })?;
    }
    Ok(())
}
