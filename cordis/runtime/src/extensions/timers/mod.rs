//! Timers that end with their owner.
//!
//! Callbacks run on a task of the owner, so they should not block. An error or panic in one is
//! logged, and the timer goes on. For work that awaits, [`spawn`](Scope::spawn) a task that uses
//! [`sleep`](Scope::sleep) or [`ticks`](Scope::ticks).

mod debounce;
mod throttle;

use std::{panic::Location, pin::pin, sync::Arc, time::Duration};

use futures_util::future::{Either, select};
use tokio::time::{Instant, sleep_until};

use crate::{
    api::{effect_handle::EffectHandle, scope::Scope},
    extensions::task::log_failure,
    model::{
        error::{Outcome, Result},
        failures::Inactive,
        unwind::catch,
    },
};

pub use self::{debounce::Debounce, throttle::Throttle};

/// Timers. See [`timers`](crate::timers).
impl Scope {
    /// Calls `callback` once after `delay`, unless the owner leaves first.
    #[track_caller]
    pub fn timeout<O: Outcome>(
        &self,
        delay: Duration,
        callback: impl FnOnce() -> O + Send + 'static,
    ) -> EffectHandle {
        let due = after(self.now(), delay);
        self.spawn_as("timeout", async move {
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
        let mut callback = self.logging("interval", move |()| callback());
        self.spawn_as("interval", async move {
            loop {
                schedule.tick().await;
                callback(());
            }
        })
    }

    /// Waits for `duration`, or fails as soon as the owner is leaving.
    pub fn sleep(
        &self,
        duration: Duration,
    ) -> impl Future<Output = Result<(), Inactive>> + Send + use<> {
        let (due, scope) = (after(self.now(), duration), self.clone());
        async move { scope.unless_leaving(sleep_until(due)).await }
    }

    /// A tick every `period`, for a task to wait on.
    pub fn ticks(&self, period: Duration) -> Ticks {
        Ticks { scope: self.clone(), schedule: Schedule::new(self.now(), period) }
    }

    async fn unless_leaving(&self, wait: impl Future<Output = ()>) -> Result<(), Inactive> {
        match select(pin!(self.leaving()), pin!(wait)).await {
            Either::Left(_) => Err(Inactive),
            Either::Right(_) => Ok(()),
        }
    }

    /// By the root's clock, which may be paused, whichever thread asks.
    fn now(&self) -> Instant {
        let _tokio = self.engine().executor.enter();
        Instant::now()
    }

    /// Wraps a callback that is called many times, so that one failure does not end its timer.
    #[track_caller]
    fn logging<T, O: Outcome, F: FnMut(T) -> O>(
        &self,
        label: &'static str,
        mut callback: F,
    ) -> impl FnMut(T) + use<T, O, F> {
        let (owner, at) = (Arc::clone(&self.owner), Location::caller());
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
    /// Waits for the next tick, or fails as soon as the owner is leaving.
    pub async fn tick(&mut self) -> Result<(), Inactive> {
        self.scope.unless_leaving(self.schedule.tick()).await
    }
}

#[derive(Debug)]
struct Schedule {
    next: Instant,
    period: Duration,
}

impl Schedule {
    fn new(now: Instant, period: Duration) -> Self {
        // Tokio's resolution. A period of zero would never yield.
        let period = period.max(Duration::from_millis(1));
        Self { next: after(now, period), period }
    }

    async fn tick(&mut self) {
        let now = Instant::now();
        if now > self.next {
            let into_period = (now - self.next).as_nanos() % self.period.as_nanos();
            self.next = after(now, self.period - Duration::from_nanos_u128(into_period));
        }
        sleep_until(self.next).await;
        self.next = after(self.next, self.period);
    }
}

/// `start + delay`, where a delay too long to add means never.
fn after(start: Instant, delay: Duration) -> Instant {
    const A_CENTURY: Duration = Duration::from_secs(100 * 365 * 24 * 60 * 60);
    start + delay.min(A_CENTURY)
}
