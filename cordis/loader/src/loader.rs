//! The public handle. It runs each operation of the `Controller` on a blocking thread, one at a time.

use std::{
    fmt,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::UNIX_EPOCH,
};

use cordis::{Fiber, Root, Scope, dynamic};
use cordis_config::{Diagnostic, Report};
use cordis_macros::service;
use serde_json::Value;
use tokio::sync::{mpsc, watch};

use crate::{
    Options, Position,
    apply::{
        controller::{Controller, MOST_SURVEYS, Undo, log},
        fibers::{Fibers, Notice},
    },
    resolve::plan::is_reloader,
    watch::{QUIET, Watcher},
    write::draft::Draft,
};

/// Keeps a root in step with config files, and edits those files.
///
/// It is also a service, named `loader`, for components that manage others. A clone is the same loader.
///
/// An edit is made on the file as it is on disk at that moment, changes only what it is about, and
/// is saved before it is applied. One that would bring a new error is refused, and changes nothing.
/// Unless the loader is [strict](Options::strict), it does not wait for components to load.
///
/// ```
/// use cordis::{loader::{Loader, Options, Position, json}, prelude::*};
///
/// #[component]
/// async fn greeter(name: String) {
///     println!("hello, {name}");
/// }
///
/// # #[tokio::main] async fn main() -> Result<()> {
/// # let folder = tempfile::tempdir()?;
/// # let file = folder.path().join("cordis.yml");
/// std::fs::write(&file, "- id: hi # the first\n  name: greeter\n  config: world\n")?;
/// let root = Root::new();
/// let loader = Loader::start(&root, Options::default().file(&file)).await?;
///
/// loader.update("hi", json!({ "config": "again" })).await?;
/// loader.create(json!({ "name": "greeter", "config": "you" }), Position::default()).await?;
/// assert!(std::fs::read_to_string(&file)?.starts_with("- id: hi # the first\n"));
/// # Ok(root.shutdown().await?) }
/// ```
///
/// # Cancel safety
///
/// An edit or a reload that has been polled once is carried out whole, even if its future is dropped.
/// In strict mode it is then not taken back when a component fails.
#[service]
#[derive(Clone)]
pub struct Loader(Arc<Shared>);

// `#[service]` sees only the runtime from here.
crate::__describe_service!(Loader);

struct Shared {
    scope: Scope,
    strict: bool,
    /// `None` once the root has shut down.
    state: Mutex<Option<State>>,
    /// What the last operation left, for readers who must not wait for the next.
    outcome: watch::Sender<Outcome>,
}

struct State {
    controller: Controller,
    notices: mpsc::UnboundedReceiver<Notice>,
}

#[derive(Default)]
struct Outcome {
    entries: Vec<EntryStatus>,
    report: Report,
    paths: Vec<std::path::PathBuf>,
}

/// One entry, as of the last change.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct EntryStatus {
    /// Its full id: `x`, or `inc:x` inside the include `inc`. One is made up if the file has none.
    pub id: String,
    /// Its `name`, as written.
    pub name: String,
    /// The id of the group or include that it is in.
    pub parent: Option<String>,
    /// Whether it or an ancestor is disabled.
    pub disabled: bool,
    /// Whether it has an error, so that what runs, if anything, is from an earlier version of it.
    pub outdated: bool,
    /// Its fiber. Groups and includes have none.
    pub fiber: Option<Fiber>,
}

impl Loader {
    /// Reads the files and mounts their entries on `root`. They unload when that shuts down.
    ///
    /// It fails if the main file or a patch file is unusable, or in strict mode on any error. Other
    /// errors are logged, and are in [`report`](Self::report).
    ///
    /// # Cancel safety
    ///
    /// It is not cancel safe: entries may stay mounted with nothing following the files. Shut the root
    /// down after dropping it.
    pub async fn start(root: &Root, options: Options) -> Result<Self, Report> {
        Self::start_with(root, options, || {}).await
    }

