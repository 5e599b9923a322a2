//! What reaches `tracing`. Each test runs on one thread, and reads only what that thread logged.

use std::{cell::RefCell, io, sync::Once};

use cordis::prelude::*;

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
        format.with_max_level(tracing::Level::TRACE).with_writer(|| ToThisThread).init();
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
            tokio::task::yield_now().await;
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
        Ok(ctx.sleep(std::time::Duration::MAX).await?)
    }

    let root = start();
    root.mount::<waits>(())?;
    root.mount::<naps>(())?;
    root.settle().await;
    assert_eq!(logged(), [""; 0]);
    Ok(())
}
