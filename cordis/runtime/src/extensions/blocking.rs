//! Blocking work that its owner waits for.

use std::{panic::Location, sync::Arc};

use tokio::sync::oneshot;

use crate::{
    activation::{
        budget,
        current::{self, Role},
        resource::{InUse, Resource},
    },
    api::scope::Scope,
    extensions::task::log_failure,
    model::{
        error::Result,
        failures::Inactive,
        unwind::{catch, discard},
    },
};

impl Scope {
    /// Runs `work` on one of tokio's blocking threads, starting now. Await the result for its value.
    ///
    /// A thread cannot be cancelled, so the unloading waits for `work` in its turn among the inverses.
    /// Long work should look at [`is_leaving`](Self::is_leaving) between its steps.
    ///
    /// The error is a [panic](crate::Panicked) of `work`, or [`Inactive`] if the owner is leaving and
    /// `work` did not run. The owner's inverses can still use this.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future stops nothing. The value is then dropped, and a panic is logged.
    ///
    /// # Examples
    ///
    /// ```
    /// use cordis::prelude::*;
    ///
    /// #[component]
    /// async fn index(ctx: &Ctx<Self>) -> Result<()> {
    ///     let text = ctx.spawn_blocking(|| std::fs::read_to_string("words.txt")).await??;
    ///     println!("{} words", text.lines().count());
    ///     Ok(())
    /// }
    /// ```
    #[track_caller]
    pub fn spawn_blocking<T: Send + 'static, F: FnOnce() -> T + Send + 'static>(
        &self,
        work: F,
    ) -> impl Future<Output = Result<T>> + Send + use<T, F> {
        let (sender, receiver) = oneshot::channel();
        self.owner.add_resource(Blocking, label, Location::caller(), |blocking| {
            let blocking = Arc::clone(blocking);
            self.engine().executor.spawn_blocking(move || run(&blocking, work, sender));
        });
        async move {
            budget::proceed().await;
            receiver.await.unwrap_or_else(|_| Err(Inactive.into()))
        }
    }
}

fn label() -> String {
    "blocking work".to_owned()
}

struct Blocking;

impl Resource for Blocking {
    const SERVES_INVERSES: bool = true;
}

fn run<T>(blocking: &InUse<Blocking>, work: impl FnOnce() -> T, reply: oneshot::Sender<Result<T>>) {
    // Like a call of a listener, it holds up its record and cannot be dropped.
    let role = Role::Listener(blocking.position);
    let result = current::enter(&blocking.owner, role, None, || catch(work));
    if let Err(unread) = reply.send(result) {
        log_failure(&blocking.owner, label, blocking.at, unread.map(discard));
    }
    blocking.close_from_within();
}
