//! Asking a large system what it is doing.

use std::time::{Duration, Instant};

use cordis::{inspect::Reason, prelude::*};

use super::{fibers::load_leaves, realms::pending_consumers};

pub(super) async fn ready(root: &Root, n: u64) -> Result<Duration> {
    pending_consumers(root, n)?;
    let began = Instant::now();
    let explanation = root.ready().await.err().ok_or("it is ready without providers")?;
    assert_eq!(explanation.causes.len() as u64, n);
    Ok(began.elapsed())
}

pub(super) async fn explain(root: &Root, n: u64) -> Result<Duration> {
    let consumers = pending_consumers(root, n)?;
    let began = Instant::now();
    for consumer in &consumers {
        assert!(matches!(consumer.explain().causes[0].reason, Reason::Missing { .. }));
    }
    Ok(began.elapsed())
}

pub(super) async fn snapshot(root: &Root, n: u64) -> Result<Duration> {
    load_leaves(root, n).await?;
    let began = Instant::now();
    let snapshot = root.snapshot();
    assert_eq!(snapshot.fibers.len() as u64, n);
    Ok(began.elapsed())
}

pub(super) async fn changes(root: &Root, n: u64) -> Result<Duration> {
    let mut changes = root.changes();
    let mut active = 0;
    let began = Instant::now();
    let _fibers = load_leaves(root, n).await?;
    while let Some(change) = changes.try_recv() {
        if change.to == State::Active {
            active += 1;
        }
    }
    assert_eq!(active, n);
    Ok(began.elapsed())
}

pub(super) async fn change_streams(root: &Root, n: u64) -> Result<Duration> {
    let began = Instant::now();
    let streams: Vec<_> = (0..n).map(|_| root.changes()).collect();
    let time = began.elapsed();
    load_leaves(root, 1).await?;
    for mut stream in streams {
        assert!(stream.try_recv().is_some());
    }
    Ok(time)
}
