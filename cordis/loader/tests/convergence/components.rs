//! The components that the file names. They do as their config says, and note each load.

use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::Duration,
};

use cordis::{FiberId, loader::Loader, prelude::*};
use tokio::{
    sync::Notify,
    time::{Instant, sleep},
};

use crate::{
    file::Settings,
    history::{Load, Unload},
};

/// What is outside the program.
#[derive(Default)]
pub(crate) struct World {
    runs: Mutex<Vec<Run>>,
    /// While set, nothing hangs or fails by chance.
    is_calm: AtomicBool,
    released: Notify,
}

/// One load of a component, and what became of it.
#[derive(Clone, Debug)]
pub(crate) struct Run {
    pub(crate) fiber: FiberId,
    /// The id of its entry, unless the loader did not list it at that moment.
    pub(crate) id: Option<String>,
    pub(crate) settings: Settings,
    /// For a tenant, the run of the database that it got.
    pub(crate) database: Option<usize>,
    pub(crate) began: Instant,
    /// The runs that had not ended by then.
    pub(crate) beside: Vec<usize>,
    pub(crate) phase: Phase,
    pub(crate) is_hanging: bool,
    pub(crate) failure: Option<Failure>,
    pub(crate) handle: Handle,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Phase {
    Loading,
    Running,
    Unloading,
    Ended,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Failure {
    OfConfig,
    OfDatabase,
    Once,
    Crash,
    TimedOut,
}

/// What a component can do to itself.
#[derive(Clone)]
pub(crate) struct Handle {
    pub(crate) fiber: Fiber,
    pub(crate) update: Arc<dyn Fn(Settings) + Send + Sync>,
    pub(crate) fail: Arc<dyn Fn() + Send + Sync>,
}

impl std::fmt::Debug for Handle {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.fiber.state().fmt(f)
    }
}

impl World {
    pub(crate) fn runs(&self) -> Vec<Run> {
        self.runs.lock().unwrap().clone()
    }

    /// The runs hold handles, which would keep the root alive.
    pub(crate) fn take_runs(&self) -> Vec<Run> {
        std::mem::take(&mut self.runs.lock().unwrap())
    }

    pub(crate) fn release(&self) {
        self.released.notify_waiters();
    }

    pub(crate) fn set_calm(&self, is_calm: bool) {
        self.is_calm.store(is_calm, SeqCst);
        self.release();
    }

    pub(crate) fn note(&self, run: usize, change: impl FnOnce(&mut Run)) {
        if let Some(run) = self.runs.lock().unwrap().get_mut(run) {
            change(run);
        }
    }
}

/// Stands for a port: it is held from the start of a load until the end of the unload.
struct Held {
    world: Arc<World>,
    run: usize,
    unload: Unload,
}

impl Held {
    async fn load(
        world: Arc<World>,
        loader: &Loader,
        handle: Handle,
        settings: Settings,
        database: Option<usize>,
    ) -> Result<Self> {
        let id = loader.locate(&handle.fiber).map(|entry| entry.id);
        let Settings { load, unload, value, .. } = settings;
        let (run, failure) = {
            let mut runs = world.runs.lock().unwrap();
            let is_first = runs.iter().all(|run| run.settings.value != value);
            let failure = match load {
                Load::Fails | Load::FailsSlowly => Some(Failure::OfConfig),
                _ if database.is_some_and(|it| runs[it].settings.load == Load::FailsTenants) => {
                    Some(Failure::OfDatabase)
                }
                Load::FailsOnce if is_first && !world.is_calm.load(SeqCst) => Some(Failure::Once),
                _ => None,
            };
            let beside = (0..runs.len()).filter(|&it| runs[it].phase != Phase::Ended).collect();
            runs.push(Run {
                fiber: handle.fiber.id(),
                id,
                settings,
                database,
                began: Instant::now(),
                beside,
                phase: Phase::Loading,
                is_hanging: false,
                failure: None,
                handle,
            });
            (runs.len() - 1, failure)
        };
        let held = Self { world, run, unload };
        match load {
            Load::Slow | Load::FailsSlowly => sleep(Duration::from_millis(50)).await,
            Load::Hangs => held.hang().await,
            _ => {}
        }
        held.world.note(run, |run| {
            run.failure = failure;
            run.phase = Phase::Running;
        });
        if failure.is_some() { Err("on purpose".into()) } else { Ok(held) }
    }

    async fn unload(self) {
        self.world.note(self.run, |run| run.phase = Phase::Unloading);
        match self.unload {
            Unload::Quick => {}
            Unload::Slow => sleep(Duration::from_millis(70)).await,
            Unload::Hangs => self.hang().await,
        }
    }

    async fn hang(&self) {
        if !self.world.is_calm.load(SeqCst) {
            self.world.note(self.run, |run| run.is_hanging = true);
            self.world.released.notified().await;
            self.world.note(self.run, |run| run.is_hanging = false);
        }
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        self.world.note(self.run, |run| {
            if run.phase == Phase::Loading {
                run.failure = Some(Failure::TimedOut);
            }
            run.phase = Phase::Ended;
            run.is_hanging = false;
        });
    }
}

/// The root's [`World`], in a form that a run can keep.
#[service]
pub(crate) struct Outside(pub(crate) Arc<World>);

/// Loads in the body of any of the three components.
macro_rules! load {
    ($ctx:ident, $settings:ident, $database:expr) => {{
        let (fiber, scope) = ($ctx.fiber(), Scope::clone($ctx));
        let handle = Handle {
            fiber: fiber.clone().erase(),
            update: Arc::new(move |settings| drop(fiber.update(settings))),
            fail: Arc::new(move || scope.fail("crashed")),
        };
        Held::load(Arc::clone(&$ctx.outside().0), $ctx.loader(), handle, $settings, $database)
    }};
}

#[component]
#[inject(outside: Outside, loader: Loader)]
async fn worker(ctx: &Ctx<Self>, settings: Settings) -> Result<()> {
    let held = load!(ctx, settings, None).await?;
    defer!(held.unload().await);
    Ok(())
}

/// The run that provides it.
#[service]
struct Database(usize);

#[component]
#[inject(outside: Outside, loader: Loader)]
#[provide(Database)]
async fn database(ctx: &Ctx<Self>, settings: Settings) -> Result<Database> {
    let held = load!(ctx, settings, None).await?;
    let run = held.run;
    defer!(held.unload().await);
    Ok(Database(run))
}

#[component]
#[inject(outside: Outside, loader: Loader, database: Database)]
async fn tenant(ctx: &Ctx<Self>, settings: Settings) -> Result<()> {
    let held = load!(ctx, settings, Some(ctx.database().0)).await?;
    defer!(held.unload().await);
    Ok(())
}
