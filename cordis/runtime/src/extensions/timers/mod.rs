//! Timers that end with their owner.
//!
//! [`timeout`](crate::Scope::timeout), [`interval`](crate::Scope::interval),
//! [`throttle`](crate::Scope::throttle) and [`debounce`](crate::Scope::debounce) are effects, which run
//! until their turn comes among the owner's inverses. Their callbacks run on a task of the owner, so
//! they should not block. An error or panic in one is logged, and the timer goes on.
//!
//! For work that awaits, [`spawn`](crate::Scope::spawn) a task that uses
//! [`sleep`](crate::Scope::sleep) or [`ticks`](crate::Scope::ticks).
//!
//! # When `sleep` and `tick` fail
//!
//! | The owner starts to leave while it is | They fail with [`Inactive`](crate::Inactive) |
//! |---|---|
//! | loading | At once, so that the body can end |
//! | active | Once its dependents have left, and before its inverses start |
//!
//! In a task of the same component they stop at that moment too, but the task is simply dropped in its
//! turn. It sees the error only if a newer effect keeps the unloading waiting, since that may be waiting
//! for the task. If it then sleeps or ticks again, the error comes after the full time, so a loop that
//! ignores it cannot spin.

mod debounce;
mod sleep;
mod throttle;

use std::{panic::Location, sync::Arc, time::Duration};

use tokio::time::{Instant, sleep_until};

use crate::{
    api::{effect_handle::EffectHandle, scope::Scope},
    extensions::task::log_failure,
    model::{error::Result, failures::Inactive, outcome::Outcome, unwind::catch},
    support::time::after,
};

pub use self::{debounce::Debounce, throttle::Throttle};

/// Timers. See [`timers`](crate::timers).
impl Scope {
    /// Calls `callback` once after `delay`, unless it is undone first.
    #[track_caller]
    pub fn timeout<O: Outcome>(
        &self,
        delay: Duration,
        callback: impl FnOnce() -> O + Send + 'static,
    ) -> EffectHandle {
        let due = after(self.now(), delay);
        self.spawn_as(|| "timeout".to_owned(), async move {
            sleep_until(due).await;
            callback().into_result()
        })
    }

    /// Calls `callback` every `period`, starting one period from now. Missed ticks are skipped.
    ///
    /// ```
    /// use std::time::Duration;
    /// use cordis::prelude::*;
    ///
    /// #[component]
    /// async fn heartbeat(ctx: &Ctx<Self>) {
    ///     ctx.interval(Duration::from_secs(30), || println!("still here"));
    /// }
    /// ```
    #[track_caller]
    pub fn interval<O: Outcome>(
        &self,
        period: Duration,
        mut callback: impl FnMut() -> O + Send + 'static,
    ) -> EffectHandle {
        let mut schedule = Schedule::new(self.now(), period);
        let mut callback = self.logging(|| "interval".to_owned(), move |()| callback());
        self.spawn_as(|| "interval".to_owned(), async move {
            loop {
                sleep_until(schedule.start_waiting(Instant::now())).await;
                schedule.ticked(Instant::now());
                callback(());
            }
        })
    }

    /// Waits for `duration` from this call, or [fails](self#when-sleep-and-tick-fail) because the owner
    /// is leaving.
    ///
    /// # Cancel safety
    ///
    /// It is cancel safe, but a new call starts the time again.
    pub fn sleep(
        &self,
        duration: Duration,
    ) -> impl Future<Output = Result<(), Inactive>> + Send + use<> {
        sleep::until(Arc::clone(&self.owner), after(self.now(), duration))
    }

    /// A tick every `period`, for a task to wait on.
    pub fn ticks(&self, period: Duration) -> Ticks {
        Ticks { scope: self.clone(), schedule: Schedule::new(self.now(), period) }
    }

    fn now(&self) -> Instant {
        self.engine().executor.now()
    }

    /// Wraps a callback that is called many times, so that one failure does not end its timer.
    #[track_caller]
    fn logging<T, O: Outcome, F: FnMut(T) -> O>(
        &self,
        label: fn() -> String,
        mut callback: F,
    ) -> impl FnMut(T) + use<T, O, F> {
        let owner = Arc::clone(&self.owner);
        let at = Location::caller();
        move |value| {
            log_failure(&owner, label, at, catch(|| callback(value).into_result()).flatten());
        }
    }
}

/// Evenly spaced ticks, from [`Scope::ticks`]. One that falls while nobody waits is lost.
#[derive(Debug)]
pub struct Ticks {
    scope: Scope,
    schedule: Schedule,
}

impl Ticks {
    /// Waits for the next tick, or [fails](self#when-sleep-and-tick-fail) because the owner is leaving.
    ///
    /// # Cancel safety
    ///
    /// It is cancel safe. The next call gives the tick that a dropped one was waiting for, at once if
    /// that is overdue.
    pub fn tick(&mut self) -> impl Future<Output = Result<(), Inactive>> + Send + use<'_> {
        // Not `async`: `select!` may drop this without ever polling it.
        let due = self.schedule.start_waiting(self.scope.now());
        async move {
            let slept = sleep::until(Arc::clone(&self.scope.owner), due).await;
            self.schedule.ticked(self.scope.now());
            slept
        }
    }
}

#[derive(Debug)]
struct Schedule {
    next: Instant,
    period: Duration,
    /// Someone has begun to wait for `next`, so it is not lost however late they come back.
    is_awaited: bool,
}

impl Schedule {
    fn new(now: Instant, period: Duration) -> Self {
        // Tokio's resolution. A period of zero would never yield.
        let period = period.max(Duration::from_millis(1));
        Self { next: after(now, period), period, is_awaited: false }
    }

    /// Returns when the tick is due.
    fn start_waiting(&mut self, now: Instant) -> Instant {
        if !self.is_awaited && now > self.next {
            self.skip_past(now);
        }
        self.is_awaited = true;
        self.next
    }

    fn ticked(&mut self, now: Instant) {
        self.is_awaited = false;
        if now >= self.next {
            self.skip_past(now);
        }
    }

    /// Moves on to the first tick after `now`.
    fn skip_past(&mut self, now: Instant) {
        let into_period = (now - self.next).as_nanos() % self.period.as_nanos();
        self.next = after(now, self.period - Duration::from_nanos_u128(into_period));
    }
}
