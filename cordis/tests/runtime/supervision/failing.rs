//! A component that fails while it is active.

use std::future::pending;

use cordis::{FiberError, NotReady, Panicked};

use super::*;

on_both_runtimes![
    a_critical_tasks_error_unloads_exactly_the_dependents_and_then_the_component,
    a_critical_tasks_panic_fails_the_component,
    a_callback_can_fail_its_component,
    a_context_of_an_earlier_activation_cannot_fail_the_next,
    a_body_that_is_failed_stops_at_its_next_boundary,
    failing_with_not_ready_leaves_it_pending,
    only_the_first_of_two_failures_counts,
    failing_the_root_changes_nothing,
];

async fn a_critical_tasks_error_unloads_exactly_the_dependents_and_then_the_component() -> Result<()>
{
    let (root, log) = start();
    let server = Server::up(&log);
    let provider = root.mount::<upstream>(server.clone())?;
    let consumer = root.mount::<needs_x>(log.named("a"))?;
    let bystander = root.mount::<plain>(log.named("b"))?;
    root.ready().await?;
    log.take();

    server.drop_connection();
    log.until("-upstream").await;
    root.settle().await;
    assert_eq!(log.take(), "-a(upstream), -upstream");
    let states = [provider.state(), consumer.state(), bystander.state()];
    assert_eq!(states, [State::Failed, State::Pending, State::Active]);
    assert_eq!(why(&provider), "`upstream` failed: connection lost");
    assert!(root.ready().await.is_err());

    provider.restart().await?;
    Ok(root.ready().await?)
}

async fn a_critical_tasks_panic_fails_the_component() -> Result<()> {
    let root = Root::new();
    let (fiber, ctx) = plugin(&root).await?;
    ctx.spawn_critical(async { panic!("oh no") as () });
    ctx.leaving().await;
    let Err(FiberError::Failed { error, .. }) = fiber.settle().await else { panic!("not failed") };
    assert!(error.is::<Panicked>());
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_critical_task_that_ends_well_or_is_disposed_fails_nothing() -> Result<()> {
    let root = Root::new();
    let (fiber, ctx) = plugin(&root).await?;
    ctx.spawn_critical(async { anyhow::Ok(()) });
    ctx.spawn_critical(async {});
    ctx.spawn_critical(pending::<Result<()>>()).dispose().await?;
    let late = ctx.with_grace(ms(100)).spawn_critical(async {
        pass(10).await;
        Result::<()>::Err("too late".into())
    });
    late.dispose().await?;
    ctx.spawn(async { Err("only logged".into()) });
    pass(1).await;
    assert_eq!(fiber.state(), State::Active);
    Ok(())
}

async fn a_callback_can_fail_its_component() -> Result<()> {
    let root = Root::new();
    let (fiber, ctx) = plugin(&root).await?;
    let own = ctx.clone();
    ctx.on(move |_: &Ping| own.fail("lease lost"));
    root.emit(Ping)?;
    assert_eq!(fiber.settle().await.unwrap_err().to_string(), "`scripted` failed: lease lost");
    Ok(())
}

async fn a_context_of_an_earlier_activation_cannot_fail_the_next() -> Result<()> {
    let root = Root::new();
    let (fiber, earlier) = plugin(&root).await?;
    fiber.restart().await?;
    earlier.fail("stale");
    assert_eq!(fiber.settle().await?, State::Active);
    Ok(())
}

async fn a_body_that_is_failed_stops_at_its_next_boundary() -> Result<()> {
    #[component]
    async fn doomed(ctx: &Ctx<Self>, log: Log) {
        ctx.fail("doomed");
        ctx.keep(log.guard("refused"));
        let undone = log.guard("undone");
        defer!(drop(undone));
        log.push("went on");
    }

    let (root, log) = start();
    let fiber = root.mount::<doomed>(log.clone())?;
    assert_eq!(fiber.settle().await.unwrap_err().to_string(), "`doomed` failed: doomed");
    assert_eq!(log.take(), "refused, undone");
    Ok(())
}

async fn failing_with_not_ready_leaves_it_pending() -> Result<()> {
    let root = Root::new();
    let (fiber, ctx) = plugin(&root).await?;
    ctx.fail(NotReady::new("unplugged"));
    assert_eq!(fiber.settle().await?, State::Pending);
    assert_eq!(why(&fiber), "`scripted` is not ready: unplugged");
    Ok(())
}

async fn only_the_first_of_two_failures_counts() -> Result<()> {
    let root = Root::new();
    let (fiber, ctx) = plugin(&root).await?;
    ctx.fail("first");
    ctx.fail("second");
    assert_eq!(fiber.settle().await.unwrap_err().to_string(), "`scripted` failed: first");
    Ok(())
}

async fn failing_the_root_changes_nothing() -> Result<()> {
    let (root, log) = start();
    root.mount::<plain>(log.named("a"))?;
    root.fail("nobody to fail");
    root.ready().await?;
    assert_eq!(log.take(), "+a");
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_config_that_the_hook_has_not_seen_is_tried_after_a_failure() -> Result<()> {
    #[component]
    async fn hooked(ctx: &Ctx<Self>, Named { name, log }: Named) {
        log.push(format!("+{name}"));
        ctx.on_update(|_| cordis::Update::Restart);
        let scope = Scope::clone(ctx);
        ctx.on(move |_: &Lost| scope.fail("connection lost"));
    }

    struct Lost;

    let (root, log) = start();
    let fiber = root.mount::<hooked>(log.named("old"))?;
    root.settle().await;
    let updated = fiber.update(log.named("new"));
    root.emit(Lost)?;
    assert_eq!(updated.await?, State::Active);
    assert_eq!(log.take(), "+old, +new");
    Ok(())
}
