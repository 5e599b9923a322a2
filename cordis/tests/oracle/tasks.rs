//! Real tasks and sleeps, which record each wait and how it ended.

use std::{sync::Arc, time::Duration};

use cordis::{EffectHandle, Inactive, prelude::*};

use crate::{
    actor::{Actor, Tripwire},
    history::{Loop, Timer},
    player::{is_threaded, pause},
    trace::{Event, Wait},
};

struct Sleeper {
    actor: Actor,
    number: u32,
}

impl Sleeper {
    fn event(&self, wait: Wait) -> Event {
        Event::Timer { owner: self.actor.binding.0, sleeper: self.number, wait }
    }

    fn record(&self, wait: Wait) {
        self.actor.books().record(self.event(wait));
    }

    fn record_end(&self, outcome: Result<(), Inactive>) {
        self.record(if outcome.is_ok() { Wait::Succeeded } else { Wait::Failed });
    }
}

/// The body goes on after an error, as far as its next boundary.
pub(crate) async fn sleep_in_body(scope: &Scope, actor: &Actor, ticks: u8) {
    let number = actor.books().next_number();
    let sleeper = Sleeper { actor: actor.clone(), number };
    sleeper.record(Wait::Sleeps(ticks.into()));
    let sleep = actor.if_dropped(sleeper.event(Wait::Dropped));
    tokio::select! {
        biased;
        outcome = scope.sleep(millis(ticks)) => {
            sleep.finish();
            sleeper.record_end(outcome);
        }
        // Real milliseconds would take most of the run.
        () = pause(ticks), if is_threaded() => {}
    }
}

/// The task holds `tripwire` until it is dropped.
pub(crate) fn spawn(
    scope: &Scope,
    actor: &Actor,
    task_loop: Option<Loop>,
    tripwire: Arc<Tripwire>,
) -> EffectHandle {
    let Some(task_loop) = task_loop else {
        return scope.spawn(async move {
            let _dropped_with_the_task = tripwire;
            std::future::pending::<()>().await;
        });
    };
    let sleeper = Sleeper { actor: actor.clone(), number: tripwire.effect };
    let heartbeat = actor.heartbeat();
    let own_scope = scope.clone();
    scope.spawn(async move {
        let mut ticks = own_scope.ticks(millis(task_loop.period));
        loop {
            sleeper.actor.hang_if_endless().await;
            let Some(outcome) = wait(&own_scope, &mut ticks, task_loop, &sleeper).await else {
                continue;
            };
            sleeper.record_end(outcome);
            match outcome {
                Ok(()) => heartbeat.notify_waiters(),
                Err(_) if task_loop.heeds_errors => return tripwire.end_task(),
                Err(_) => {}
            }
        }
    })
}

/// Returns `None` if it dropped the wait.
async fn wait(
    scope: &Scope,
    ticks: &mut cordis::timers::Ticks,
    Loop { timer, period, .. }: Loop,
    sleeper: &Sleeper,
) -> Option<Result<(), Inactive>> {
    match timer {
        Timer::Sleep => {
            sleeper.record(Wait::Sleeps(period.into()));
            Some(scope.sleep(millis(period)).await)
        }
        Timer::Ticks => {
            sleeper.record(Wait::AwaitsTick(period.into()));
            Some(ticks.tick().await)
        }
        Timer::InterruptedTicks(busy) => {
            sleeper.record(Wait::AwaitsTick(period.into()));
            let outcome = tokio::time::timeout(millis(1), ticks.tick()).await.ok();
            if outcome.is_none() {
                sleeper.record(Wait::Dropped);
                pause(busy).await;
            }
            outcome
        }
    }
}

fn millis(count: u8) -> Duration {
    Duration::from_millis(count.into())
}