    /// Calls `before_undo` if a strict start has failed, before its entries begin to unload again.
    pub(crate) async fn start_with(
        root: &Root,
        options: Options,
        before_undo: impl FnOnce() + Send + 'static,
    ) -> Result<Self, Report> {
        let (scope, strict, watches) = (Scope::clone(root), options.strict, options.watch);
        let ((sender, notices), nudge) =
            (mpsc::unbounded_channel(), Arc::new(tokio::sync::Notify::new()));
        let running = Fibers::new(scope.clone(), Some((sender, Arc::clone(&nudge))));
        let controller = Controller::new(options, &scope, running).with_plugins().await;
        let state = State { controller: controller.inspect_err(log)?, notices };
        let this = Self(Arc::new(Shared {
            scope,
            strict,
            state: Mutex::new(Some(state)),
            outcome: <_>::default(),
        }));

        let watcher = watches.then(|| Watcher::new(QUIET)).transpose().inspect_err(log)?;
        let service = root
            .provide::<Self>(this.clone())
            .map_err(|error| Diagnostic::error(error.to_string()))?;
        let closer = root.keep(Closer(this.clone()));
        if let Err(report) = this.apply_files_with(before_undo).await {
            closer.dispose();
            service.dispose();
            return Err(report);
        }
        let is_idle = |it: &EntryStatus| !it.disabled && !it.outdated && it.fiber.is_none();
        if this.0.outcome.borrow().entries.iter().any(|it| is_reloader(&it.name) && is_idle(it)) {
            tracing::info!(target: "loader", "hot reload is off: this build lacks the feature `hmr`");
        }
        if let Some(watcher) = watcher {
            root.spawn(this.clone().follow(watcher));
        }
        root.spawn(this.clone().write_back(nudge));
        let waiter = this.clone();
        root.spawn(async move {
            dynamic::settle(&waiter.0.scope).await;
            waiter.start_the_waiting().await;
        });
        Ok(this)
    }

    /// Reads the files again, and applies what has changed.
    ///
    /// It fails if they have any error. Unless the loader is strict, the rest has been applied.
    ///
    /// See [cancel safety](Self#cancel-safety).
    pub async fn reload(&self) -> Result<(), Report> {
        self.apply_files().await.and_then(|()| self.report().into_result())
    }

    /// Adds an entry with these fields, and returns its full id.
    ///
    /// Here and in [`update`](Self::update), `{ "__jsExpr": ".." }` is an expression.
    ///
    /// See [cancel safety](Self#cancel-safety).
    pub async fn create(&self, entry: Value, position: Position) -> Result<String, Report> {
        self.revise(move |draft| draft.create(&entry, &position)).await
    }

    /// Replaces the given fields of an entry, each as a whole. Null removes one.
    ///
    /// A field that a patch sets is changed in that patch.
    ///
    /// See [cancel safety](Self#cancel-safety).
    pub async fn update(&self, id: &str, fields: Value) -> Result<(), Report> {
        let id = id.to_owned();
        self.revise(move |draft| draft.update(&id, &fields)).await
    }

    /// Moves an entry with its comments. It keeps running, unless it changes file and so its full id.
    ///
    /// See [cancel safety](Self#cancel-safety).
    pub async fn move_to(&self, id: &str, position: Position) -> Result<(), Report> {
        let id = id.to_owned();
        self.revise(move |draft| draft.move_to(&id, &position)).await
    }

    /// Removes an entry, with everything in it.
    ///
    /// See [cancel safety](Self#cancel-safety).
    pub async fn remove(&self, id: &str) -> Result<(), Report> {
        let id = id.to_owned();
        self.revise(move |draft| draft.remove(&id)).await
    }

    /// Waits until no fiber is loading or unloading, and what they did to themselves has been saved.
    ///
    /// # Cancel safety
    ///
    /// It is cancel safe. Loading and saving go on without it.
    pub async fn settle(&self) {
        dynamic::settle(&self.0.scope).await;
        self.start_the_waiting().await;
        dynamic::settle(&self.0.scope).await;
    }

    /// The entries, each before its children.
    pub fn entries(&self) -> Vec<EntryStatus> {
        self.0.outcome.borrow().entries.clone()
    }

    /// The entry with this full id.
    pub fn entry(&self, id: &str) -> Option<EntryStatus> {
        self.0.outcome.borrow().entries.iter().find(|entry| entry.id == id).cloned()
    }

    /// The entry that `fiber` is, or is a descendant of.
    pub fn locate<C>(&self, fiber: &Fiber<C>) -> Option<EntryStatus> {
        let top = std::iter::successors(fiber.parent(), Fiber::parent)
            .last()
            .map_or(fiber.id(), |it| it.id());
        let is_it = |entry: &&EntryStatus| entry.fiber.as_ref().is_some_and(|it| it.id() == top);
        self.0.outcome.borrow().entries.iter().find(is_it).cloned()
    }

    /// The errors and warnings of the files as they were last read.
    pub fn report(&self) -> Report {
        self.0.outcome.borrow().report.clone()
    }

    /// Provides a loader that does nothing, for a root where nothing loads.
    pub(crate) fn stand_in(stage: &Root) -> cordis::Result<()> {
        let (scope, (state, outcome)) = (Scope::clone(stage), <_>::default());
        Ok(stage
            .provide::<Self>(Self(Arc::new(Shared { scope, strict: false, state, outcome })))
            .map(drop)?)
    }

    #[cfg(feature = "hmr")]
    pub(crate) fn scope(&self) -> &Scope {
        &self.0.scope
    }

    #[cfg(feature = "hmr")]
    pub(crate) fn paths(&self) -> Vec<std::path::PathBuf> {
        self.0.outcome.borrow().paths.clone()
    }

