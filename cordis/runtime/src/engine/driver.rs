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
//!   every fiber's memory back and forth, which takes longer than the jobs do. If the driver
//!   had to start the burst, because its code was new, it hands the rest back to whoever is in `settle`.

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
    lifecycle::hooks::Hooks,
    support::sync::Signal,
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
    /// It sleeps although there are jobs, because a waiter is expected to run them.
    is_paused: bool,
    /// The pause has been renewed since a reminder was last asked for.
    is_renewed: bool,
    /// The watchdog has been asked for a reminder, which has yet to come.
    awaits_reminder: bool,
    /// Fired to give a burst back to a waiter that could not start it.
    pub(super) handed_back: Signal,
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
        self.streak = self.streak.saturating_add(1);
        self.burst_pauses = 0;
        if self.is_paused || self.streak >= STREAK {
            self.pause();
        }
    }

    /// Has it sleep until the next reminder at least.
    pub(super) fn pause(&mut self) {
        self.is_paused = true;
        self.is_renewed = true;
    }

    /// Someone is about to sleep until the jobs have run.
    pub(super) fn call_now(&mut self) {
        self.end_pause();
        self.has_new_requests = false;
    }

    fn end_pause(&mut self) {
        self.streak = 0;
        self.is_paused = false;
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
            DriverState::Asleep(_) => has_work && !(driver.is_paused && driver.awaits_reminder),
        }
    }

    fn pause_for_burst(&mut self) {
        let queued = self.graph.hooks.queue.len();
        let has_new_requests = mem::take(&mut self.driver.has_new_requests);
        if queued == 0 {
            self.driver.burst_pauses = 0;
        }
        let is_awaited = self.driver.handed_back.has_listeners();
        if (has_new_requests || is_awaited)
            && queued >= BURST
            && self.driver.burst_pauses < MOST_BURST_PAUSES
            && self.is_next_job_quick()
        {
            self.driver.burst_pauses += 1;
            self.driver.pause();
            self.graph.hooks.wake_later(self.driver.handed_back.take());
        }
    }

    pub(super) fn call_driver(&mut self) -> Option<DriverCall> {
        if !self.may_need_driver() {
            return None;
        }
        let driver = &mut self.driver;
        let is_asleep = matches!(driver.state, DriverState::Asleep(_));
        if is_asleep && driver.is_in_use && driver.is_paused {
            if watchdog::remind(self.graph.hooks.queue.owner()) {
                driver.awaits_reminder = true;
                driver.is_renewed = false;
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

    /// A pause is over unless it has been renewed since the reminder was asked for.
    pub(super) fn check_pause(self: &Arc<Self>) {
        self.apply(|state| {
            state.driver.awaits_reminder = false;
            if !state.driver.is_renewed {
                state.driver.end_pause();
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
            if has_work && (!driver.is_paused || !driver.is_in_use) {
                driver.state = DriverState::Awake;
                self.unlock(state);
                return Poll::Ready(true);
            }
            if !driver.is_in_use {
                driver.state = DriverState::Absent;
                self.unlock(state);
                return Poll::Ready(false);
            }
            driver.state = DriverState::Asleep(cx.waker().clone());
            self.unlock(state);
            Poll::Pending
        })
        .await
    }
}
