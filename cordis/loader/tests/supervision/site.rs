//! A folder of config files, a root that follows them, and its log.

use std::{
    cell::RefCell,
    fs,
    io::{self, Write},
    sync::{Arc, atomic::Ordering},
    time::Duration,
};

use cordis::{
    System,
    loader::{Loader, Options, Report},
};
pub(crate) use cordis::{loader::json, prelude::*};
use tempfile::TempDir;

use crate::components::World;

pub(crate) const MAIN: &str = "cordis.yml";

/// A policy whose pauses are 1 s, 2 s, 4 s and so on.
pub(crate) const STEADY: &str = "restart: { delay: 1s, jitter: false }";

pub(crate) struct Site {
    pub(crate) loader: Loader,
    pub(crate) system: System,
    pub(crate) world: Arc<World>,
    folder: TempDir,
    _root: Root,
}

thread_local! {
    /// Each test has a thread, on which its components run.
    static LOG: RefCell<Vec<u8>> = RefCell::default();
}

struct Log;

impl Write for Log {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        LOG.with_borrow_mut(|log| log.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(crate) fn folder_with(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

pub(crate) async fn start(text: &str) -> Site {
    start_all(&[(MAIN, text)], false).await.unwrap()
}

pub(crate) async fn start_strictly(text: &str) -> Result<Site, Report> {
    start_all(&[(MAIN, text)], true).await
}

/// The first file is the main one, and `patch.yml` is a patch file.
pub(crate) async fn start_all(files: &[(&str, &str)], is_strict: bool) -> Result<Site, Report> {
    // A global one, because the loader mounts entries on another thread.
    tracing_subscriber::fmt().with_ansi(false).with_writer(|| Log).try_init().ok();
    LOG.take();

    let folder = folder_with(files);
    let mut options = Options::default().file(folder.path().join(files[0].0)).env([
        ("DELAY", "3s"),
        ("TRIES", "2"),
        ("TOKEN", "hunter2"),
    ]);
    if files.iter().any(|(name, _)| *name == "patch.yml") {
        options = options.patch(folder.path().join("patch.yml"));
    }
    if is_strict {
        options = options.strict();
    }

    let root = Root::new();
    let system = System::new(&root);
    let world = Arc::new(World::default());
    root.provide::<System>(system.clone()).unwrap();
    root.provide::<World>(Arc::clone(&world)).unwrap();
    let loader = Loader::start(&root, options).await?;
    pass(0).await;
    Ok(Site { loader, system, world, folder, _root: root })
}

/// Moves the paused clock on, and lets everything happen that is due by then.
pub(crate) async fn pass(seconds: u64) {
    tokio::time::sleep(Duration::from_secs(seconds) + Duration::from_millis(1)).await;
}

#[track_caller]
pub(crate) fn assert_has(text: impl ToString, part: &str) {
    assert!(text.to_string().contains(part), "{part:?} is not in:\n{}", text.to_string());
}

impl Site {
    /// When the component with this label loaded, in whole seconds after its first load.
    pub(crate) fn loads(&self, label: &str) -> Vec<u64> {
        let loads = self.world.loads.lock().unwrap();
        let times = Vec::from_iter(loads.iter().filter(|it| it.0 == label).map(|it| it.1));
        times.iter().map(|time| (*time - times[0]).as_secs()).collect()
    }

    pub(crate) fn bring_up(&self) {
        self.world.is_up.store(true, Ordering::SeqCst);
    }

    /// Saves the main file as an editor would, and reloads.
    pub(crate) async fn save(&self, text: &str) -> Result<(), Report> {
        fs::write(self.folder.path().join(MAIN), text).unwrap();
        let reloaded = self.loader.reload().await;
        pass(0).await;
        reloaded
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.folder.path().join(name)).unwrap()
    }

    pub(crate) fn fiber(&self, id: &str) -> Fiber {
        self.loader.entry(id).and_then(|entry| entry.fiber).expect(id)
    }

    pub(crate) fn state(&self, id: &str) -> State {
        self.fiber(id).state()
    }

    pub(crate) fn report(&self) -> String {
        self.loader.report().to_string()
    }

    pub(crate) fn log(&self) -> String {
        String::from_utf8(LOG.with_borrow(Vec::clone)).unwrap()
    }

    /// The ids of the entries that keep the system from being ready.
    pub(crate) fn missed(&self) -> Vec<String> {
        let problems = self.system.health().problems.into_iter();
        problems.filter(|it| it.required).filter_map(|it| it.entry).collect()
    }
}