    async fn start_the_waiting(&self) {
        let started = self.run(|controller| {
            controller.settled();
            Ok(())
        });
        started.await.ok();
    }

    async fn apply_files(&self) -> Result<(), Report> {
        self.apply_files_with(|| {}).await
    }

    async fn apply_files_with(
        &self,
        before_undo: impl FnOnce() + Send + 'static,
    ) -> Result<(), Report> {
        let undo = self
            .run(|controller| controller.reload().ok_or_else(|| controller.report.clone()))
            .await?;
        self.confirm(undo, before_undo).await
    }

    async fn revise<T: Send + 'static>(
        &self,
        edit: impl Fn(&mut Draft<'_>) -> Result<T, Diagnostic> + Send + 'static,
    ) -> Result<T, Report> {
        let (outcome, undo) = self.run(|controller| controller.revise(None, edit)).await?;
        self.confirm(undo, || {}).await.map(|()| outcome)
    }

    /// In strict mode, waits for the change's components and takes it back if one fails.
    async fn confirm(
        &self,
        undo: Undo,
        before_undo: impl FnOnce() + Send + 'static,
    ) -> Result<(), Report> {
        // A body cannot wait for a system that is waiting for it, so its change stands.
        if !self.0.strict || !dynamic::settle(&self.0.scope).await {
            return Ok(());
        }
        let mut survey = self.run(|controller| Ok(controller.survey())).await?;
        for _ in 1..MOST_SURVEYS {
            if !survey.in_transition.iter().any(|(entry, _)| undo.was_working(entry)) {
                break;
            }
            dynamic::settle(&self.0.scope).await;
            survey = self.run(|controller| Ok(controller.survey())).await?;
        }
        let confirmed = self
            .run(|controller| controller.undo_if_failed(undo, survey.failures, before_undo))
            .await;
        dynamic::settle(&self.0.scope).await;
        confirmed
    }

    pub(crate) async fn run<T: Send + 'static>(
        &self,
        operation: impl FnOnce(&mut Controller) -> Result<T, Report> + Send + 'static,
    ) -> Result<T, Report> {
        let shared = Arc::clone(&self.0);
        let finished = tokio::task::spawn_blocking(move || {
            let mut state = shared.lock();
            let is_open = state.as_mut().filter(|_| !shared.scope.is_leaving());
            let state = is_open.ok_or_else(|| Diagnostic::error("the loader has shut down"))?;
            state.write_back();
            let result = operation(&mut state.controller);
            shared.outcome.send_replace(Outcome::of(&state.controller));
            result
        });
        finished.await.unwrap_or_else(|error| {
            Err(Diagnostic::error(format!("the loader failed: {error}")).into())
        })
    }

    async fn write_back(self, nudge: Arc<tokio::sync::Notify>) {
        loop {
            nudge.notified().await;
            // Every operation starts by writing back.
            self.run(|_| Ok(())).await.ok();
        }
    }

    async fn follow(self, mut watcher: Watcher) {
        let mut outcomes = self.0.outcome.subscribe();
        loop {
            watcher.watch(&outcomes.borrow_and_update().paths, &[], UNIX_EPOCH);
            let is_due = tokio::select! {
                _ = watcher.saved() => true,
                _ = outcomes.changed() => false,
            };
            if is_due && self.apply_files().await.is_err() && self.0.strict {
                tracing::warn!(target: "loader", "the change is not applied");
            }
        }
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Option<State>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    /// Saves what fibers have done to themselves, before anything else reads the files.
    fn write_back(&mut self) {
        while let Ok(notice) = self.notices.try_recv() {
            if let Err(report) = self.controller.notice(notice) {
                report.diagnostics.iter().for_each(log);
                self.controller.report.diagnostics.extend(report.diagnostics);
            }
        }
    }
}

impl Outcome {
    fn of(controller: &Controller) -> Self {
        let entries =
            controller.plan.items.iter().filter(|item| item.is_listed).map(|item| EntryStatus {
                id: item.id.to_string(),
                name: item.name.clone(),
                parent: item.parent.as_deref().map(str::to_owned),
                disabled: item.is_off,
                outdated: item.is_outdated,
                fiber: controller.fibers.fiber(&item.id).cloned(),
            });
        let mut listed = Vec::with_capacity(controller.plan.items.len());
        listed.extend(entries);
        Self { entries: listed, report: controller.report.clone(), paths: controller.paths() }
    }
}

/// Ends the loader with its root, which could otherwise be filled again after a shutdown.
struct Closer(Loader);

impl Drop for Closer {
    fn drop(&mut self) {
        // A fiber may have updated itself just before. Saving blocks, but only that once.
        if let Some(mut state) = self.0.0.lock().take() {
            state.write_back();
        }
    }
}

impl fmt::Debug for Loader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Loader").finish_non_exhaustive()
    }
}
