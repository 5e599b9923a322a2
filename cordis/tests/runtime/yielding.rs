//! Nothing of ours keeps a thread to itself, even when it never has to wait.

use std::sync::Arc;

use cordis::prelude::*;
use tokio::{sync::watch, time::timeout};

use crate::support::*;

const STEPS: usize = 100_000;

/// Panics unless a task gets to run while `step` is awaited again and again.
async fn assert_yields<T>(what: &str, mut step: impl AsyncFnMut() -> T) {
    let other = tokio::spawn(async {});
    for _ in 0..10_000 {
        step().await;
        if other.is_finished() {
            return;
        }
    }
    panic!("a loop over `{what}` never yields");
}

#[effect]
async fn nothing(_: &Scope) {}

#[tokio::test]
async fn loops_over_the_root_yield() {
    let root = Root::new();
    assert_yields("settle", async || root.settle().await).await;
    assert_yields("ready", async || root.ready().await).await;
    assert_yields("shutdown", async || root.shutdown().await).await;
    assert_yields("shutdown_within", async || root.shutdown_within(ms(1000)).await).await;
    assert_yields("sleep", async || root.sleep(ms(0)).await).await;
    assert_yields("an effect", async || nothing(&root).await).await;
}

#[tokio::test]
async fn loops_over_a_fiber_yield() -> Result<()> {
    let root = Root::new();
    let empty = script(|_| Ok(()));
    let fiber = root.mount::<scripted>(empty.clone())?;
    assert_yields("settle", async || fiber.settle().await).await;
    assert_yields("restart", async || fiber.restart().await).await;
    assert_yields("update", async || fiber.update(empty.clone()).await).await;
    assert_yields("dispose", async || fiber.dispose().await).await;
    assert_yields("a refused restart", async || fiber.restart().await).await;
    Ok(())
}

#[tokio::test]
async fn loops_over_a_scope_that_has_left_yield() -> Result<()> {
    let root = Root::new();
    let (fiber, ctx) = plugin(&root).await?;
    let listener = ctx.on(|_: &Ping| ());
    let mut ticks = ctx.ticks(ms(1000));
    fiber.dispose().await?;
    assert_yields("leaving", async || ctx.leaving().await).await;
    assert_yields("sleep", async || ctx.sleep(ms(1000)).await).await;
    assert_yields("tick", async || ticks.tick().await).await;
    assert_yields("a refused effect", async || nothing(&ctx).await).await;
    assert_yields("dispose", async || listener.dispose().await).await;
    Ok(())
}

#[tokio::test]
async fn loops_over_dispatches_yield_with_and_without_listeners() {
    let root = Root::new();
    for _ in 0..2 {
        assert_yields("parallel", async || root.parallel(Number(0)).await).await;
        assert_yields("serial", async || root.serial(Number(0)).await).await;
        assert_yields("waterfall", async || root.waterfall(Number(0), async |_| Ok(0)).await).await;
        assert_yields("emit_when_ready", async || root.emit_when_ready(Number(0)).await).await;
        root.on_async(async |_: Arc<Number>| ());
        root.on_serial(async |_: Arc<Number>| Some(0));
        root.on_waterfall(async |_: Number, _| Ok(0));
    }
}

#[tokio::test]
async fn a_body_that_loops_over_its_root_yields() -> Result<()> {
    #[component]
    async fn impatient(root: Arc<Root>) {
        let other = tokio::spawn(async {});
        for _ in 0..STEPS {
            root.settle().await;
        }
        assert!(other.is_finished());
    }

    let root = Arc::new(Root::new());
    root.mount::<impatient>(Arc::clone(&root))?.settle().await?;
    Ok(root.shutdown().await?)
}

/// Counts the steps of a long job.
#[derive(Clone, Default)]
struct Progress(watch::Sender<usize>);

impl Progress {
    fn step(&self) {
        self.0.send_modify(|done| *done += 1);
    }

    /// Panics unless a task that the job's first step wakes gets to run before its last.
    async fn assert_seen_halfway(&self, steps: usize) {
        let mut progress = self.0.subscribe();
        let watcher =
            tokio::spawn(async move { *progress.wait_for(|done| *done > 0).await.unwrap() });
        let done = timeout(ms(60_000), watcher).await.expect("it never began").unwrap();
        assert!(done < steps, "it ran to its end without yielding");
    }
}

struct StepOnDrop(Progress);

impl Drop for StepOnDrop {
    fn drop(&mut self) {
        self.0.step();
    }
}

#[tokio::test]
async fn a_teardown_of_many_inverses_yields() -> Result<()> {
    #[component]
    async fn many(progress: Progress) {
        for _ in 0..STEPS {
            let progress = progress.clone();
            defer!(progress.step());
        }
    }

    let root = Root::new();
    let progress = Progress::default();
    root.mount::<many>(progress.clone())?.settle().await?;
    let shutdown = root.shutdown();
    progress.assert_seen_halfway(STEPS).await;
    Ok(shutdown.await?)
}

#[tokio::test]
async fn a_teardown_of_many_guards_yields() -> Result<()> {
    let root = Root::new();
    let progress = Progress::default();
    for _ in 0..STEPS {
        root.keep(StepOnDrop(progress.clone()));
    }
    let shutdown = root.shutdown();
    progress.assert_seen_halfway(STEPS).await;
    Ok(shutdown.await?)
}

#[tokio::test]
async fn a_batch_of_loads_yields() -> Result<()> {
    #[component]
    async fn steps(progress: Progress) {
        progress.step();
    }

    let root = Root::new();
    let progress = Progress::default();
    for _ in 0..10_000 {
        root.mount::<steps>(progress.clone())?;
    }
    progress.assert_seen_halfway(10_000).await;
    Ok(())
}

#[tokio::test]
async fn a_batch_of_emits_yields() -> Result<()> {
    let root = Root::new();
    let progress = Progress::default();
    let heard = progress.clone();
    root.on_async(move |_: Arc<Ping>| {
        heard.step();
        async {}
    });
    for _ in 0..10_000 {
        root.emit(Ping)?;
    }
    progress.assert_seen_halfway(10_000).await;
    Ok(())
}
