//! The task that runs whatever is queued, and when it is woken.
//!
//! It lives from the first mount until the shutdown, so it also notices when tokio goes.
//!
//! Waking it costs a system call, which is wasted if the host goes on to await its request and so
//! runs the job itself. After a streak of such requests it is left asleep, and the watchdog wakes it
//! a millisecond or two later if a job is still there.

use std::{
    future::poll_fn,
    mem,
    sync::Arc,
    task::{Poll, Waker},
};

use tokio::task::yield_now;

use crate::engine::{Engine, EngineState, watchdog};

/// How many times in a row waiters must have emptied the queue before the driver is left asleep.
const STREAK: u32 = 8;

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

    pub(super) fn waiter_emptied_queue(&mut self) {
        self.streak = self.streak.wrapping_add(1);
    }

    pub(super) fn end_streak(&mut self) {
        self.streak = 0;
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
            driver.end_streak();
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
                state.driver.end_streak();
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
            let driver = &mut state.driver;
            if driver.number != number {
                return Poll::Ready(false);
            }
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
