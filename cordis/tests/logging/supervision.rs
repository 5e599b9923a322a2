//! The lines of failures, retries and recoveries.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering},
    },
    time::Duration,
};

use cordis::{NotReady, Restart, Supervision, prelude::*};
use tokio::time::sleep;

use crate::{logged, start};

const EXACT: Restart = Restart::on_failure().jitter(false);
const HOUR: Duration = Duration::from_secs(3600);

/// Each line above `DEBUG`, as its level and its text.
fn lines() -> Vec<String> {
    let all = logged();
    let lines = all.iter().filter(|line| !line.starts_with("DEBUG")).map(|line| {
        let (level, rest) = line.split_once(" fiber{").expect("it is in a fiber's span");
        format!("{level} {}", rest.split_once("}: ").unwrap().1)
    });
    lines.collect()
}

fn under(root: &Root, restart: Restart) -> Scope {
    root.supervise(Supervision::default().restart(restart))
}

/// Fails as many times as it is told.
#[component]
async fn flaky(failures: Arc<AtomicU32>) -> Result<()> {
    let count_down =
        failures.fetch_update(Ordering::SeqCst, Ordering::SeqCst, |it| it.checked_sub(1));
    if count_down.is_ok() { Err("refused".into()) } else { Ok(()) }
}

fn times(count: u32) -> Arc<AtomicU32> {
    Arc::new(count.into())
}

#[tokio::test(start_paused = true)]
async fn each_failure_retry_and_recovery_is_one_line() -> Result<()> {
    let root = start();
    under(&root, EXACT).mount::<flaky>(times(2))?;
    sleep(HOUR).await;
    let expected = [
        "ERROR `flaky` failed: refused",
        "WARN `flaky` will be retried in 200ms (retry 1)",
        "ERROR `flaky` failed: refused",
        "WARN `flaky` will be retried in 400ms (retry 2)",
        "INFO `flaky` has recovered, at retry 2",
    ];
    assert_eq!(lines(), expected);
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn giving_up_and_its_consequence_are_logged() -> Result<()> {
    let root = start();
    let policy = Supervision::default().restart(EXACT.attempts(1)).required(true);
    root.supervise(policy).mount::<flaky>(times(9))?;
    sleep(HOUR).await;
    let expected = [
        "ERROR `flaky` has given up after 1 retry",
        "ERROR `flaky` is required, so the program is asked to exit",
    ];
    assert_eq!(lines()[3..], expected);
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn after_ten_failures_one_a_minute_is_logged_and_the_recovery_always() -> Result<()> {
    let root = start();
    let second = Duration::from_secs(1);
    under(&root, EXACT.delay(second).max_delay(second)).mount::<flaky>(times(630))?;
    sleep(HOUR).await;
    let lines = lines();
    assert_eq!(lines.len(), 2 * (10 + 10) + 1);
    assert_eq!(lines.last().unwrap(), "INFO `flaky` has recovered, at retry 630");
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_parent_that_keeps_remounting_a_failing_child_does_not_flood_either() -> Result<()> {
    #[component]
    async fn parent(ctx: &Ctx<Self>) -> Result<()> {
        ctx.supervise(Supervision::default().required(true)).mount::<flaky>(times(1))?;
        Ok(())
    }

    let root = start();
    let pause = Duration::from_millis(10);
    under(&root, EXACT.delay(pause).max_delay(pause)).mount::<parent>(())?;
    sleep(Duration::from_secs(30)).await;
    assert_eq!(lines().len(), 10 * 4);
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn not_being_ready_is_a_warning_once_it_is_retried() -> Result<()> {
    #[component]
    async fn printer() -> Result<()> {
        Err(NotReady::new("unplugged").into())
    }

    let root = start();
    under(&root, EXACT).mount::<printer>(())?.settle().await?;
    assert_eq!(lines()[0], "WARN `printer` is not ready: unplugged");
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn restart_loops_are_reported() -> Result<()> {
    #[component]
    async fn by_body(ctx: &Ctx<Self>) {
        ctx.fiber().restart();
    }

    #[component]
    async fn by_task(ctx: &Ctx<Self>, left: Arc<AtomicU32>) {
        let fiber = ctx.fiber();
        if left.fetch_sub(1, Ordering::SeqCst) > 0 {
            ctx.spawn(async move { drop(fiber.restart()) });
        }
    }

    let root = start();
    let fiber = root.mount::<by_body>(())?;
    fiber.settle().await?;
    fiber.dispose().await?;
    assert_eq!(lines()[0], "WARN `by_body` is not ready: it keeps restarting or updating itself");

    root.mount::<by_task>(times(100))?;
    sleep(HOUR).await;
    let lines = lines();
    assert_eq!(lines.len(), 1);
    assert!(lines[0].starts_with("WARN `by_task` has restarted itself over 16 times in a row"));
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn being_stopped_is_quiet_through_anyhow_too() -> Result<()> {
    #[component]
    async fn sleeper(ctx: &Ctx<Self>) -> anyhow::Result<()> {
        anyhow::Context::context(ctx.sleep(HOUR).await, "waiting")
    }

    let root = start();
    root.mount::<sleeper>(())?;
    sleep(Duration::from_secs(1)).await;
    root.shutdown().await?;
    assert_eq!(lines(), [""; 0]);
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_task_that_outlasts_its_grace_is_named() -> Result<()> {
    #[component]
    async fn stubborn(ctx: &Ctx<Self>) {
        ctx.with_grace(HOUR).spawn(std::future::pending::<()>());
    }

    let root = start();
    root.mount::<stubborn>(())?.settle().await?;
    root.shutdown().await?;
    let place = format!("{}:{}", file!(), line!() - 6);
    assert_eq!(
        lines(),
        [format!("WARN the task at {place} did not end within 3600s, and was dropped")]
    );
    Ok(())
}
