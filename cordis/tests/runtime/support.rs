//! Components and probes that many tests share.

use std::{
    fmt::Display,
    pin::pin,
    sync::Arc,
    task::{Context, Poll, Wake, Waker},
    thread::{self, Thread},
    time::{Duration, Instant},
};

use cordis::{
    events::{Serial, Waterfall},
    prelude::*,
};
use tokio::{
    runtime::{Builder, Runtime},
    sync::watch,
};

/// Runs each `async fn() -> Result<()>` on a current-thread and on a multi-thread runtime.
macro_rules! on_both_runtimes {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            #[tokio::test(start_paused = true)]
            async fn current_thread() {
                $crate::support::unless_it_hangs(super::$test()).await;
            }

            #[tokio::test(flavor = "multi_thread", worker_threads = 2)]
            async fn multi_thread() {
                $crate::support::unless_it_hangs(super::$test()).await;
            }
        }
    )*};
}

pub(crate) async fn unless_it_hangs(test: impl Future<Output = Result<()>>) {
    tokio::time::timeout(Duration::from_secs(60), test).await.expect("the test hung").unwrap();
}

/// A current-thread runtime and a multi-thread one, for tests that drop them.
pub(crate) fn both_runtimes() -> [Runtime; 2] {
    let current_thread = Builder::new_current_thread().enable_time().build();
    let multi_thread = Builder::new_multi_thread().worker_threads(2).enable_time().build();
    [current_thread.unwrap(), multi_thread.unwrap()]
}

/// Runs `future` on this thread without tokio, and panics if it hangs.
pub(crate) fn block_on<F: Future>(future: F) -> F::Output {
    struct Unpark(Thread);

    impl Wake for Unpark {
        fn wake(self: Arc<Self>) {
            self.0.unpark();
        }
    }

    let waker = Waker::from(Arc::new(Unpark(thread::current())));
    let deadline = Instant::now() + Duration::from_secs(30);
    let mut future = pin!(future);
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return output;
        }
        thread::park_timeout(deadline.saturating_duration_since(Instant::now()));
        assert!(Instant::now() < deadline, "the test hung");
    }
}

/// Runs `future` on a thread that tokio does not know.
pub(crate) async fn outside_tokio<T: Send + 'static>(
    future: impl Future<Output = T> + Send + 'static,
) -> T {
    let thread = thread::spawn(|| block_on(future));
    // A blocking task also keeps a paused clock from moving on.
    tokio::task::spawn_blocking(|| thread.join().unwrap()).await.unwrap()
}

pub(crate) const fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

/// Moves the paused clock on, running everything that falls due.
pub(crate) async fn pass(millis: u64) {
    tokio::time::sleep(ms(millis)).await;
}

/// Whether `future` is still waiting after one poll.
pub(crate) async fn is_waiting(future: &mut (impl Future + Unpin)) -> bool {
    std::future::poll_fn(|cx| std::pin::Pin::new(&mut *future).poll(cx).is_pending().into()).await
}

/// What has happened, in order. It is also how tests and components wait for each other.
#[derive(Clone, Default)]
pub(crate) struct Log(watch::Sender<Lines>);

#[derive(Default)]
struct Lines {
    happened: Vec<String>,
    opened: Vec<String>,
    /// Lines at which `step` waits until they are opened.
    held: Vec<String>,
}

impl Log {
    pub(crate) fn push(&self, line: impl Display) {
        self.0.send_modify(|lines| lines.happened.push(line.to_string()));
    }

    /// The lines since the last call.
    pub(crate) fn take(&self) -> String {
        let mut taken = Vec::new();
        self.0.send_modify(|lines| taken = std::mem::take(&mut lines.happened));
        taken.join(", ")
    }

    pub(crate) async fn until(&self, line: &str) {
        let has_happened = |lines: &Lines| lines.happened.iter().any(|it| it == line);
        self.0.subscribe().wait_for(has_happened).await.map(drop).unwrap();
    }

    /// Makes [`step`](Self::step) wait at `line`.
    pub(crate) fn hold(&self, line: &str) {
        self.0.send_modify(|lines| lines.held.push(line.to_owned()));
    }

    pub(crate) fn release(&self, line: &str) {
        self.0.send_modify(|lines| lines.opened.push(line.to_owned()));
    }

