//! The task that runs whatever is queued, and when it is woken.
//!
//! It lives from the first mount until the shutdown, so it also notices when tokio goes.
//!
//! In two cases the host is most likely about to await its requests, and so to run the jobs itself. The
//! driver then sleeps, and the watchdog wakes it a millisecond or two later if a job is still there.
//!
//! - In a *streak* the host awaits one request after another. Waking the driver for each would cost a
//!   system call.
//! - In a *burst* it makes many requests in a row. Running them on another core meanwhile would send
//!   every fiber's memory back and forth, which takes longer than the jobs do.

use std::{
    future::poll_fn,
    mem,
    sync::Arc,
    task::{Poll, Waker},
};

use tokio::task::yield_now;

use crate::{
    activation::current,
    engine::{Engine, EngineState, watchdog},
};

/// How many times in a row waiters must have emptied the queue before the driver is left asleep.
const STREAK: u32 = 8;

/// How many queued jobs make a burst.
const BURST: usize = 64;

/// How many reminders the driver sleeps through for one burst, so that an endless one is served too.
const MOST_BURST_PAUSES: u32 = 8;

#[derive(Default)]
pub(super) struct Driver {
    state: DriverState,
    /// Numbers the drivers, so that one that has been replaced can tell.
    number: u64,
    /// Something has been mounted or has slept since the last shutdown, so the driver must stay.
    pub(super) is_in_use: bool,
    /// How many times in a row waiters have emptied the queue.
    streak: u32,
    /// The streak when a reminder was asked for, until it comes.
    reminder: Option<u32>,
    /// The host has mounted or disposed something since the driver last looked.
    has_new_requests: bool,
    /// How often the driver has paused for a burst since the queue was last empty.
    burst_pauses: u32,
}

#[derive(Default)]
enum DriverState {
    #[default]
    Absent,
    Asleep(Waker),
    Awake,
}

/// What a thread owes the driver once it has unlocked.
pub(super) enum DriverCall {
    Spawn(u64),
    Wake(Waker),
}

impl Driver {
    /// Has the next unlock start another driver. Returns the waker of the old one, which then ends.
    pub(super) fn replace(&mut self) -> Option<Waker> {
        self.number += 1;
        match mem::take(&mut self.state) {
            DriverState::Asleep(waker) => Some(waker),
            _ => None,
        }
    }

    pub(super) fn note_request(&mut self) {
        self.has_new_requests |= current::is_host();
    }

    pub(super) fn waiter_emptied_queue(&mut self) {
        self.streak = self.streak.wrapping_add(1);
        self.burst_pauses = 0;
    }

    /// Has it sleep until the next reminder at least.
    pub(super) fn pause(&mut self) {
        self.streak = self.streak.max(STREAK).wrapping_add(1);
    }

    /// Someone is about to sleep until the jobs have run.
    pub(super) fn call_now(&mut self) {
        self.streak = 0;
        self.has_new_requests = false;
    }
}

impl EngineState {
    /// Whoever has the turn asks again at the end of it.
    #[inline]
    pub(super) fn may_need_driver(&self) -> bool {
        let driver = &self.driver;
        let has_work = self.graph.hooks.queue.is_unattended();
        match driver.state {
            DriverState::Awake => false,
            DriverState::Absent => has_work || driver.is_in_use,
            // It is woken to end, too.
            DriverState::Asleep(_) if !driver.is_in_use => true,
            DriverState::Asleep(_) => {
                has_work && (driver.streak < STREAK || driver.reminder.is_none())
            }
        }
    }

    fn pause_for_burst(&mut self) {
        let queued = self.graph.hooks.queue.len();
        let has_new_requests = mem::take(&mut self.driver.has_new_requests);
        if queued == 0 {
            self.driver.burst_pauses = 0;
        } else if queued >= BURST
            && has_new_requests
            && self.driver.burst_pauses < MOST_BURST_PAUSES
            && self.is_next_job_quick()
        {
            self.driver.burst_pauses += 1;
            self.driver.pause();
        }
    }

    pub(super) fn call_driver(&mut self) -> Option<DriverCall> {
        if !self.may_need_driver() {
            return None;
        }
        let driver = &mut self.driver;
        let is_asleep = matches!(driver.state, DriverState::Asleep(_));
        if is_asleep && driver.is_in_use && driver.streak >= STREAK {
            if watchdog::remind(self.graph.hooks.queue.owner()) {
                driver.reminder = Some(driver.streak);
                return None;
            }
            driver.call_now();
        }
        Some(match mem::replace(&mut driver.state, DriverState::Awake) {
            DriverState::Asleep(waker) => DriverCall::Wake(waker),
            _ => {
                driver.number += 1;
                DriverCall::Spawn(driver.number)
            }
        })
    }
}

impl Engine {
    pub(super) fn call_driver(self: &Arc<Self>, call: DriverCall) {
        match call {
            DriverCall::Wake(waker) => waker.wake(),
            DriverCall::Spawn(number) => self.spawn_guarded(Arc::clone(self).drive(number)),
        }
    }

    /// Makes sure that the root will notice if tokio shuts down.
    pub(crate) fn keep_driver(self: &Arc<Self>) {
        self.apply(|state| state.driver.is_in_use = !state.is_closed_for_good());
    }

    /// The streak is over unless a waiter has run jobs since the reminder was asked for.
    pub(super) fn check_streak(self: &Arc<Self>) {
        self.apply(|state| {
            if state.driver.reminder.take() == Some(state.driver.streak) {
                state.driver.streak = 0;
            }
        });
    }

    async fn drive(self: Arc<Self>, number: u64) {
        while self.wait_for_jobs(number).await {
            if self.take_driver_turn() {
                yield_now().await;
            }
        }
    }

    /// Returns `false` if the driver is to end.
    async fn wait_for_jobs(self: &Arc<Self>, number: u64) -> bool {
        poll_fn(|cx| {
            let mut state = self.lock();
            let has_work = state.graph.hooks.queue.is_unattended();
            if state.driver.number != number {
                return Poll::Ready(false);
            }
            if self.has_workers {
                state.pause_for_burst();
            }
            let driver = &mut state.driver;
            // During a streak the job is most likely about to be awaited.
            if has_work && (driver.streak < STREAK || !driver.is_in_use) {
                driver.state = DriverState::Awake;
                return Poll::Ready(true);
            }
            if !driver.is_in_use {
                driver.state = DriverState::Absent;
                return Poll::Ready(false);
            }
            driver.state = DriverState::Asleep(cx.waker().clone());
            self.unlock(state);
            Poll::Pending
        })
        .await
    }
}
