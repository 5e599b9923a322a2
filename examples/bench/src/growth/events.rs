//! Adding and removing listeners, and each mode of dispatch.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use cordis::{
    EffectHandle,
    events::{Serial, Waterfall},
    prelude::*,
};
use tokio::sync::mpsc::unbounded_channel;

use super::{dispose_each, tasks::receive};
use crate::{counters::*, yield_once};

pub(super) struct Ping;

impl Serial for Ping {
    type Answer = ();
}

impl Waterfall for Ping {
    type Output = ();
}

fn add_listeners(root: &Root, n: u64) -> Vec<EffectHandle> {
    (0..n).map(|_| root.on(|_: &Ping| called())).collect()
}

/// Emits once, and checks how many listeners heard it.
fn expect_listeners(root: &Root, count: u64) -> Result<()> {
    root.emit(Ping)?;
    expect_calls(count);
    Ok(())
}

pub(super) async fn add(root: &Root, n: u64) -> Result<Duration> {
    let began = Instant::now();
    let _listeners = add_listeners(root, n);
    let time = began.elapsed();
    expect_listeners(root, n)?;
    Ok(time)
}

pub(super) async fn prepend(root: &Root, n: u64) -> Result<Duration> {
    let began = Instant::now();
    for _ in 0..n {
        root.listen().prepend().on(|_: &Ping| called());
    }
    let time = began.elapsed();
    expect_listeners(root, n)?;
    Ok(time)
}

pub(super) async fn remove_oldest_first(root: &Root, n: u64) -> Result<Duration> {
    remove_in_order(root, add_listeners(root, n)).await
}

pub(super) async fn remove_newest_first(root: &Root, n: u64) -> Result<Duration> {
    let mut listeners = add_listeners(root, n);
    listeners.reverse();
    remove_in_order(root, listeners).await
}

async fn remove_in_order(root: &Root, listeners: Vec<EffectHandle>) -> Result<Duration> {
    let began = Instant::now();
    dispose_each(listeners).await?;
    let time = began.elapsed();
    expect_listeners(root, 0)?;
    Ok(time)
}

/// Shows whether removed listeners leave anything behind that slows later emits.
pub(super) async fn add_and_remove(root: &Root, n: u64) -> Result<Duration> {
    let began = Instant::now();
    for _ in 0..n {
        let listener = root.on(|_: &Ping| called());
        expect_listeners(root, 1)?;
        listener.dispose().await?;
    }
    Ok(began.elapsed())
}

pub(super) async fn once(root: &Root, n: u64) -> Result<Duration> {
    let began = Instant::now();
    for _ in 0..n {
        root.listen().once().on(|_: &Ping| called());
    }
    expect_listeners(root, n)?;
    expect_listeners(root, 0)?;
    Ok(began.elapsed())
}

pub(super) async fn emit(root: &Root, n: u64) -> Result<Duration> {
    add_listeners(root, n);
    let began = Instant::now();
    expect_listeners(root, n)?;
    Ok(began.elapsed())
}

pub(super) async fn emit_to_async(root: &Root, n: u64) -> Result<Duration> {
    let (sender, mut heard) = unbounded_channel();
    root.on_async(move |_: Arc<Ping>| {
        let sender = sender.clone();
        async move {
            yield_once().await;
            Ok(sender.send(())?)
        }
    });
    let began = Instant::now();
    for _ in 0..n {
        root.emit(Ping)?;
    }
    receive(&mut heard, n).await?;
    Ok(began.elapsed())
}

pub(super) async fn parallel(root: &Root, n: u64) -> Result<Duration> {
    for _ in 0..n {
        root.on_async(async |_: Arc<Ping>| {
            // Without a wait, each would finish before the next had started.
            yield_once().await;
            called();
        });
    }
    let began = Instant::now();
    root.parallel(Ping).await?;
    expect_calls(n);
    Ok(began.elapsed())
}

pub(super) async fn serial(root: &Root, n: u64) -> Result<Duration> {
    for _ in 0..n {
        root.on_serial(async |_: Arc<Ping>| {
            yield_once().await;
            called();
            None
        });
    }
    let began = Instant::now();
    root.serial(Ping).await?;
    expect_calls(n);
    Ok(began.elapsed())
}

pub(super) async fn waterfall(root: &Root, n: u64) -> Result<Duration> {
    for _ in 0..n {
        root.on_waterfall(async |ping: Ping, next| {
            called();
            next.run(ping).await
        });
    }
    let began = Instant::now();
    root.waterfall(Ping, async |_| Ok(())).await?;
    expect_calls(n);
    Ok(began.elapsed())
}
