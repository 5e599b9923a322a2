//! Tasks that end with their owner.

use std::{
    future::poll_fn,
    panic::Location,
    pin::{Pin, pin},
    sync::Arc,
    task::{Context, Poll},
};

use futures_util::{FutureExt, task::AtomicWaker};

use crate::{
    activation::{
        Activation,
        current::{self, Role},
        resource::{Owned, Resource},
    },
    api::{effect_handle::EffectHandle, scope::Scope},
    model::{
        error::{Outcome, Result},
        unwind::{Caught, log},
    },
};

impl Scope {
    /// Runs `task` on tokio until it ends or its turn comes among the owner's inverses. Then it is
    /// dropped at the `.await` it is in, and the next inverse waits for that.
    ///
    /// So put clean-up in a `defer!`: code after [`leaving`](Self::leaving) in a task may never run.
    /// An error or panic in the task is logged with `tracing`, and does not fail the component.
    ///
    /// A bare `loop` with `?` in it has no type for the error. Write `while` instead:
    ///
    /// ```
    /// use cordis::prelude::*;
    /// # async fn poll_feed() -> Result<()> { Ok(()) }
    ///
    /// #[component]
    /// async fn feed(ctx: &Ctx<Self>) {
    ///     let mut ticks = ctx.ticks(std::time::Duration::from_secs(60));
    ///     ctx.spawn(async move {
    ///         while ticks.tick().await.is_ok() {
    ///             poll_feed().await?;
    ///         }
    ///         Ok(())
    ///     });
    /// }
    /// ```
    #[track_caller]
    pub fn spawn(&self, task: impl Future<Output: Outcome> + Send + 'static) -> EffectHandle {
        self.spawn_as(|| "task".to_owned(), task)
    }

    #[track_caller]
    pub(crate) fn spawn_as(
        &self,
        label: fn() -> String,
        future: impl Future<Output: Outcome> + Send + 'static,
    ) -> EffectHandle {
        let at = Location::caller();
        let task = Task { waker: AtomicWaker::new() };
        let position = self.owner.add_resource(task, label, at, |task| {
            let task = Arc::clone(task);
            self.engine().executor.spawn(async move {
                let mut future = pin!(Caught::new(future.map(Outcome::into_result)));
                let result = poll_fn(|cx| poll_task(&task, future.as_mut(), cx)).await;
                log_failure(&task.owner, label, at, result);
                task.close_from_within();
            });
        });
        EffectHandle::new(self, position)
    }
}

/// Logs the error of background work, which has no caller to return it to.
pub(crate) fn log_failure(
    owner: &Activation,
    label: fn() -> String,
    at: &Location,
    result: Result<()>,
) {
    let Err(error) = result else { return };
    if !error.is_refusal() {
        let _span = owner.fiber.enter_span();
        log(|| tracing::error!("the {} at {}:{} failed: {error:#}", label(), at.file(), at.line()));
    }
}

struct Task {
    waker: AtomicWaker,
}

impl Resource for Task {
    const STOPS_PROMPTLY: bool = true;

    fn withdraw(&self, _: &Activation) {
        self.waker.wake();
    }
}

fn poll_task(
    task: &Owned<Task>,
    future: Pin<&mut Caught<impl Future<Output = Result<()>>>>,
    cx: &mut Context<'_>,
) -> Poll<Result<()>> {
    // Before the check, so that a closing in between is not missed.
    task.waker.register(cx.waker());
    current::enter(&task.owner, Role::Task(task.position), None, || {
        if task.is_open() { future.poll(cx) } else { Poll::Ready(future.stop()) }
    })
}
