//! The public handle.

#[cfg(feature = "preview")]
mod previews;
mod shared;
mod start;
mod tasks;

use std::{fmt, sync::Arc};

use cordis::{Fiber, Root, dynamic};
use cordis_config::{Diagnostic, Report};
use cordis_macros::service;
use serde_json::Value;

use self::shared::Shared;
use crate::{
    Options, Position,
    apply::{controller::Trigger, trials::Verdict},
    write::request::Request,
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
/// In strict mode it is still taken back if a component fails.
#[service]
#[derive(Clone)]
pub struct Loader(Arc<Shared>);

// `#[service]` sees only the runtime from here.
crate::__describe_service!(Loader);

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

    /// Reads the files again, and applies what has changed.
    ///
    /// It fails if they have any error. Unless the loader is strict, the rest has been applied.
    ///
    /// See [cancel safety](Self#cancel-safety).
    pub async fn reload(&self) -> Result<(), Report> {
        let reloaded = self.run(|controller| {
            let verdict = controller.reload(Trigger::Request)?;
            Ok((verdict, controller.report.clone()))
        });
        let (verdict, report) = reloaded.await?;
        // A body cannot wait for a system that is waiting for it.
        await_verdict(verdict.filter(|_| !dynamic::is_in_transition())).await?;
        report.into_result()
    }

    /// Adds an entry with these fields, and returns its full id.
    ///
    /// Here and in [`update`](Self::update), `{ "__jsExpr": ".." }` is an expression.
    ///
    /// See [cancel safety](Self#cancel-safety).
    pub async fn create(&self, entry: Value, position: Position) -> Result<String, Report> {
        self.edit(Request::Create(entry, position)).await
    }

    /// Replaces the given fields of an entry, each as a whole. Null removes one.
    ///
    /// A field that a patch sets is changed in that patch.
    ///
    /// See [cancel safety](Self#cancel-safety).
    pub async fn update(&self, id: &str, fields: Value) -> Result<(), Report> {
        self.edit(Request::Update(id.to_owned(), fields)).await.map(drop)
    }

    /// Moves an entry with its comments. It keeps running, unless it changes file and so its full id.
    ///
    /// See [cancel safety](Self#cancel-safety).
    pub async fn move_to(&self, id: &str, position: Position) -> Result<(), Report> {
        self.edit(Request::Move(id.to_owned(), position)).await.map(drop)
    }

    /// Removes an entry, with everything in it.
    ///
    /// See [cancel safety](Self#cancel-safety).
    pub async fn remove(&self, id: &str) -> Result<(), Report> {
        self.edit(Request::Remove(id.to_owned())).await.map(drop)
    }

    /// Waits until no fiber is loading or unloading, what they did to themselves has been saved, and
    /// strict mode has judged each change.
    ///
    /// # Cancel safety
    ///
    /// It is cancel safe. Loading and saving go on without it.
    pub async fn settle(&self) {
        if dynamic::is_in_transition() {
            // A body cannot wait for a system that is waiting for it.
            self.run(|_| Ok(())).await.ok();
            return;
        }
        let mut statuses = self.0.status.subscribe();
        loop {
            let progress = statuses.wait_for(|it| !it.has_trials).await.map_or(0, |it| it.progress);
            dynamic::settle(&self.0.scope).await;
            if self.after_settling().await.is_none_or(|now| now == progress) {
                return;
            }
        }
    }

    /// The entries, each before its children.
    pub fn entries(&self) -> Vec<EntryStatus> {
        self.0.status.borrow().entries.clone()
    }

    /// The entry with this full id.
    pub fn entry(&self, id: &str) -> Option<EntryStatus> {
        self.0.status.borrow().entries.iter().find(|entry| entry.id == id).cloned()
    }

    /// The entry that `fiber` is, or is a descendant of.
    pub fn locate<C>(&self, fiber: &Fiber<C>) -> Option<EntryStatus> {
        let top = std::iter::successors(fiber.parent(), Fiber::parent)
            .last()
            .map_or(fiber.id(), |it| it.id());
        let is_it = |entry: &&EntryStatus| entry.fiber.as_ref().is_some_and(|it| it.id() == top);
        self.0.status.borrow().entries.iter().find(is_it).cloned()
    }

    /// The errors and warnings of the files as they were last read, and any edit of a component's own
    /// that is not saved.
    pub fn report(&self) -> Report {
        self.0.status.borrow().report.clone()
    }

    #[cfg(feature = "hmr")]
    pub(crate) fn scope(&self) -> &cordis::Scope {
        &self.0.scope
    }

    #[cfg(feature = "hmr")]
    pub(crate) fn paths(&self) -> Vec<std::path::PathBuf> {
        self.0.status.borrow().paths.clone()
    }

    async fn edit(&self, request: Request) -> Result<String, Report> {
        // A body cannot wait for a system that is waiting for it, so its edit stands.
        let is_judged = !dynamic::is_in_transition();
        let (id, verdict) =
            self.run(move |controller| controller.edit(&request, is_judged, |_, _| Ok(()))).await?;
        await_verdict(verdict).await.map(|()| id)
    }

    /// Returns the progress so far, unless the loader has shut down.
    async fn after_settling(&self) -> Option<u64> {
        let progress = self.run(|controller| {
            controller.start_the_waiting();
            Ok(controller.progress())
        });
        progress.await.ok()
    }
}

/// Only strict mode has verdicts.
async fn await_verdict(verdict: Option<Verdict>) -> Result<(), Report> {
    let Some(mut verdict) = verdict else { return Ok(()) };
    let given = verdict.wait_for(Option::is_some).await.ok().and_then(|it| it.clone());
    given.unwrap_or_else(|| Err(Diagnostic::error("the loader has shut down").into()))
}

impl fmt::Debug for Loader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Loader").finish_non_exhaustive()
    }
}
