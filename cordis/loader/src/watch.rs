//! Tells when one of a set of files has been saved, and the saving is over.

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
    time::Duration,
};

use notify::{
    Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher as _,
    event::{AccessKind, AccessMode, ModifyKind},
};
use tokio::{sync::mpsc, time::timeout};

use crate::Diagnostic;

/// How long the files must be left alone.
const QUIET: Duration = Duration::from_millis(100);
/// How long a writer that still has a file open is waited for, where the system tells.
const STALLED: Duration = Duration::from_secs(10);

pub(crate) struct Watcher {
    system: RecommendedWatcher,
    events: mpsc::UnboundedReceiver<notify::Result<Event>>,
    files: HashSet<PathBuf>,
    folders: HashSet<PathBuf>,
    /// Kept here, so that `saved` can be cancelled and lose nothing.
    is_dirty: bool,
    being_written: HashSet<PathBuf>,
}

impl Watcher {
    pub(crate) fn new() -> Result<Self, Diagnostic> {
        let (sender, events) = mpsc::unbounded_channel();
        let system = notify::recommended_watcher(move |event| drop(sender.send(event)));
        let system =
            system.map_err(|error| Diagnostic::error(format!("cannot watch files: {error}")))?;
        let (files, folders, being_written) = <_>::default();
        Ok(Self { system, events, files, folders, is_dirty: false, being_written })
    }

    /// Sets the files. A new one counts as saved, since it may have been before it was watched.
    pub(crate) fn watch(&mut self, paths: &[PathBuf]) {
        // Their folders are watched, because editors save by renaming. Both ends of a link count,
        // and a folder that is missing stands in for the file.
        let in_real_folder =
            |path: &Path| Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
        let files: HashSet<_> = paths
            .iter()
            .flat_map(|path| [path.ancestors().find_map(in_real_folder), path.canonicalize().ok()])
            .flatten()
            .collect();
        let folders: HashSet<_> =
            files.iter().filter_map(|file| file.parent().map(Path::to_owned)).collect();
        for folder in self.folders.difference(&folders) {
            self.system.unwatch(folder).ok();
        }
        for folder in folders.difference(&self.folders) {
            if let Err(error) = self.system.watch(folder, RecursiveMode::NonRecursive) {
                tracing::warn!(target: "loader", "cannot watch `{}`: {error}", folder.display());
            }
        }
        self.is_dirty |= !files.is_subset(&self.files);
        (self.files, self.folders) = (files, folders);
    }

    pub(crate) async fn saved(&mut self) {
        while !self.is_dirty {
            self.next_change().await;
        }
        while timeout(
            if self.being_written.is_empty() { QUIET } else { STALLED },
            self.next_change(),
        )
        .await
        .is_ok()
        {}
        self.is_dirty = false;
        self.being_written.clear();
    }

    async fn next_change(&mut self) {
        loop {
            let event = match self.events.recv().await {
                Some(Ok(event)) if !event.need_rescan() => event,
                Some(_) => break,
                None => std::future::pending().await,
            };
            // Kubernetes swaps a link named `..data` under the file.
            let is_ours = |path: &&PathBuf| self.files.contains(*path) || path.ends_with("..data");
            let Some(path) = event.paths.iter().find(is_ours) else { continue };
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
            break;
        }
        self.is_dirty = true;
    }
}
