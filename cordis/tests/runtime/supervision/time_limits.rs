//! Steps that take too long.

use std::future::pending;

use cordis::{FiberError, Registry, UnloadError, supervision::TimedOut};

use super::*;

fn loads_within(millis: u64) -> Supervision {
    policy().load_timeout(ms(millis))
}

fn unloads_within(millis: u64) -> Supervision {
    policy().unload_timeout(ms(millis))
}

/// Logs `dropped` when it is.
async fn hang(log: &Log) {
    let _guard = log.guard("dropped");
    pending().await
}

/// The lines of this file that `error` names, each of which must be a time-out.
fn stuck_lines(error: &UnloadError) -> Vec<&'static str> {
    let lines =
        error.failures().iter().map(|failure| line_of(failure.error.downcast_ref().unwrap()));
    lines.collect()
}

fn line_of(error: &TimedOut) -> &'static str {
    assert_eq!(error.location.file(), file!());
    include_str!("time_limits.rs").lines().nth(error.location.line() as usize - 1).unwrap().trim()
}

#[component]
async fn hangs_loading(log: Log) {
    let own = log.clone();
    defer!(own.push("undone"));
    pass(600).await;
    hang(&log).await;
}

#[tokio::test(start_paused = true)]
async fn a_load_past_its_limit_is_dropped_named_and_undone() -> Result<()> {
    let (root, log) = start();
    let began = Instant::now();
    let fiber = root.supervise(loads_within(1000)).mount::<hangs_loading>(log.clone())?;
    let Err(FiberError::Failed { error, .. }) = fiber.settle().await else { panic!("not failed") };
    assert_eq!((began.elapsed(), log.take()), (ms(1000), "dropped, undone".to_owned()));
    assert_eq!(line_of(error.downcast_ref().unwrap()), "hang(&log).await;");
    assert!(error.to_string().starts_with("the load took over 1s, so the step at "), "{error}");
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn without_a_limit_no_step_is_dropped() -> Result<()> {
    let (root, log) = start();
    let fiber = root.supervise(retrying()).mount::<hangs_loading>(log.clone())?;
    pass(1).await;
    fiber.dispose();
    pass(86_400_000).await;
    assert_eq!((fiber.state(), log.take()), (State::Loading, String::new()));
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_correction_of_a_hung_load_is_tried_after_either_limit() -> Result<()> {
    for (limit, due) in [(loads_within(1000), 1000), (unloads_within(1000), 1300)] {
        let (root, log) = start();
        log.hold("+wrong");
        let began = Instant::now();
        let fiber = root.supervise(limit).mount::<gives_x>(log.named("wrong"))?;
        pass(300).await;
        assert_eq!(fiber.update(log.named("right")).await?, State::Active);
        assert_eq!(began.elapsed(), ms(due));
    }
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_load_that_timed_out_is_retried() -> Result<()> {
    let (root, log) = start();
    log.hold("+a");
    let fiber = root.supervise(loads_within(100).restart(EXACT)).mount::<plain>(log.named("a"))?;
    pass(200).await;
    log.release("+a");
    pass(101).await;
    assert_eq!((fiber.state(), log.take()), (State::Active, "+a, +a".to_owned()));
    Ok(())
}

#[effect]
async fn hung_effect(_: &Scope, log: Log) {
    let own = log.clone();
    defer!(own.push("effect undone"));
    hang(&log).await;
}

#[tokio::test(start_paused = true)]
async fn an_effect_that_a_load_hangs_in_goes_with_it() -> Result<()> {
    #[component]
    async fn outer(ctx: &Ctx<Self>, log: Log) -> Result<()> {
        let own = log.clone();
        defer!(own.push("undone"));
        pass(600).await;
        hung_effect(ctx, log.clone()).await
    }

    let (root, log) = start();
    let began = Instant::now();
    assert!(
        root.supervise(loads_within(1000)).mount::<outer>(log.clone())?.settle().await.is_err()
    );
    assert_eq!(began.elapsed(), ms(1000));
    assert_eq!(log.take(), "dropped, effect undone, undone");
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn an_effect_of_an_active_component_has_only_the_unload_limit() -> Result<()> {
    let (root, log) = start();
    let (fiber, ctx) = plugin(&root.supervise(loads_within(10).unload_timeout(ms(500)))).await?;
    let _setup = hung_effect(&ctx, log.clone());
    pass(60_000).await;
    assert_eq!(log.take(), "");

    let began = Instant::now();
    assert_eq!(stuck_lines(&fiber.dispose().await.unwrap_err()), ["hang(&log).await;"]);
    assert_eq!((began.elapsed(), log.take()), (ms(500), "dropped, effect undone".to_owned()));
    Ok(())
}

#[component]
#[inject(x: X)]
async fn hangs_unloading(log: Log) {
    let [last, older, newer] = [log.clone(), log.clone(), log];
    defer!(last.push("last"));
    defer!(hang(&older).await);
    defer!(pass(900).await);
    defer!(pass(900).await);
    defer!(hang(&newer).await);
}

#[tokio::test(start_paused = true)]
async fn each_stuck_inverse_is_dropped_and_all_the_rest_run_with_the_providers() -> Result<()> {
    let (root, log) = start();
    root.supervise(unloads_within(1000)).mount::<hangs_unloading>(log.clone())?;
    root.mount::<gives_x>(log.named("x"))?;
    root.ready().await?;

    let began = Instant::now();
    let error = root.shutdown().await.unwrap_err();
    assert_eq!(began.elapsed(), ms(1000 + 900 + 900 + 1000));
    assert_eq!(log.take(), "+x, dropped, dropped, last, -x");
    let stuck = ["defer!(hang(&newer).await);", "defer!(hang(&older).await);"];
    assert_eq!(stuck_lines(&error), stuck);
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_limit_of_zero_drops_whatever_waits_and_still_ends() -> Result<()> {
    let (root, log) = start();
    root.mount::<gives_x>(log.named("x"))?;
    let fiber = root.supervise(unloads_within(0)).mount::<hangs_unloading>(log.clone())?;
    root.ready().await?;
    assert_eq!(fiber.dispose().await.unwrap_err().failures().len(), 4);
    assert_eq!(log.take(), "+x, dropped, dropped, last");
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_providers_limit_neither_runs_nor_applies_while_a_dependent_is_leaving() -> Result<()> {
    let (root, log) = start();
    log.hold("-a(x)");
    let provider = root.supervise(unloads_within(10)).mount::<gives_x>(log.named("x"))?;
    root.mount::<needs_x>(log.named("a"))?;
    root.ready().await?;
    let disposal = provider.dispose();
    pass(60_000).await;
    assert_eq!(log.take(), "+x, +a(x), -a(x)");
    log.release("-a(x)");
    Ok(disposal.await?)
}

#[tokio::test(start_paused = true)]
async fn descendants_get_the_limits_unless_they_have_their_own() -> Result<()> {
    let (root, log) = start();
    log.hold("-a");
    log.hold("-b");
    let (top, ctx) = plugin(&root.supervise(unloads_within(100))).await?;
    let (_, middle) = plugin(&ctx).await?;
    let heir = middle.mount::<plain>(log.named("a"))?;
    middle.supervise(unloads_within(700)).mount::<plain>(log.named("b"))?;
    root.ready().await?;

    let began = Instant::now();
    let disposal = top.dispose();
    pass(101).await;
    assert_eq!(heir.state(), State::Disposed);
    assert_eq!(disposal.await.unwrap_err().failures().len(), 2);
    assert_eq!(began.elapsed(), ms(700));
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn calls_of_a_listener_that_hang_are_dropped_before_the_next_inverse() -> Result<()> {
    let (root, log) = start();
    let (fiber, ctx) = plugin(&root.supervise(unloads_within(100))).await?;
    ctx.keep(log.guard("older"));
    let own = log.clone();
    let listener = move |_: Arc<Ping>| {
        let log = own.clone();
        async move { hang(&log).await }
    };
    ctx.on_async(listener);
    root.emit(Ping)?;
    let scope = Scope::clone(&root);
    let dispatcher = tokio::spawn(async move { scope.parallel(Ping).await });
    pass(1).await;

    assert_eq!(stuck_lines(&fiber.dispose().await.unwrap_err()), ["ctx.on_async(listener);"]);
    assert_eq!(log.take(), "dropped, dropped, older");
    assert!(dispatcher.await?.is_err());
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn what_cannot_be_dropped_is_left_running_and_named() -> Result<()> {
    let (root, log) = start();
    let (fiber, ctx) = plugin(&root.supervise(unloads_within(100))).await?;
    ctx.keep(log.guard("older"));
    let registry = Registry::default();
    registry.insert(&ctx, "key", log.guard("value"));
    let lease = registry.lease(&"key");

    let error = fiber.dispose().await.unwrap_err();
    assert!(error.to_string().ends_with("took over 100ms, and was left running"), "{error}");
    assert_eq!(log.take(), "older");
    drop(lease);
    assert_eq!(log.take(), "value");
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn forcing_a_shutdown_drops_the_stuck_steps_of_that_shutdown_only() -> Result<()> {
    let (root, log) = start();
    root.mount::<gives_x>(log.named("x"))?;
    root.mount::<hangs_unloading>(log.clone())?;
    root.ready().await?;
    assert!(matches!(root.shutdown_within(ms(5000)).await, Err(UnloadError::TimedOut { .. })));

    let began = Instant::now();
    assert_eq!(root.force_shutdown(ms(1000)).await.unwrap_err().failures().len(), 2);
    assert_eq!(began.elapsed(), ms(900 + 900 + 1000));
    assert_eq!(log.take(), "+x, dropped, dropped, last, -x");

    log.hold("-a");
    root.mount::<plain>(log.named("a"))?.settle().await?;
    assert!(matches!(root.shutdown_within(ms(5000)).await, Err(UnloadError::TimedOut { .. })));
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn forcing_a_shutdown_ends_a_hung_load_and_the_hosts_own_effects() -> Result<()> {
    let (root, log) = start();
    root.mount::<hangs_loading>(log.clone())?;
    let _setup = hung_effect(&root, log.clone());
    pass(1000).await;
    assert_eq!(root.force_shutdown(ms(10)).await.unwrap_err().failures().len(), 2);
    assert_eq!(log.take(), "dropped, effect undone, dropped, undone");
    Ok(())
}
