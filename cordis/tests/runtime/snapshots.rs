//! Snapshots that are taken while other threads are busy with the same fibers.

use std::{sync::Arc, thread};

use cordis::prelude::*;
use tokio::time::timeout;

use crate::support::*;

on_both_runtimes![snapshots_that_are_taken_at_once_are_all_whole,];

async fn snapshots_that_are_taken_at_once_are_all_whole() -> Result<()> {
    let (root, log) = start();
    for _ in 0..10 {
        root.mount::<plain>(log.named("a"))?;
    }
    root.ready().await?;
    let take_snapshots = || {
        for _ in 0..500 {
            for fiber in root.snapshot().fibers {
                assert_eq!(fiber.effects.len(), 1);
            }
        }
    };
    thread::scope(|threads| {
        for _ in 0..4 {
            threads.spawn(take_snapshots);
        }
    });
    Ok(())
}

// Not on a paused clock, which would take a wait for the other thread for a hang.
#[tokio::test]
async fn snapshots_lose_no_request_that_arrives_meanwhile() -> Result<()> {
    let (root, log) = start();
    let root = Arc::new(root);
    let fiber = root.mount::<plain>(log.named("a"))?;
    fiber.settle().await?;
    log.take();
    let watched = Arc::downgrade(&root);
    let watcher = thread::spawn(move || {
        while let Some(root) = watched.upgrade() {
            root.snapshot();
        }
    });
    for _ in 0..500 {
        timeout(ms(60_000), fiber.restart()).await??;
        assert_eq!(log.take(), "-a, +a");
    }
    drop(root);
    watcher.join().unwrap();
    Ok(())
}
