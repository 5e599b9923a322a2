//! Tasks that end with their owner.

use std::{
    future::poll_fn,
    panic::Location,
    pin::{Pin, pin},
    task::{Context, Poll},
};

use futures_util::{FutureExt, task::AtomicWaker};

use crate::{
    activation::{
        Activation,
        current::{self, Role},
        gate::{Gate, Gated},
        records::Resource,
    },
    api::{effect_handle::EffectHandle, scope::Scope},
    model::{
        error::{Outcome, Result},
        unwind::Caught,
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
        self.spawn_as("task", task)
    }

    #[track_caller]
    pub(crate) fn spawn_as(
        &self,
        label: &'static str,
        future: impl Future<Output: Outcome> + Send + 'static,
    ) -> EffectHandle {
        let at = Location::caller();
        let task = Task { gate: Gate::new(&self.owner), label, waker: AtomicWaker::new() };
        let position = task.register(at, |task| {
            self.engine().executor.spawn(async move {
                let mut future = pin!(Caught::new(future.map(Outcome::into_result)));
                let result = poll_fn(|cx| task.poll(future.as_mut(), cx)).await;
                log_failure(&task.gate.owner, label, at, result);
                task.cancel();
            });
        });
        EffectHandle::new(self, position)
    }
}

/// Logs the error of background work, which has no caller to return it to.
pub(crate) fn log_failure(owner: &Activation, label: &str, at: &Location, result: Result<()>) {
    if let Err(error) = result
        && !error.is_refusal()
    {
        let _span = owner.fiber.enter_span();
        tracing::error!("the {label} at {}:{} failed: {error:#}", at.file(), at.line());
    }
}

struct Task {
    gate: Gate,
    label: &'static str,
    waker: AtomicWaker,
}

impl Task {
    fn poll(
        &self,
        future: Pin<&mut Caught<impl Future<Output = Result<()>>>>,
        cx: &mut Context<'_>,
    ) -> Poll<Result<()>> {
        self.waker.register(cx.waker());
        current::enter(&self.gate.owner, Role::Task(self.gate.position), || {
            if self.gate.is_open() { future.poll(cx) } else { Poll::Ready(future.stop()) }
        })
    }
}

impl Gated for Task {
    fn gate(&self) -> &Gate {
        &self.gate
    }

    fn label(&self) -> String {
        self.label.to_owned()
    }

    fn interrupt(&self) {
        self.waker.wake();
    }
}
