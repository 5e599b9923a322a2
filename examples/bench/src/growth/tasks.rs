//! Tasks and timers.

use std::{
    future::pending,
    iter::repeat_n,
    time::{Duration, Instant},
};

use cordis::prelude::*;
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};

use super::{dispose_each, effects::Guard};
use crate::counters::*;

/// Waits for n messages. Work that runs in the background sends one to prove that it was done.
pub(super) async fn receive(receiver: &mut UnboundedReceiver<()>, n: u64) -> Result<()> {
    for _ in 0..n {
        receiver.recv().await.ok_or("some work was dropped")?;
    }
    Ok(())
}

pub(super) async fn spawn(root: &Root, n: u64) -> Result<Duration> {
    let (sender, mut finished) = unbounded_channel();
    let began = Instant::now();
    for sender in repeat_n(sender, n as usize) {
        root.spawn(async move { Ok(sender.send(())?) });
    }
    receive(&mut finished, n).await?;
    Ok(began.elapsed())
}

pub(super) async fn dispose(root: &Root, n: u64) -> Result<Duration> {
    let (sender, mut started) = unbounded_channel();
    let mut tasks = Vec::new();
    for sender in repeat_n(sender, n as usize) {
        tasks.push(root.spawn(async move {
            let _guard = Guard;
            sender.send(())?;
            pending::<Result<()>>().await
        }));
    }
    receive(&mut started, n).await?;
    let began = Instant::now();
    dispose_each(tasks).await?;
    expect(0, n);
    Ok(began.elapsed())
}

pub(super) async fn timeouts(root: &Root, n: u64) -> Result<Duration> {
    let (sender, mut fired) = unbounded_channel();
    let began = Instant::now();
    for sender in repeat_n(sender, n as usize) {
        root.timeout(Duration::ZERO, move || Ok(sender.send(())?));
    }
    receive(&mut fired, n).await?;
    Ok(began.elapsed())
}

pub(super) async fn dispose_timeouts(root: &Root, n: u64) -> Result<Duration> {
    let mut timeouts = Vec::new();
    for _ in 0..n {
        let guard = Guard;
        timeouts.push(root.timeout(Duration::from_secs(3600), move || drop(guard)));
    }
    let began = Instant::now();
    dispose_each(timeouts).await?;
    expect(0, n);
    Ok(began.elapsed())
}

/// The sleeps are long and end when the owner leaves, so that all n wait at the same time.
pub(super) async fn sleeps(root: &Root, n: u64) -> Result<Duration> {
    let (sender, mut started) = unbounded_channel();
    let began = Instant::now();
    for sender in repeat_n(sender, n as usize) {
        let sleep = root.sleep(Duration::from_secs(3600));
        root.spawn(async move {
            let _guard = Guard;
            sender.send(())?;
            sleep.await.ok();
            Ok(())
        });
    }
    receive(&mut started, n).await?;
    expect(0, 0);
    root.shutdown().await?;
    expect(0, n);
    Ok(began.elapsed())
}
