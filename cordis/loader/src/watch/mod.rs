//! Tells when one of a set of paths has been saved or means another file, and the saving is over.
//!
//! The system reports on each file, on its folder and on the folder of each link on the way to it.
//! A regular check finds the rest, such as a new mount or a renamed folder further up.

mod route;

use std::{
    collections::{HashMap, HashSet},
    mem,
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use cordis_config::Diagnostic;
use notify::{
    Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher as _,
    event::{AccessKind, AccessMode, ModifyKind, RenameMode},
};
use tokio::{
    sync::mpsc,
    time::{Instant, timeout_at},
};

use self::route::{Inode, Route, Stamp};

/// How long config files must be left alone. These four are in the book too.
pub(crate) const QUIET: Duration = Duration::from_millis(100);
/// After this many times `quiet`, files that are never left alone count as saved between two writes.
const PATIENCE: u32 = 10;
/// How long a writer that still has a file open is waited for, where the system tells.
const STALLED: Duration = Duration::from_secs(10);
/// How often the paths are checked for changes that the system does not report.
const CHECK_INTERVAL: Duration = Duration::from_secs(1);

/// Watches files and folders of source code.
pub struct Watcher {
    system: RecommendedWatcher,
    events: mpsc::UnboundedReceiver<notify::Result<Event>>,
    quiet: Duration,
    /// By the path that was asked for.
    files: HashMap<PathBuf, Route>,
    /// From each name on a route to the keys of `files` that go through it.
    names: HashMap<PathBuf, Vec<PathBuf>>,
    sources: HashSet<PathBuf>,
    /// What the system was asked to watch, and which file or folder that was at the time.
    watched: HashMap<PathBuf, Inode>,
    /// Those of `watched` that were removed or renamed, which ends a watch.
    lapsed: HashSet<PathBuf>,
    /// These are kept here, so that `saved` can be cancelled and lose nothing.
    pending: Option<Pending>,
    next_check: Instant,
}

/// A save that is not over yet.
struct Pending {
    changed: HashSet<PathBuf>,
    being_written: HashSet<PathBuf>,
    first_change: Instant,
    last_change: Instant,
}

impl Watcher {
    /// A save is over once the files have been left alone for `quiet`. If they never are, it is over
    /// with the first write that ends after ten times as long.
    pub fn new(quiet: Duration) -> Result<Self, Diagnostic> {
        let (sender, events) = mpsc::unbounded_channel();
        let system = notify::recommended_watcher(move |event: notify::Result<Event>| {
            if !event.as_ref().is_ok_and(is_reading) {
                sender.send(event).ok();
            }
        });
        let system =
            system.map_err(|error| Diagnostic::error(format!("cannot watch files: {error}")))?;
        Ok(Self {
            system,
            events,
            quiet,
            files: HashMap::new(),
            names: HashMap::new(),
            sources: HashSet::new(),
            watched: HashMap::new(),
            lapsed: HashSet::new(),
            pending: None,
            next_check: Instant::now() + CHECK_INTERVAL,
        })
    }

    /// Sets the files, and the folders in which any new `.rs` file or folder counts too.
    ///
    /// A file that is new to the watcher counts as saved, unless it is older than `read_at`.
    pub fn watch(&mut self, paths: &[PathBuf], sources: &[PathBuf], read_at: SystemTime) {
        self.sources = sources.iter().filter_map(|folder| folder.canonicalize().ok()).collect();
        let known = mem::take(&mut self.files);
        for path in paths {
            let route = Route::of(path);
            let modified = route.stamp.as_ref().and_then(|stamp| stamp.modified);
            let is_unchanged = match known.get(path) {
                Some(before) => *before == route,
                None => modified.is_some_and(|modified| modified < read_at),
            };
            if !is_unchanged {
                self.note([path.clone()]);
            }
            self.files.insert(path.clone(), route);
        }
        self.renew_watches();
    }

    /// Waits for the end of a save, and returns the real paths that it changed.
    ///
    /// # Cancel safety
    ///
    /// It is cancel safe: the next call goes on waiting for the same save.
    pub async fn saved(&mut self) -> HashSet<PathBuf> {
        loop {
            let mut ends_a_write = false;
            let deadline = self.deadline();
            let is_due = match timeout_at(deadline, self.events.recv()).await {
                Ok(Some(event)) => {
                    ends_a_write = self.take(event);
                    // Events that never stop must not put the deadline off.
                    self.events.is_empty() && Instant::now() >= self.deadline()
                }
                Ok(None) => {
                    tokio::time::sleep_until(deadline).await;
                    true
                }
                Err(_) => true,
            };
            match &self.pending {
                None if is_due => self.check(),
                Some(_) if is_due || (ends_a_write && self.is_overdue()) => return self.finish(),
                _ => {}
            }
        }
    }

    /// When the save is over unless more happens, or else when the next check is.
    fn deadline(&self) -> Instant {
        let Some(pending) = &self.pending else { return self.next_check };
        let latest = pending.first_change + STALLED.max(self.quiet * PATIENCE);
        if pending.being_written.is_empty() {
            latest.min(pending.last_change + self.quiet)
        } else {
            latest
        }
    }

    fn is_overdue(&self) -> bool {
        self.events.is_empty()
            && self.pending.as_ref().is_some_and(|pending| {
                pending.being_written.is_empty()
                    && pending.first_change.elapsed() >= self.quiet * PATIENCE
            })
    }

    fn check(&mut self) {
        self.next_check = Instant::now() + CHECK_INTERVAL;
        let changed = self.files.iter().filter(|(path, route)| Stamp::of(path) != route.stamp);
        let changed = Vec::from_iter(changed.map(|(path, _)| path.clone()));
        if !changed.is_empty() {
            self.note(changed);
        }
    }

    /// Watches where the paths lead now, before the caller reads them.
    fn finish(&mut self) -> HashSet<PathBuf> {
        let mut changed = self.pending.take().map(|pending| pending.changed).unwrap_or_default();
        for (path, route) in &mut self.files {
            let before = mem::replace(route, Route::of(path));
            if before != *route {
                changed.insert(path.clone());
            }
        }
        self.renew_watches();
        let real = |path| self.files.get(&path).map_or(path, |route| route.end.clone());
        changed.into_iter().map(real).collect()
    }

    fn renew_watches(&mut self) {
        self.names.clear();
        let mut wanted = self.sources.clone();
        for (path, route) in &self.files {
            for name in route.names() {
                self.names.entry(name.clone()).or_default().push(path.clone());
                // Its folder, because editors save by renaming.
                wanted.extend(name.parent().map(Path::to_owned));
            }
            // A folder does not hear of a write through a hard link, or from outside a bind mount.
            // Source files are many, and are left to the check.
            let is_source = route.end.parent().is_some_and(|it| self.sources.contains(it));
            if cfg!(target_os = "linux") && !is_source && route.end.is_file() {
                wanted.insert(route.end.clone());
            }
        }
        let with_inode = |path: PathBuf| Stamp::of(&path).map(|stamp| (path, stamp.inode));
        let wanted: HashMap<_, _> = wanted.into_iter().filter_map(with_inode).collect();

        let lapsed = mem::take(&mut self.lapsed);
        self.watched.retain(|path, inode| {
            let holds =
                wanted.get(path) == Some(inode) && !path.ancestors().any(|it| lapsed.contains(it));
            if !holds {
                self.system.unwatch(path).ok();
            }
            holds
        });
        for path in wanted.keys().filter(|path| !self.watched.contains_key(*path)) {
            if let Err(error) = self.system.watch(path, RecursiveMode::NonRecursive)
                && path.exists()
            {
                tracing::warn!(target: "loader", "cannot watch `{}`: {error}", path.display());
            }
        }
        self.watched = wanted;
    }

    /// Returns whether the event leaves one of the files whole.
    fn take(&mut self, event: notify::Result<Event>) -> bool {
        let Some(event) = event.ok().filter(|event| !event.need_rescan()) else {
            // Events were lost, so anything may have happened.
            self.lapsed.extend(self.watched.keys().cloned());
            self.note(Vec::from_iter(self.files.keys().cloned())).being_written.clear();
            return false;
        };
        let is_displaced =
            matches!(event.kind, EventKind::Remove(_) | EventKind::Modify(ModifyKind::Name(_)));
        let mut ends_a_write = false;
        for path in event.paths {
            let mut changed = self.names.get(&path).cloned().unwrap_or_default();
            if is_displaced && self.watched.contains_key(&path) {
                self.lapsed.insert(path.clone());
                if changed.is_empty() {
                    changed = self.inside(&path);
                }
            }
            if changed.is_empty() && self.is_source(&path) {
                changed.push(path.clone());
            }
            if changed.is_empty() {
                continue;
            }
            let being_written = &mut self.note(changed).being_written;
            ends_a_write = match event.kind {
                EventKind::Modify(ModifyKind::Data(_)) if cfg!(target_os = "linux") => {
                    being_written.insert(path);
                    false
                }
                EventKind::Remove(_) | EventKind::Modify(ModifyKind::Name(RenameMode::From)) => {
                    being_written.remove(&path);
                    false
                }
                EventKind::Access(_) | EventKind::Modify(ModifyKind::Name(_)) => {
                    being_written.remove(&path);
                    true
                }
                EventKind::Create(_) => path.is_symlink(),
                _ => true,
            };
        }
        ends_a_write
    }

    /// What is affected when a watched folder goes.
    fn inside(&self, folder: &Path) -> Vec<PathBuf> {
        let names = self.names.iter().filter(|(name, _)| name.starts_with(folder));
        names.flat_map(|(_, files)| files).chain(self.sources.get(folder)).cloned().collect()
    }

    fn is_source(&self, path: &Path) -> bool {
        // Editors keep hidden companions, such as `.#lib.rs`.
        !path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
            && path.parent().is_some_and(|folder| self.sources.contains(folder))
            && (path.extension().is_some_and(|it| it == "rs") || path.is_dir())
    }

    fn note(&mut self, changed: impl IntoIterator<Item = PathBuf>) -> &mut Pending {
        let now = Instant::now();
        let pending = self.pending.get_or_insert_with(|| Pending {
            changed: HashSet::new(),
            being_written: HashSet::new(),
            first_change: now,
            last_change: now,
        });
        pending.changed.extend(changed);
        pending.last_change = now;
        pending
    }
}

fn is_reading(event: &Event) -> bool {
    matches!(event.kind, EventKind::Access(kind) if kind != AccessKind::Close(AccessMode::Write))
}
