//! The loader's workloads. No peer takes part.

use std::{fs, time::Instant};

use cordis::{
    loader::{Loader, Options},
    prelude::*,
};

use crate::{counters::*, nanos_each};

#[component]
async fn entry(_: &Ctx<Self>, _version: u32) {
    defer!(undone());
    loaded();
}

fn file(entries: u64, first_version: u32) -> String {
    let version = |id| if id == 0 { first_version } else { 0 };
    (0..entries)
        .map(|id| format!("- id: e{id}\n  name: entry\n  config: {}\n", version(id)))
        .collect()
}

/// The time to load a file, and the time to reload it with one entry changed.
pub(super) async fn load_and_reload(root: &Root, entries: u64) -> Result<(f64, f64)> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("cordis.yml");
    fs::write(&path, file(entries, 0))?;
    let began = Instant::now();
    let loader = Loader::start(root, Options::default().file(&path)).await?;
    root.settle().await;
    let load = nanos_each(began, 1);
    expect(entries, 0);

    loader.settle().await;
    reset();
    fs::write(&path, file(entries, 1))?;
    let began = Instant::now();
    loader.reload().await?;
    root.settle().await;
    let reload = nanos_each(began, 1);
    expect(1, 1);
    Ok((load, reload))
}
