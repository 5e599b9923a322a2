//! Failures, retries, time limits and health.

use std::{
    future::pending,
    time::{Duration, Instant},
};

use cordis::{Restart, Supervision, System, prelude::*};

use super::fibers::load_leaves;
use crate::counters::*;

/// The shortest there is, so that the work outweighs the waiting.
const TICK: Duration = Duration::from_millis(1);
const RETRIES: u32 = 10;

#[component]
async fn failing() -> Result<()> {
    loaded();
    defer!(undone());
    Err("down".into())
}

#[component]
async fn hanging() {
    loaded();
    defer!(undone());
    pending::<()>().await;
}

pub(super) async fn retry(root: &Root, n: u64) -> Result<Duration> {
    let restart = Restart::on_failure().delay(TICK).max_delay(TICK).attempts(RETRIES);
    let scope = root.supervise(Supervision::default().restart(restart));
    let mut changes = root.changes();
    let began = Instant::now();
    for _ in 0..n {
        scope.mount::<failing>(())?;
    }
    let loads = n * u64::from(1 + RETRIES);
    let mut failures = 0;
    while failures < loads {
        let change = changes.recv().await.ok_or("the root has gone")?;
        failures += u64::from(change.to == State::Failed);
    }
    expect(loads, loads);
    Ok(began.elapsed())
}

pub(super) async fn time_out(root: &Root, n: u64) -> Result<Duration> {
    let scope = root.supervise(Supervision::default().load_timeout(TICK));
    let began = Instant::now();
    for _ in 0..n {
        scope.mount::<hanging>(())?;
    }
    root.settle().await;
    expect(n, n);
    Ok(began.elapsed())
}

pub(super) async fn health(root: &Root, n: u64) -> Result<Duration> {
    load_leaves(root, n).await?;
    let system = System::new(root);
    let began = Instant::now();
    for _ in 0..n {
        assert!(system.health().ready);
    }
    Ok(began.elapsed())
}

pub(super) async fn problems(root: &Root, n: u64) -> Result<Duration> {
    for _ in 0..n {
        root.mount::<failing>(())?;
    }
    root.settle().await;
    let began = Instant::now();
    assert_eq!(System::new(root).health().problems.len() as u64, n);
    Ok(began.elapsed())
}

pub(super) async fn subtree_ready(root: &Root, n: u64) -> Result<Duration> {
    #[component]
    async fn child() {
        tokio::task::yield_now().await;
        loaded();
    }

    #[component]
    async fn parent(ctx: &Ctx<Self>, n: u64) -> Result<()> {
        for _ in 0..n {
            ctx.mount::<child>(())?;
        }
        Ok(())
    }

    let began = Instant::now();
    root.mount::<parent>(n)?.ready().await?;
    expect(n, 0);
    Ok(began.elapsed())
}
