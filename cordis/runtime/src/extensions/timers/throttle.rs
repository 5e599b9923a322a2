//! Running a callback at most once in a window of time.

use std::{
    fmt,
    sync::{Arc, Weak},
    time::Duration,
};

use tokio::{sync::Notify, time::sleep};

use crate::{
    api::{effect_handle::EffectHandle, scope::Scope},
    model::{error::Result, outcome::Outcome},
    support::sync::Mutex,
};

impl Scope {
    /// Limits `callback` to one run each `window`.
    ///
    /// A call outside a window runs at once and opens one. Of the calls inside it, the latest runs
    /// when it closes and opens the next.
    #[track_caller]
    pub fn throttle<T: Send + 'static, O: Outcome>(
        &self,
        window: Duration,
        callback: impl FnMut(T) -> O + Send + 'static,
    ) -> Throttle<T> {
        let mut callback = self.logging(|| "throttle".to_owned(), callback);
        let calls = Mutex::new(Calls { in_window: false, leading: None, trailing: None });
        let shared = Arc::new(Shared { calls, opened: Notify::new() });
        let weak = Arc::downgrade(&shared);
        let handle = self.spawn_as(|| "throttle".to_owned(), async move {
            loop {
                shared.opened.notified().await;
                while let Some(value) = shared.take_due() {
                    let closed = sleep(window);
                    callback(value);
                    closed.await;
                }
            }
        });
        Throttle { shared: weak, handle }
    }
}

/// The calling end of [`Scope::throttle`]. Calls do nothing once the timer has been undone.
pub struct Throttle<T> {
    shared: Weak<Shared<T>>,
    handle: EffectHandle,
}

struct Shared<T> {
    calls: Mutex<Calls<T>>,
    opened: Notify,
}

struct Calls<T> {
    in_window: bool,
    leading: Option<T>,
    trailing: Option<T>,
}

impl<T> Shared<T> {
    fn take_due(&self) -> Option<T> {
        let mut calls = self.calls.lock();
        let due = calls.leading.take().or_else(|| calls.trailing.take());
        calls.in_window = due.is_some();
        due
    }
}

impl<T> Throttle<T> {
    /// Runs the callback with `value` now, or when the window closes unless a later call replaces it.
    pub fn call(&self, value: T) {
        let _dropped_after_the_lock =
            self.offer(value, |calls, value| calls.trailing.replace(value));
    }

    /// Runs the callback with `value` now, or hands it back if a window is open or the timer is gone.
    pub fn try_call(&self, value: T) -> Result<(), T> {
        self.offer(value, |_, value| Some(value)).map_or(Ok(()), Err)
    }

    /// Returns the value that will not be used, if any.
    fn offer(&self, value: T, in_window: fn(&mut Calls<T>, T) -> Option<T>) -> Option<T> {
        let Some(shared) = self.shared.upgrade() else { return Some(value) };
        let mut calls = shared.calls.lock();
        if calls.in_window {
            return in_window(&mut calls, value);
        }
        calls.in_window = true;
        calls.leading = Some(value);
        drop(calls);
        shared.opened.notify_one();
        None
    }

    /// The handle that stops the timer early.
    pub fn handle(&self) -> EffectHandle {
        self.handle.clone()
    }
}

impl<T> Clone for Throttle<T> {
    fn clone(&self) -> Self {
        Self { shared: self.shared.clone(), handle: self.handle() }
    }
}

impl<T> fmt::Debug for Throttle<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Throttle").field(&self.handle).finish()
    }
}
