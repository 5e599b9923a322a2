//! Components that are restarted as fast as they load.

use std::sync::atomic::AtomicU32;

use super::*;

/// Counts loads. Two are equal if their steps are.
#[derive(Clone, Default)]
struct Counter {
    loads: Arc<AtomicU32>,
    step: u32,
}

impl PartialEq for Counter {
    fn eq(&self, other: &Self) -> bool {
        self.step == other.step
    }
}

impl Counter {
    fn count(&self) {
        self.loads.fetch_add(1, Ordering::SeqCst);
    }

    fn loads(&self) -> u32 {
        self.loads.load(Ordering::SeqCst)
    }
}

#[tokio::test(start_paused = true)]
async fn a_body_that_sets_the_config_that_it_has_settles() -> Result<()> {
    #[component]
    async fn normalises(ctx: &Ctx<Self>, counter: Counter) {
        counter.count();
        ctx.fiber().update(Counter { step: counter.step.max(1), ..counter });
    }

    #[component]
    async fn unconfigured(ctx: &Ctx<Self>) {
        ctx.fiber().update(());
    }

    let root = Root::new();
    let counter = Counter::default();
    let fiber = root.mount::<normalises>(counter.clone())?;
    root.mount::<unconfigured>(())?;
    root.ready().await?;
    assert_eq!(counter.loads(), 2);

    // From outside, the same config is still a restart. No number of those is a storm.
    fiber.update(Counter { step: 1, ..counter.clone() }).await?;
    assert_eq!(counter.loads(), 3);
    for _ in 0..50 {
        assert_eq!(fiber.update(counter.clone()).await?, State::Active);
    }
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_body_that_keeps_changing_its_config_is_slowed_and_says_so() -> Result<()> {
    #[component]
    async fn restless(ctx: &Ctx<Self>, counter: Counter) {
        counter.count();
        if counter.step < 20 {
            ctx.fiber().update(Counter { step: counter.step + 1, ..counter });
        }
    }

    let root = Root::new();
    let counter = Counter::default();
    let fiber = root.mount::<restless>(counter.clone())?;
    assert_eq!(fiber.settle().await?, State::Pending);
    assert_eq!(counter.loads(), 17);
    assert!(
        why(&fiber).starts_with("`restless` is not ready: it keeps restarting or updating itself")
    );

    pass(3001).await;
    assert_eq!((fiber.state(), counter.loads()), (State::Active, 21));
    Ok(())
}

#[component]
async fn restarts_itself(ctx: &Ctx<Self>, counter: Counter) {
    counter.count();
    let fiber = ctx.fiber();
    if counter.loads() < 100 {
        ctx.spawn(async move { drop(fiber.restart()) });
    }
}

#[tokio::test(start_paused = true)]
async fn a_task_that_restarts_its_component_is_paced_only_by_a_policy() -> Result<()> {
    let root = Root::new();
    let (free, paced) = (Counter::default(), Counter::default());
    root.mount::<restarts_itself>(free.clone())?;
    root.supervise(retrying()).mount::<restarts_itself>(paced.clone())?;
    pass(1500).await;
    assert_eq!((free.loads(), paced.loads()), (100, 17 + 3));
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_host_that_restarts_on_each_failure_is_paced_by_the_policy() -> Result<()> {
    let (root, log) = start();
    let server = Server::down(&log);
    let mut changes = root.changes();
    let fiber = root.supervise(retrying()).mount::<client>(server.clone())?;
    root.spawn(async move {
        while let Some(change) = changes.recv().await {
            if change.to == State::Failed {
                fiber.restart();
            }
        }
    });
    pass(10_000).await;
    assert_eq!(server.tries(), 17 + 5);
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn an_operators_restart_is_tried_at_once() -> Result<()> {
    let (root, log) = start();
    let server = Server::down(&log);
    let fiber = root
        .supervise(policy().restart(EXACT.delay(ms(30_000))))
        .mount::<client>(server.clone())?;
    for _ in 0..50 {
        pass(2000).await;
        fiber.restart().await.ok();
    }
    assert_eq!(server.tries(), 51);
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_task_that_updates_in_place_and_then_fails_is_slowed() -> Result<()> {
    #[component]
    async fn hooked(ctx: &Ctx<Self>, server: Server) -> Result<()> {
        server.connect(ctx)?;
        assert!(server.tries() < 100, "it is looping");
        ctx.on_update(|_| cordis::Update::Applied);
        let fiber = ctx.fiber();
        ctx.spawn_critical(async move {
            fiber.settle().await?;
            fiber.update(server);
            Result::<()>::Err("broken".into())
        });
        Ok(())
    }

    let (root, log) = start();
    let server = Server::up(&log);
    root.supervise(retrying()).mount::<hooked>(server.clone())?;
    pass(100).await;
    assert_eq!(server.tries(), 17);
    Ok(())
}