    /// Logs `line`, and then waits for as long as it is held.
    pub(crate) async fn step(&self, line: impl Display) {
        let line = line.to_string();
        self.push(&line);
        let is_free = |lines: &Lines| !lines.held.contains(&line) || lines.opened.contains(&line);
        self.0.subscribe().wait_for(is_free).await.map(drop).unwrap();
    }

    pub(crate) fn named(&self, name: &'static str) -> Named {
        Named { name, log: self.clone() }
    }

    /// Logs `line` when it is dropped.
    pub(crate) fn guard(&self, line: &'static str) -> Guard {
        Guard(self.named(line))
    }
}

pub(crate) struct Guard(Named);

impl Drop for Guard {
    fn drop(&mut self) {
        self.0.log.push(self.0.name);
    }
}

/// The config of the components below. They log `+name` as they load and `-name` as they unload.
#[derive(Clone)]
pub(crate) struct Named {
    pub(crate) name: &'static str,
    pub(crate) log: Log,
}

pub(crate) fn start() -> (Root, Log) {
    (Root::new(), Log::default())
}

pub(crate) struct Ping;

/// An event with a value, for every mode that awaits.
pub(crate) struct Number(pub(crate) usize);

impl Serial for Number {
    type Answer = usize;
}

impl Waterfall for Number {
    type Output = usize;
}

/// What [`Log::take`] gives after each of `0..count` was pushed in order.
pub(crate) fn counted(count: usize) -> String {
    Vec::from_iter((0..count).map(|number| number.to_string())).join(", ")
}

#[service]
pub(crate) struct X(pub(crate) &'static str);

#[service]
pub(crate) struct Y;

#[component]
pub(crate) async fn plain(Named { name, log }: Named) {
    log.step(format!("+{name}")).await;
    defer!(log.step(format!("-{name}")).await);
}

#[component]
#[provide(X)]
pub(crate) async fn gives_x(Named { name, log }: Named) -> X {
    log.step(format!("+{name}")).await;
    defer!(log.step(format!("-{name}")).await);
    X(name)
}

/// Also logs which `X` it sees.
#[component]
#[inject(x: X)]
pub(crate) async fn needs_x(ctx: &Ctx<Self>, Named { name, log }: Named) {
    log.step(format!("+{name}({})", ctx.x().0)).await;
    defer!(log.step(format!("-{name}({})", ctx.x().0)).await);
}

#[component]
#[inject(x: Option<X>)]
pub(crate) async fn wants_x(ctx: &Ctx<Self>, Named { name, log }: Named) {
    let seen = ctx.x().map_or("none", |x| x.0);
    log.step(format!("+{name}({seen})")).await;
    defer!(log.step(format!("-{name}({seen})")).await);
}

#[component]
#[inject(x: X)]
#[provide(Y)]
pub(crate) async fn x_to_y(Named { name, log }: Named) -> Y {
    log.step(format!("+{name}")).await;
    defer!(log.step(format!("-{name}")).await);
    Y
}

#[component]
#[inject(y: Y)]
pub(crate) async fn needs_y(Named { name, log }: Named) {
    log.step(format!("+{name}")).await;
    defer!(log.step(format!("-{name}")).await);
}

/// A body given as a closure, for tests that only need a context.
#[derive(Clone)]
pub(crate) struct Script(Arc<Body>);

type Body = dyn Fn(&Ctx<scripted>) -> Result<()> + Send + Sync;

pub(crate) fn script(
    body: impl Fn(&Ctx<scripted>) -> Result<()> + Send + Sync + 'static,
) -> Script {
    Script(Arc::new(body))
}

#[component]
pub(crate) async fn scripted(ctx: &Ctx<Self>, script: Script) -> Result<()> {
    script.0(ctx)
}

/// Mounts an empty component, and returns it with its context once it is active.
pub(crate) async fn plugin(scope: &Scope) -> Result<(Fiber<scripted>, Ctx<scripted>)> {
    let (sender, mut receiver) = tokio::sync::mpsc::unbounded_channel();
    let fiber = scope.mount::<scripted>(script(move |ctx| {
        sender.send(ctx.clone()).ok();
        Ok(())
    }))?;
    fiber.settle().await?;
    Ok((fiber, receiver.try_recv()?))
}
