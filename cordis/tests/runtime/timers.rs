use std::time::Duration;

use cordis::prelude::*;
use tokio::time::Instant;

use crate::support::*;

/// A callback that logs its argument and the milliseconds since it was made.
fn stamps<T: std::fmt::Display>(log: &Log) -> impl Fn(T) + use<T> {
    let (log, start) = (log.clone(), Instant::now());
    move |value| log.push(format!("{value}@{}", start.elapsed().as_millis()))
}

#[tokio::test(start_paused = true)]
async fn a_timeout_fires_once_and_leaves_the_list_of_effects() {
    let (root, log) = start();
    let stamp = stamps(&log);
    let timeout = root.timeout(ms(1000), move || stamp("fired"));
    pass(2000).await;
    assert_eq!((log.take().as_str(), timeout.is_live()), ("fired@1000", false));
}

#[tokio::test(start_paused = true)]
async fn a_timeout_never_fires_once_it_or_its_owner_is_undone() -> Result<()> {
    let (root, log) = start();
    let (fiber, ctx) = plugin(&root).await?;
    let (first, second) = (stamps(&log), stamps(&log));
    root.timeout(ms(1000), move || first("by hand")).dispose();
    ctx.timeout(ms(1000), move || second("owned"));
    pass(500).await;
    fiber.dispose().await?;
    pass(2000).await;
    assert_eq!(log.take(), "");
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_sleep_ends_on_time_or_fails_when_its_owner_leaves() -> Result<()> {
    let (root, began) = (Root::new(), Instant::now());
    let (fiber, ctx) = plugin(&root).await?;
    ctx.sleep(ms(1000)).await?;
    let interrupted = tokio::spawn(ctx.sleep(ms(1000)));
    pass(500).await;
    fiber.dispose();
    assert!(interrupted.await?.is_err());
    assert_eq!(began.elapsed(), ms(1500));
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn an_interval_fires_each_period_until_it_is_undone() {
    let (root, log) = start();
    let stamp = stamps(&log);
    let interval = root.interval(ms(1000), move || stamp("tick"));
    pass(2500).await;
    interval.dispose();
    pass(2000).await;
    assert_eq!(log.take(), "tick@1000, tick@2000");
}

#[tokio::test(start_paused = true)]
async fn an_interval_outlives_a_panic_in_its_callback() {
    let (root, log) = start();
    let stamp = stamps(&log);
    root.interval(ms(1000), move || {
        stamp("tick");
        panic!("boom")
    });
    pass(2500).await;
    assert_eq!(log.take(), "tick@1000, tick@2000");
}

#[tokio::test(start_paused = true)]
async fn extreme_durations_do_not_panic() -> Result<()> {
    let (root, log) = start();
    let (never, often) = (stamps(&log), stamps(&log));
    root.timeout(Duration::MAX, move || never("never"));
    root.interval(Duration::MAX, || ());
    root.throttle(Duration::MAX, |()| ()).call(());
    root.debounce(Duration::MAX, |()| ()).call(());
    root.interval(Duration::ZERO, move || often("tick"));
    log.until("tick@2").await;
    root.shutdown_within(Duration::MAX).await?;
    assert_eq!(log.take(), "tick@1, tick@2");
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn ticks_that_fall_while_nobody_waits_are_lost() -> Result<()> {
    let (root, began) = (Root::new(), Instant::now());
    let mut ticks = root.ticks(ms(1000));
    ticks.tick().await?;
    pass(2500).await;
    ticks.tick().await?;
    assert_eq!(began.elapsed(), ms(4000));
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn waiting_for_a_tick_fails_when_the_owner_leaves() -> Result<()> {
    let root = Root::new();
    let (fiber, ctx) = plugin(&root).await?;
    let mut ticks = ctx.ticks(ms(1000));
    let waiting = tokio::spawn(async move { ticks.tick().await });
    pass(500).await;
    fiber.dispose().await?;
    assert!(waiting.await?.is_err());
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_throttle_runs_at_once_and_then_with_the_latest_call_of_each_window() {
    let (root, log) = start();
    let throttle = root.throttle(ms(1000), stamps(&log));
    for (value, pause) in [("a", 0), ("skipped", 600), ("b", 600), ("c", 3000), ("d", 1)] {
        throttle.call(value);
        pass(pause).await;
    }
    assert_eq!(log.take(), "a@0, b@1000, c@2000, d@4200");
}

#[tokio::test(start_paused = true)]
async fn try_call_hands_back_a_call_inside_the_window() {
    let (root, log) = start();
    let throttle = root.throttle(ms(1000), stamps(&log));
    assert_eq!(throttle.try_call("a"), Ok(()));
    pass(600).await;
    assert_eq!(throttle.try_call("b"), Err("b"));
    pass(2000).await;
    assert_eq!(log.take(), "a@0");
}

#[tokio::test(start_paused = true)]
async fn a_throttle_that_is_undone_runs_nothing_more() -> Result<()> {
    let (root, log) = start();
    let throttle = root.throttle(ms(1000), stamps(&log));
    throttle.call("a");
    throttle.call("trailing");
    pass(500).await;
    throttle.handle().dispose().await?;
    pass(2000).await;
    throttle.call("late");
    pass(2000).await;
    assert_eq!(log.take(), "a@0");
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_debounce_runs_once_after_the_last_call_and_not_after_it_is_undone() -> Result<()> {
    let (root, log) = start();
    let debounce = root.debounce(ms(1000), stamps(&log));
    for (value, pause) in [("a", 400), ("b", 400), ("c", 2000), ("dropped", 500)] {
        debounce.call(value);
        pass(pause).await;
    }
    debounce.handle().dispose().await?;
    debounce.call("late");
    pass(2000).await;
    assert_eq!(log.take(), "c@1800");
    Ok(())
}
