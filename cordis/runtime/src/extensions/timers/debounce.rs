//! Running a callback once calls have paused.

use std::{
    fmt,
    sync::{Arc, Weak},
    time::Duration,
};

use tokio::{sync::Notify, time::timeout};

use crate::{
    activation::budget,
    api::{effect_handle::EffectHandle, scope::Scope},
    model::outcome::Outcome,
    support::sync::Mutex,
};

impl Scope {
    /// Runs `callback` with the latest value once calls have paused for `quiet`.
    ///
    /// ```
    /// use std::time::Duration;
    /// use cordis::prelude::*;
    ///
    /// struct Typed(String);
    ///
    /// #[component]
    /// async fn autosave(ctx: &Ctx<Self>) {
    ///     let save = ctx.debounce(Duration::from_secs(1), |text: String| println!("saving {text}"));
    ///     ctx.on(move |typed: &Typed| save.call(typed.0.clone()));
    /// }
    /// ```
    #[track_caller]
    pub fn debounce<T: Send + 'static, O: Outcome>(
        &self,
        quiet: Duration,
        callback: impl FnMut(T) -> O + Send + 'static,
    ) -> Debounce<T> {
        let mut callback = self.logging(|| "debounce".to_owned(), callback);
        let shared = Arc::new(Shared { latest: Mutex::new(None), called: Notify::new() });
        let weak = Arc::downgrade(&shared);
        let handle = self.spawn_as(|| "debounce".to_owned(), async move {
            let mut waiting = None;
            loop {
                // `Notify` never yields by itself, and a caller on another thread can keep it ready.
                budget::proceed().await;
                let called = shared.called.notified();
                if waiting.is_none() {
                    called.await;
                } else if timeout(quiet, called).await.is_err() {
                    if let Some(value) = waiting.take() {
                        callback(value);
                    }
                    continue;
                }
                waiting = shared.take_latest().or(waiting);
            }
        });
        Debounce { shared: weak, handle }
    }
}

/// The calling end of [`Scope::debounce`]. Calls do nothing once the timer has been undone.
pub struct Debounce<T> {
    shared: Weak<Shared<T>>,
    handle: EffectHandle,
}

struct Shared<T> {
    latest: Mutex<Option<T>>,
    called: Notify,
}

impl<T> Shared<T> {
    fn take_latest(&self) -> Option<T> {
        self.latest.lock().take()
    }
}

impl<T> Debounce<T> {
    /// Replaces the waiting value, and starts the quiet period again.
    pub fn call(&self, value: T) {
        if let Some(shared) = self.shared.upgrade() {
            let _dropped_after_the_lock = shared.latest.lock().replace(value);
            shared.called.notify_one();
        }
    }

    /// The handle that stops the timer early. A waiting value is dropped.
    pub fn handle(&self) -> EffectHandle {
        self.handle.clone()
    }
}

impl<T> Clone for Debounce<T> {
    fn clone(&self) -> Self {
        Self { shared: self.shared.clone(), handle: self.handle() }
    }
}

impl<T> fmt::Debug for Debounce<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Debounce").field(&self.handle).finish()
    }
}
