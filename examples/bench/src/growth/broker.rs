//! A broker with many backends, and with many calls.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use cordis::{
    EffectHandle,
    broker::{Backend, Broker, Policy, broker},
    prelude::*,
};

use super::dispose_each;
use crate::counters::*;

#[service(broker)]
trait Worker {
    fn work(&self) -> Result<()>;
}

struct Tally;

impl Worker for Tally {
    fn work(&self) -> Result<()> {
        called();
        Ok(())
    }
}

async fn mount_broker(root: &Root) -> Result<Service<Broker<dyn Worker>>> {
    root.mount::<broker<dyn Worker>>(Policy::RoundRobin)?.settle().await?;
    Ok(root.get::<Broker<dyn Worker>>().ok_or("no broker")?)
}

fn add_backends(pool: &Service<Broker<dyn Worker>>, n: u64) -> Vec<EffectHandle> {
    (0..n).map(|number| pool.register(Backend::new(number.to_string()), Arc::new(Tally))).collect()
}

pub(super) async fn register(root: &Root, n: u64) -> Result<Duration> {
    let pool = mount_broker(root).await?;
    let began = Instant::now();
    let _backends = add_backends(&pool, n);
    let time = began.elapsed();
    assert_eq!(pool.backends().len() as u64, n);
    Ok(time)
}

pub(super) async fn remove(root: &Root, n: u64) -> Result<Duration> {
    let pool = mount_broker(root).await?;
    let backends = add_backends(&pool, n);
    let began = Instant::now();
    dispose_each(backends).await?;
    assert!(pool.backends().is_empty());
    Ok(began.elapsed())
}

pub(super) async fn call(root: &Root, n: u64) -> Result<Duration> {
    let pool = mount_broker(root).await?;
    add_backends(&pool, 3);
    let worker = root.get::<dyn Worker>().ok_or("no worker")?;
    let began = Instant::now();
    for _ in 0..n {
        worker.work()?;
    }
    expect_calls(n);
    Ok(began.elapsed())
}
