//! Tasks that end with their owner.

use std::{
    future::poll_fn,
    panic::Location,
    pin::{Pin, pin},
    sync::Arc,
    task::{Context, Poll},
    time::Duration,
};

use futures_util::{
    FutureExt,
    future::{Either, OptionFuture, select},
    task::AtomicWaker,
};

use crate::{
    activation::{
        Activation,
        current::{self, Role},
        resource::{Owned, Resource},
    },
    api::{effect_handle::EffectHandle, scope::Scope},
    model::{
        error::Result,
        outcome::{AnyOutcome, Outcome},
        unwind::{Caught, log},
    },
    support::time::after,
};

impl Scope {
    /// Runs `task` on tokio until it ends or its turn comes among the owner's inverses. Then it is
    /// dropped at the `.await` it is in, and the next inverse waits for that.
    ///
    /// So put clean-up in a `defer!`: code after [`leaving`](Self::leaving) in a task may never run,
    /// unless it has a [grace period](Self::with_grace).
    /// An error or panic in the task is logged with `tracing`, and does not fail the component:
    /// [`spawn_critical`](Self::spawn_critical) does. For another error type than ours, write
    /// `async move { Ok(serve().await?) }`.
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

    /// [`spawn`](Self::spawn) for a task that the component cannot do without: its error or panic
    /// [fails](Self::fail) the component. Ending without an error does not.
    ///
    /// The error can be of any type, so an async block must name it, as in `anyhow::Ok(())` or
    /// `Result::<()>::Ok(())`.
    ///
    /// ```
    /// use cordis::prelude::*;
    /// # async fn serve() -> std::io::Result<()> { Ok(()) }
    ///
    /// #[component]
    /// async fn server(ctx: &Ctx<Self>) {
    ///     ctx.spawn_critical(serve());
    /// }
    /// ```
    #[track_caller]
    pub fn spawn_critical(
        &self,
        task: impl Future<Output: AnyOutcome> + Send + 'static,
    ) -> EffectHandle {
        self.with_grace(Duration::ZERO).spawn_critical(task)
    }

    /// Spawns tasks that get time to end by themselves. When the turn of one comes among the inverses,
    /// the unloading waits for up to `grace`, and only then drops it, with a warning.
    ///
    /// ```
    /// use std::time::Duration;
    /// use cordis::prelude::*;
    /// # async fn serve_until(_: impl Future<Output = ()>) -> std::io::Result<()> { Ok(()) }
    ///
    /// #[component]
    /// async fn server(ctx: &Ctx<Self>) {
    ///     ctx.with_grace(Duration::from_secs(5)).spawn_critical(serve_until(ctx.leaving()));
    /// }
    /// ```
    pub fn with_grace(&self, grace: Duration) -> Graceful<'_> {
        Graceful { scope: self, grace }
    }

    #[track_caller]
    pub(crate) fn spawn_as(
        &self,
        label: fn() -> String,
        future: impl Future<Output: Outcome> + Send + 'static,
    ) -> EffectHandle {
        self.with_grace(Duration::ZERO).start(label, false, future.map(Outcome::into_result))
    }
}

/// Spawns tasks with a grace period. From [`Scope::with_grace`].
#[derive(Debug, Clone, Copy)]
#[must_use = "nothing is spawned until one of its methods is called"]
pub struct Graceful<'a> {
    scope: &'a Scope,
    grace: Duration,
}

impl Graceful<'_> {
    /// See [`Scope::spawn`].
    #[track_caller]
    pub fn spawn(self, task: impl Future<Output: Outcome> + Send + 'static) -> EffectHandle {
        self.start(|| "task".to_owned(), false, task.map(Outcome::into_result))
    }

    /// See [`Scope::spawn_critical`].
    #[track_caller]
    pub fn spawn_critical(
        self,
        task: impl Future<Output: AnyOutcome> + Send + 'static,
    ) -> EffectHandle {
        self.start(|| "critical task".to_owned(), true, task.map(AnyOutcome::into_result))
    }

    #[track_caller]
    fn start(
        self,
        label: fn() -> String,
        is_critical: bool,
        future: impl Future<Output = Result<()>> + Send + 'static,
    ) -> EffectHandle {
        let Self { scope, grace } = self;
        let at = Location::caller();
        let task = Task { waker: AtomicWaker::new(), grace };
        let position = scope.owner.add_resource(task, label, at, |task| {
            let task = Arc::clone(task);
            scope.engine().executor.spawn(async move {
                let mut future = pin!(Caught::new(future));
                let result = match poll_fn(|cx| poll_while_open(&task, future.as_mut(), cx)).await {
                    Some(result) => result,
                    None if task.grace.is_zero() => enter(&task, || future.stop()),
                    // Boxed, so that a task without a grace period has no room for its timer.
                    None => Box::pin(run_out_grace(&task, future)).await,
                };
                match result {
                    // One that was disposed by hand is no longer needed.
                    Err(error) if is_critical && task.is_open() => task.owner.fail(error),
                    result => log_failure(&task.owner, label, at, result),
                }
                task.close_from_within();
            });
        });
        EffectHandle::new(scope, position)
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
    grace: Duration,
}

impl Resource for Task {
    fn stops_promptly(&self) -> bool {
        self.grace.is_zero()
    }

    fn withdraw(&self, _: &Activation) {
        self.waker.wake();
    }
}

type TaskFuture<'a, F> = Pin<&'a mut Caught<F>>;

fn enter<T>(task: &Owned<Task>, run: impl FnOnce() -> T) -> T {
    current::enter(&task.owner, Role::Task(task.position), None, run)
}

/// Gives `None` once the task has been undone.
fn poll_while_open(
    task: &Owned<Task>,
    future: TaskFuture<'_, impl Future<Output = Result<()>>>,
    cx: &mut Context<'_>,
) -> Poll<Option<Result<()>>> {
    // Before the check, so that a closing in between is not missed.
    task.waker.register(cx.waker());
    if task.is_open() { enter(task, || future.poll(cx)).map(Some) } else { Poll::Ready(None) }
}

async fn run_out_grace(
    task: &Owned<Task>,
    mut future: TaskFuture<'_, impl Future<Output = Result<()>>>,
) -> Result<()> {
    let fiber = &task.owner.fiber;
    let timer = fiber.timer(after(fiber.engine.executor.now(), task.grace));
    let timer = pin!(OptionFuture::from(timer));
    let cancelled = pin!(task.cancelled());
    let running = poll_fn(|cx| enter(task, || future.as_mut().poll(cx)));
    match select(running, select(timer, cancelled)).await {
        Either::Left((result, _)) => return result,
        Either::Right((Either::Left(_), _)) => enter(task, || log(|| warn_of_end_of_grace(task))),
        // The time limit has reported it.
        Either::Right((Either::Right(_), _)) => {}
    }
    enter(task, || future.stop())
}

fn warn_of_end_of_grace(task: &Owned<Task>) {
    let place = format_args!("{}:{}", task.at.file(), task.at.line());
    tracing::warn!("the task at {place} did not end within {:?}, and was dropped", task.grace);
}
