//! Tells when one of a set of files has been saved, and the saving is over.

use std::{
    collections::HashSet,
    mem,
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use cordis_config::Diagnostic;
use notify::{
    Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher as _,
    event::{AccessKind, AccessMode, ModifyKind},
};
use tokio::{sync::mpsc, time::timeout};

/// How long config files must be left alone.
pub(crate) const QUIET: Duration = Duration::from_millis(100);
/// How long a writer that still has a file open is waited for, where the system tells.
const STALLED: Duration = Duration::from_secs(10);

/// Watches files and folders of source code.
pub struct Watcher {
    system: RecommendedWatcher,
    events: mpsc::UnboundedReceiver<notify::Result<Event>>,
    quiet: Duration,
    files: HashSet<PathBuf>,
    sources: HashSet<PathBuf>,
    folders: HashSet<PathBuf>,
    /// Kept here, so that `saved` can be cancelled and lose nothing.
    changed: HashSet<PathBuf>,
    being_written: HashSet<PathBuf>,
}

impl Watcher {
    /// A save is over once the files have been left alone for `quiet`.
    pub fn new(quiet: Duration) -> Result<Self, Diagnostic> {
        let (sender, events) = mpsc::unbounded_channel();
        let system = notify::recommended_watcher(move |event| drop(sender.send(event)));
        let system =
            system.map_err(|error| Diagnostic::error(format!("cannot watch files: {error}")))?;
        let (files, sources, folders, changed, being_written) = <_>::default();
        Ok(Self { system, events, quiet, files, sources, folders, changed, being_written })
    }

    /// Sets the files, and the folders in which any new `.rs` file or folder counts too.
    ///
    /// A file that is new to the watcher counts as saved, unless it is older than `read_at`.
    pub fn watch(&mut self, paths: &[PathBuf], sources: &[PathBuf], read_at: SystemTime) {
        // Their folders are watched, because editors save by renaming. Both ends of a link count,
        // and a folder that is missing stands in for the file.
        let in_real_folder =
            |path: &Path| Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
        let files: HashSet<_> = paths
            .iter()
            .flat_map(|path| [path.ancestors().find_map(in_real_folder), path.canonicalize().ok()])
            .flatten()
            .collect();
        self.sources = sources.iter().filter_map(|folder| folder.canonicalize().ok()).collect();
        let mut folders = self.sources.clone();
        folders.extend(files.iter().filter_map(|file| file.parent().map(Path::to_owned)));
        for folder in self.folders.difference(&folders) {
            self.system.unwatch(folder).ok();
        }
        for folder in folders.difference(&self.folders) {
            if let Err(error) = self.system.watch(folder, RecursiveMode::NonRecursive) {
                tracing::warn!(target: "loader", "cannot watch `{}`: {error}", folder.display());
            }
        }
        let is_older = |file: &Path| {
            file.metadata().and_then(|it| it.modified()).is_ok_and(|saved| saved < read_at)
        };
        self.changed.extend(files.difference(&self.files).filter(|it| !is_older(it)).cloned());
        (self.files, self.folders) = (files, folders);
    }

    /// Waits for the end of a save, and returns the real paths that it changed.
    pub async fn saved(&mut self) -> HashSet<PathBuf> {
        while self.changed.is_empty() {
            self.next_change().await;
        }
        while timeout(
            if self.being_written.is_empty() { self.quiet } else { STALLED },
            self.next_change(),
        )
        .await
        .is_ok()
        {}
        self.being_written.clear();
        mem::take(&mut self.changed)
    }

    fn is_ours(&self, path: &Path) -> bool {
        let is_source = || {
            // Editors keep hidden companions, such as `.#lib.rs`.
            !path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
                && path.parent().is_some_and(|folder| self.sources.contains(folder))
                && (path.extension().is_some_and(|it| it == "rs") || path.is_dir())
        };
        // Kubernetes swaps a link named `..data` under the file.
        self.files.contains(path) || path.ends_with("..data") || is_source()
    }

    async fn next_change(&mut self) {
        loop {
            let event = match self.events.recv().await {
                Some(Ok(event)) if !event.need_rescan() => event,
                Some(_) => return self.changed.extend(self.files.iter().cloned()),
                None => std::future::pending().await,
            };
            // The system drops the watch on a folder that goes, even if another takes its name.
            if let EventKind::Remove(_) | EventKind::Modify(ModifyKind::Name(_)) = event.kind
                && let Some(folder) = event.paths.iter().find_map(|it| self.folders.take(it))
            {
                self.system.unwatch(&folder).ok();
                self.files.retain(|file| file.parent() != Some(&folder));
                self.changed.insert(folder);
                return;
            }
            let Some(path) = event.paths.iter().find(|path| self.is_ours(path)) else { continue };
            match event.kind {
                EventKind::Modify(ModifyKind::Data(_)) if cfg!(target_os = "linux") => {
                    self.being_written.insert(path.clone());
                }
                EventKind::Access(AccessKind::Close(AccessMode::Write))
                | EventKind::Remove(_)
                | EventKind::Modify(ModifyKind::Name(_)) => _ = self.being_written.remove(path),
                EventKind::Access(_) => continue,
                _ => {}
            }
            self.changed.insert(path.clone());
            return;
        }
    }
}
