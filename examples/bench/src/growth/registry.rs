//! A `Registry` with many keys, and with many entries under one key.

use std::{
    hint::black_box,
    time::{Duration, Instant},
};

use cordis::{EffectHandle, Registry, prelude::*};

use super::dispose_each;

const KEY: &str = "key";

/// Inserts the values 1 to n, so the newest is n.
fn fill_one_key(root: &Root, registry: &Registry<&'static str, u64>, n: u64) -> Vec<EffectHandle> {
    (1..=n).map(|value| registry.insert(root, KEY, value)).collect()
}

pub(super) async fn insert_under_many_keys(root: &Root, n: u64) -> Result<Duration> {
    let registry = Registry::new();
    let began = Instant::now();
    for key in 0..n {
        registry.insert(root, key, ());
    }
    let time = began.elapsed();
    assert_eq!(registry.entries().len() as u64, n);
    Ok(time)
}

pub(super) async fn insert_under_one_key(root: &Root, n: u64) -> Result<Duration> {
    let registry = Registry::new();
    let began = Instant::now();
    let _entries = fill_one_key(root, &registry, n);
    let time = began.elapsed();
    assert_eq!(registry.get_all(KEY).len() as u64, n);
    Ok(time)
}

pub(super) async fn remove_oldest_first(root: &Root, n: u64) -> Result<Duration> {
    let registry = Registry::new();
    let entries = fill_one_key(root, &registry, n);
    let began = Instant::now();
    dispose_each(entries).await?;
    assert_eq!(registry.get(KEY), None);
    Ok(began.elapsed())
}

pub(super) async fn lease(root: &Root, n: u64) -> Result<Duration> {
    let registry = Registry::new();
    fill_one_key(root, &registry, n);
    let began = Instant::now();
    for _ in 0..n {
        assert_eq!(registry.lease(black_box(KEY)).as_deref(), Some(&n));
    }
    Ok(began.elapsed())
}

pub(super) async fn get(root: &Root, n: u64) -> Result<Duration> {
    let registry = Registry::new();
    fill_one_key(root, &registry, n);
    let began = Instant::now();
    for _ in 0..n {
        assert_eq!(registry.get(black_box(KEY)).as_deref(), Some(&n));
    }
    Ok(began.elapsed())
}
