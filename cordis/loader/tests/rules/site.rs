//! A file, a root that follows it, and components that note what they run.

use std::{
    collections::{BTreeMap, HashSet},
    fs,
    path::PathBuf,
    sync::{Arc, Mutex},
    time::Duration,
};

use cordis::{
    Metadata,
    loader::{Loader, Options, Report},
};
pub(crate) use cordis::{loader::json, prelude::*};
use serde::{Deserialize, Serialize};
use tempfile::TempDir;
use tokio::sync::watch;

#[service]
#[derive(Default)]
pub(crate) struct World {
    /// The config of each `node` that is loaded, by its label.
    running: watch::Sender<BTreeMap<String, Settings>>,
    fibers: Mutex<BTreeMap<String, Fiber<node>>>,
    ports: Mutex<HashSet<u16>>,
    pub(crate) loads: Mutex<Vec<String>>,
    /// The labels whose `hold` is over.
    released: watch::Sender<HashSet<String>>,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub(crate) struct Settings {
    pub(crate) label: String,
    pub(crate) value: u32,
    pub(crate) open: bool,
    /// One fiber can hold it, and takes 50 ms to let go.
    pub(crate) port: u16,
    /// `load` or `unload`: where it waits until it is released.
    pub(crate) hold: String,
    pub(crate) fails: bool,
}

#[component]
#[inject(world: World)]
pub(crate) async fn node(ctx: &Ctx<Self>, settings: Settings) -> Result<()> {
    let world = ctx.world();
    let Settings { label, port, hold, .. } = settings.clone();
    world.loads.lock().unwrap().push(label.clone());
    world.fibers.lock().unwrap().insert(label.clone(), ctx.fiber());
    if hold == "load" {
        world.until_released(&label).await;
    }
    if settings.fails {
        return Err("on purpose".into());
    }
    if port != 0 && !world.ports.lock().unwrap().insert(port) {
        return Err("address already in use".into());
    }
    world.running.send_modify(|running| drop(running.insert(label.clone(), settings)));
    defer! {
        if hold == "unload" {
            ctx.world().until_released(&label).await;
        }
        if port != 0 {
            tokio::time::sleep(Duration::from_millis(50)).await;
            ctx.world().ports.lock().unwrap().remove(&port);
        }
        ctx.world().running.send_modify(|running| drop(running.remove(&label)));
    }
    Ok(())
}

impl World {
    async fn until_released(&self, label: &str) {
        self.released.subscribe().wait_for(|it| it.contains(label)).await.map(drop).unwrap();
    }
}

#[derive(Default, Deserialize)]
pub(crate) struct Access;

impl Metadata for Access {
    fn merge(&mut self, _: &Self) {}
}

#[service(meta = Access)]
pub(crate) struct Database(String);

#[component]
#[provide(Database)]
async fn database(url: String) -> Database {
    Database(url)
}

/// Fails on a database named `bad`.
#[component]
#[inject(database: Database)]
async fn tenant(ctx: &Ctx<Self>, _limit: Option<u8>) -> Result<()> {
    if ctx.database().0 == "bad" { Err("a bad database".into()) } else { Ok(()) }
}

pub(crate) struct Site {
    pub(crate) root: Root,
    pub(crate) loader: Loader,
    pub(crate) world: Arc<World>,
    folder: TempDir,
}

/// A root and a file, before the loader starts.
pub(crate) fn prepare(text: &str) -> (Root, Arc<World>, TempDir, Options) {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("cordis.yml");
    fs::write(&file, text).unwrap();
    let root = Root::new();
    let world = Arc::new(World::default());
    root.provide::<World>(Arc::clone(&world)).unwrap();
    (root, world, folder, Options::default().file(file))
}

pub(crate) async fn start_with(text: &str, options: fn(Options) -> Options) -> Site {
    let (root, world, folder, plain) = prepare(text);
    let loader = Loader::start(&root, options(plain)).await.unwrap();
    loader.settle().await;
    Site { root, loader, world, folder }
}

pub(crate) async fn start(text: &str) -> Site {
    start_with(text, |options| options).await
}

/// On a paused clock, lets everything happen that can within this time.
pub(crate) async fn pass(millis: u64) {
    tokio::time::sleep(Duration::from_millis(millis)).await;
}

#[track_caller]
pub(crate) fn assert_has(text: impl ToString, part: &str) {
    assert!(text.to_string().contains(part), "{part:?} is not in:\n{}", text.to_string());
}

impl World {
    pub(crate) fn labels(&self) -> String {
        Vec::from_iter(self.running.borrow().keys().cloned()).join(" ")
    }

    pub(crate) async fn until(&self, labels: &str) {
        let mut running = self.running.subscribe();
        let has_come =
            running.wait_for(|it| Vec::from_iter(it.keys().cloned()).join(" ") == labels);
        tokio::time::timeout(Duration::from_secs(60), has_come).await.expect(labels).unwrap();
    }

    pub(crate) fn release(&self, label: &str) {
        self.released.send_modify(|released| _ = released.insert(label.to_owned()));
    }
}

impl Site {
    pub(crate) fn path(&self) -> PathBuf {
        self.folder.path().join("cordis.yml")
    }

    pub(crate) fn text(&self) -> String {
        fs::read_to_string(self.path()).unwrap()
    }

    pub(crate) fn write(&self, text: &str) {
        fs::write(self.path(), text).unwrap();
    }

    pub(crate) async fn save(&self, text: &str) -> Result<(), Report> {
        self.write(text);
        self.loader.reload().await
    }

    pub(crate) fn runs(&self, label: &str) -> Settings {
        self.world.running.borrow()[label].clone()
    }

    /// Has the `node` with this label change its own config.
    pub(crate) fn update_itself(&self, label: &str, change: impl FnOnce(&mut Settings)) {
        let mut settings = self.runs(label);
        change(&mut settings);
        self.own_fiber(label).update(settings);
    }

    pub(crate) fn own_fiber(&self, label: &str) -> Fiber<node> {
        self.world.fibers.lock().unwrap()[label].clone()
    }

    pub(crate) fn state(&self, id: &str) -> Option<State> {
        Some(self.loader.entry(id)?.fiber?.state())
    }

    pub(crate) fn report(&self) -> String {
        self.loader.report().to_string()
    }
}
