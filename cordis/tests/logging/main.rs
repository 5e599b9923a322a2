//! What reaches `tracing`. Each test reads only what its own thread logged, or has its own subscriber.

#![expect(deprecated, reason = "`Ping` is sent in two modes, so `on` is right for it")]

mod panics;
mod supervision;

use std::{
    cell::RefCell,
    io,
    sync::{Arc, Mutex, Once, mpsc},
    time::Duration,
};

use cordis::{Update, events::Serial, prelude::*};
use serde_json::{Value, json};
use tokio::{sync::mpsc::UnboundedSender, task::yield_now, time::timeout};
use tracing::{Level, subscriber::set_default};

thread_local! {
    static LOGGED: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

struct ToThisThread;

impl io::Write for ToThisThread {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        LOGGED.with_borrow_mut(|logged| logged.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn start() -> Root {
    static SUBSCRIBE: Once = Once::new();
    SUBSCRIBE.call_once(|| {
        let format = tracing_subscriber::fmt().without_time().with_target(false).with_ansi(false);
        format.with_max_level(Level::TRACE).with_writer(|| ToThisThread).init();
    });
    Root::new()
}

fn logged() -> Vec<String> {
    String::from_utf8_lossy(&LOGGED.take()).lines().map(|line| line.trim().to_owned()).collect()
}

struct Ping;

#[tokio::test]
async fn bodies_listeners_tasks_and_inverses_log_in_their_fibers_span() -> Result<()> {
    #[component]
    async fn chatty(ctx: &Ctx<Self>) {
        tracing::info!("body");
        defer!(tracing::info!("inverse"));
        ctx.on(|_: &Ping| tracing::info!("listener"));
        let (done, ran) = tokio::sync::oneshot::channel();
        ctx.spawn(async {
            tracing::info!("task");
            done.send(()).ok();
        });
        ran.await.ok();
    }

    let root = start();
    root.mount::<chatty>(())?.settle().await?;
    root.emit(Ping)?;
    root.shutdown().await?;
    assert_eq!(
        logged(),
        [
            r#"INFO fiber{component="chatty" id=1}: body"#,
            r#"INFO fiber{component="chatty" id=1}: task"#,
            r#"TRACE dispatch mode="emit" event="logging::Ping""#,
            r#"INFO fiber{component="chatty" id=1}: listener"#,
            r#"INFO fiber{component="chatty" id=1}: inverse"#,
        ]
    );
    Ok(())
}

#[tokio::test]
async fn each_failure_is_logged_once() -> Result<()> {
    #[effect]
    async fn unheard(_: &Scope) -> Result<()> {
        Err("effect".into())
    }

    #[component]
    async fn fails(ctx: &Ctx<Self>) -> Result<()> {
        unheard(ctx);
        defer!(Err::<(), _>("inverse"));
        let task = ctx.spawn(async { Err("task".into()) });
        while task.is_live() {
            yield_now().await;
        }
        Err("body".into())
    }

    let root = start();
    root.mount::<fails>(())?;
    root.settle().await;
    let logged = logged();
    assert!(logged.iter().all(|line| line.starts_with("ERROR")), "{logged:?}");
    let causes = logged.iter().filter_map(|line| line.rsplit(": ").next());
    assert_eq!(Vec::from_iter(causes), ["effect", "task", "body", "inverse"]);
    Ok(())
}

#[tokio::test]
async fn waiting_and_being_stopped_are_not_worth_a_line() -> Result<()> {
    #[service]
    struct Absent;

    #[component]
    #[inject(absent: Absent)]
    async fn waits() {}

    #[component]
    async fn naps(ctx: &Ctx<Self>) -> Result<()> {
        ctx.fiber().dispose();
        Ok(ctx.sleep(Duration::MAX).await?)
    }

    let root = start();
    root.mount::<waits>(())?;
    root.mount::<naps>(())?;
    root.settle().await;
    assert_eq!(logged(), [""; 0]);
    Ok(())
}

/// Only a test that hangs waits this long.
const PATIENCE: Duration = Duration::from_secs(30);

/// The lines of warnings and errors.
fn complaints() -> Vec<String> {
    logged().into_iter().filter(|line| !line.starts_with("TRACE")).collect()
}

#[tokio::test]
async fn json_names_the_component_even_when_only_errors_pass() -> Result<()> {
    #[component]
    async fn fails() -> Result<()> {
        tracing::error!("own line");
        Err("no".into())
    }

    let root = start();
    let format = tracing_subscriber::fmt().json().with_max_level(Level::ERROR);
    let _subscriber = set_default(format.with_writer(|| ToThisThread).finish());
    root.mount::<fails>(())?;
    root.settle().await;
    let lines = logged();
    assert_eq!(lines.len(), 2);
    for line in lines {
        let line: Value = serde_json::from_str(&line)?;
        assert_eq!(line["span"], json!({ "name": "fiber", "component": "fails", "id": 1 }));
    }
    Ok(())
}

#[tokio::test]
async fn a_listener_that_falls_behind_is_named_once() -> Result<()> {
    #[component]
    async fn slow(ctx: &Ctx<Self>) {
        ctx.on_async(|_: Arc<Ping>| yield_now());
    }

    let root = start();
    root.mount::<slow>(())?.settle().await?;
    for _ in 0..10_000 {
        root.emit(Ping)?;
    }
    assert_eq!(complaints(), [""; 0]);
    for _ in 0..10_000 {
        root.emit(Ping)?;
    }
    root.shutdown().await?;
    let warning = "WARN fiber{component=\"slow\" id=1}: a listener of `slow` has more than 10000 \
                   unfinished calls for `Ping`; `emit_when_ready` waits for it to catch up";
    assert_eq!(complaints(), [warning]);
    Ok(())
}

impl Serial for Ping {
    type Answer = ();
}

#[tokio::test]
async fn a_failure_is_logged_once_its_dispatcher_has_stopped_waiting() -> Result<()> {
    let root = start();
    root.on_async(async |_: Arc<Ping>| {
        yield_now().await;
        Err("parallel".into())
    });
    root.on_serial(async |_: Arc<Ping>| {
        yield_now().await;
        Err::<Option<()>, _>(cordis::Error::from("serial"))
    });
    assert!(root.parallel(Ping).await.is_err());
    assert!(root.serial(Ping).await.is_err());
    assert_eq!(complaints(), [""; 0]);

    tokio::select! {
        biased;
        _ = root.parallel(Ping) => unreachable!(),
        _ = root.serial(Ping) => unreachable!(),
        () = async {} => {}
    }
    root.shutdown().await?;
    let mut lines = complaints();
    lines.sort();
    let expected =
        ["parallel", "serial"].map(|it| format!("ERROR a listener of `root` failed: {it}"));
    assert_eq!(lines, expected);
    Ok(())
}

#[tokio::test]
async fn a_body_that_awaits_its_root_is_told_why_that_returned() -> Result<()> {
    #[component]
    async fn settles(root: Arc<Root>) {
        root.settle().await;
    }

    let root = Arc::new(start());
    root.mount::<settles>(Arc::clone(&root))?;
    timeout(PATIENCE, root.ready()).await??;
    let error = "ERROR fiber{component=\"settles\" id=1}: a body or an inverse cannot wait for its \
                 root, which is waiting for it";
    assert_eq!(complaints(), [error]);
    Ok(root.shutdown().await?)
}

/// Sends each line, from whichever thread logs it.
#[derive(Clone)]
struct ToChannel(mpsc::Sender<String>);

impl io::Write for ToChannel {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.send(String::from_utf8_lossy(bytes).into_owned()).ok();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Blocks its thread until the next warning, and passes that on.
#[derive(Clone)]
struct Blocker {
    warnings: Arc<Mutex<mpsc::Receiver<String>>>,
    seen: UnboundedSender<String>,
}

impl Blocker {
    fn block(&self) {
        let warning = self.warnings.lock().unwrap().recv_timeout(PATIENCE);
        self.seen.send(warning.unwrap_or_default()).ok();
    }
}

async fn code_that_blocks_is_named_while_it_blocks() -> Result<()> {
    #[component]
    async fn sluggish(ctx: &Ctx<Self>, blocker: Blocker) {
        blocker.block();
        ctx.on_update(|blocker| {
            blocker.block();
            Update::Applied
        });
        let listener = blocker.clone();
        ctx.on_async(move |_: Arc<Ping>| {
            let blocker = listener.clone();
            async move { blocker.block() }
        });
        defer!(blocker.block());
    }

    let root = start();
    let (lines, warnings) = mpsc::channel();
    let format = tracing_subscriber::fmt().with_max_level(Level::WARN);
    let _subscriber = set_default(format.with_writer(move || ToChannel(lines.clone())).finish());
    let (seen, mut passed_on) = tokio::sync::mpsc::unbounded_channel();
    let blocker = Blocker { warnings: Arc::new(Mutex::new(warnings)), seen };
    let mut expect = async |what: &str| {
        let warning = timeout(2 * PATIENCE, passed_on.recv()).await.unwrap().unwrap();
        assert!(warning.contains(&format!("{what} of `sluggish` has blocked")), "{warning}");
    };

    let fiber = root.mount::<sluggish>(blocker.clone())?;
    expect("body").await;
    fiber.settle().await?;
    fiber.update(blocker).await?;
    expect("update hook").await;
    root.emit(Ping)?;
    expect("async listener").await;
    fiber.dispose().await?;
    expect("inverse").await;
    Ok(())
}

#[tokio::test]
async fn code_that_blocks_the_only_thread_is_named() -> Result<()> {
    code_that_blocks_is_named_while_it_blocks().await
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn code_that_blocks_a_worker_is_named() -> Result<()> {
    code_that_blocks_is_named_while_it_blocks().await
}

#[tokio::test]
async fn a_body_that_blocks_after_a_wait_is_named_afterwards() -> Result<()> {
    #[component]
    async fn late() {
        yield_now().await;
        std::thread::sleep(Duration::from_millis(110));
    }

    let root = start();
    root.mount::<late>(())?.settle().await?;
    let lines = complaints();
    assert!(matches!(&lines[..], [line] if line.contains("of `late` has blocked")), "{lines:?}");
    Ok(())
}

#[tokio::test]
async fn a_dispatch_that_misses_its_listeners_by_form_or_mode_is_reported_once() -> Result<()> {
    struct Joined(#[expect(dead_code)] u8);

    impl Serial for Joined {
        type Answer = ();
    }

    let root = start();
    let warnings = || Vec::from_iter(logged().into_iter().filter(|line| line.starts_with("WARN")));
    root.emit(Arc::new(Joined(1)))?;
    root.emit(Ping)?;
    root.on(|_: &Joined| {});
    root.emit(Joined(1))?;
    assert_eq!(warnings(), [""; 0]);
    for _ in 0..2 {
        root.emit(Arc::new(Joined(1)))?;
        root.emit(Joined)?;
        root.serial(Joined(1)).await?;
        root.emit(Ping)?;
    }
    let there = "though there is an `on` for `Joined`";
    assert_eq!(
        warnings(),
        [
            format!("WARN nobody hears the `emit` of `Arc<Joined>`, {there}: send a `Joined`"),
            format!(
                "WARN nobody hears the `emit` of `Joined`, {there}: this is its constructor, so give it its fields"
            ),
            format!("WARN nobody hears the `serial` of `Joined`, {there}: listen with `on_serial`"),
        ]
    );
    Ok(())
}
