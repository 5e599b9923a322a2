//! Components that each get in the way of an exit, or ask for one.

use std::{
    future::pending,
    io::{self, Write},
    sync::{OnceLock, Weak},
    thread,
    time::Duration,
};

use cordis::{Supervision, System, prelude::*};
use tokio::io::AsyncReadExt;

pub(crate) static ROOT: OnceLock<Weak<Root>> = OnceLock::new();

pub(crate) fn block() -> ! {
    loop {
        thread::park();
    }
}

#[service]
struct Store;

#[component]
#[provide(Store)]
async fn store() -> Store {
    defer!(eprintln!("store closed"));
    eprintln!("store open");
    Store
}

#[component]
async fn idle() {}

#[component]
#[inject(_store: Store)]
async fn stuck_inverse() {
    defer!(eprintln!("the inverse behind it ran"));
    defer!({
        eprintln!("stuck");
        pending::<()>().await;
    });
    eprintln!("started");
}

#[component]
#[inject(_store: Store)]
async fn four_stuck_inverses() {
    defer!(pending::<()>().await);
    defer!(pending::<()>().await);
    defer!(pending::<()>().await);
    defer!(pending::<()>().await);
    eprintln!("started");
}

#[component]
#[inject(_store: Store)]
async fn stuck_load() {
    eprintln!("started");
    pending::<()>().await;
}

#[component]
async fn blocking_inverse() {
    defer!({
        eprintln!("stuck");
        thread::sleep(Duration::MAX);
    });
    eprintln!("started");
}

#[component]
async fn failing_inverse() {
    defer!(Err::<(), _>(io::Error::other("the disk is gone"))?);
}

/// Blocks this many workers.
#[component]
async fn blocked_workers(count: usize) {
    let all_blocked = std::sync::Arc::new(std::sync::Barrier::new(count));
    let runtime = tokio::runtime::Handle::current();
    // From outside, so that no task is left in the private slot of a blocked worker.
    thread::spawn(move || {
        for _ in 0..count {
            let all_blocked = all_blocked.clone();
            runtime.spawn(async move {
                if all_blocked.wait().is_leader() {
                    eprintln!("started");
                }
                block()
            });
        }
    });
}

/// Blocking work that only the runtime waits for.
#[component]
async fn stray_work(milliseconds: u64) {
    let (started, has_started) = tokio::sync::oneshot::channel();
    tokio::task::spawn_blocking(move || {
        started.send(()).ok();
        thread::sleep(Duration::from_millis(milliseconds));
        eprintln!("the stray work is done");
    });
    has_started.await.ok();
    eprintln!("started");
}

#[component]
async fn owned_work(ctx: &Ctx<Self>) {
    drop(ctx.spawn_blocking(|| {
        eprintln!("started");
        thread::sleep(Duration::MAX);
    }));
}

#[component]
async fn stdin_reader(ctx: &Ctx<Self>) {
    ctx.spawn(async {
        let mut stdin = tokio::io::stdin();
        let mut read = std::pin::pin!(stdin.read_u8());
        tokio::time::timeout(Duration::from_millis(50), &mut read).await.ok();
        eprintln!("reading");
        read.await?;
        Ok(())
    });
}

/// Fills a pipe as it unloads, with both streams locked.
#[component]
async fn flood(stream: String) {
    defer!({
        let mut stdout = io::stdout().lock();
        let mut stderr = io::stderr().lock();
        let stream: &mut dyn Write = if stream == "stdout" { &mut stdout } else { &mut stderr };
        while stream.write_all(&[b'.'; 4096]).is_ok() {}
    });
    eprintln!("started");
}

#[component]
#[inject(system: System, _store: Store)]
async fn exit(ctx: &Ctx<Self>, code: u8) {
    ctx.system().exit(code);
}

#[component]
#[inject(system: System)]
async fn exit_and_block(ctx: &Ctx<Self>) {
    ctx.system().exit(3);
    thread::sleep(Duration::MAX);
}

#[component]
#[inject(_store: Store)]
async fn shutdown() {
    if let Some(root) = ROOT.get().and_then(Weak::upgrade) {
        root.shutdown();
    }
}

#[component]
#[inject(_store: Store)]
async fn broken() -> Result<()> {
    Err("as asked".into())
}

#[component(supervise = Supervision::default().required(true))]
#[inject(_store: Store)]
async fn vital() -> Result<()> {
    Err("as asked".into())
}
