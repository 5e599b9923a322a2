//! How a path leads to a file at one moment.

use std::{
    fs::Metadata,
    path::{Component, Path, PathBuf},
    time::SystemTime,
};

/// As many as Linux follows. More are taken for a loop.
const MAX_LINKS: usize = 40;

#[derive(PartialEq)]
pub(super) struct Route {
    /// The symbolic links on the way, each in its real folder.
    links: Vec<PathBuf>,
    /// The real path of the file, or of the first name on the way that is missing.
    pub(super) end: PathBuf,
    pub(super) stamp: Option<Stamp>,
}

impl Route {
    pub(super) fn of(path: &Path) -> Self {
        // Taken first, so that a change during the walk shows at the next check.
        let stamp = Stamp::of(path);
        let mut links = Vec::new();
        let mut end = PathBuf::new();
        let mut rest = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        loop {
            let mut components = rest.components();
            let Some(next) = components.next() else { break };
            let mut after = components.as_path().to_owned();
            match next {
                Component::CurDir => {}
                Component::ParentDir => _ = end.pop(),
                Component::Prefix(_) | Component::RootDir => end.push(next),
                Component::Normal(name) => {
                    end.push(name);
                    match end.read_link() {
                        Ok(target) if links.len() < MAX_LINKS => {
                            links.push(end.clone());
                            end.pop();
                            after = target.join(after);
                        }
                        _ if end.exists() => {}
                        _ => break,
                    }
                }
            }
            rest = after;
        }
        // Windows spells real paths in its own way.
        if cfg!(windows) {
            end = end.canonicalize().unwrap_or(end);
        }
        Self { links, end, stamp }
    }

    /// The names that a save or a deployment replaces.
    pub(super) fn names(&self) -> impl Iterator<Item = &PathBuf> {
        self.links.iter().chain([&self.end])
    }
}

/// Differs once a path means another file, or the file has been written.
#[derive(PartialEq)]
pub(super) struct Stamp {
    pub(super) modified: Option<SystemTime>,
    length: u64,
    pub(super) inode: Inode,
    /// Unlike `modified`, a writer cannot set it back.
    #[cfg(unix)]
    changed: (i64, i64),
}

impl Stamp {
    pub(super) fn of(path: &Path) -> Option<Self> {
        #[cfg(unix)]
        use std::os::unix::fs::MetadataExt;

        let metadata = path.metadata().ok()?;
        Some(Self {
            modified: metadata.modified().ok(),
            length: metadata.len(),
            inode: inode(&metadata),
            #[cfg(unix)]
            changed: (metadata.ctime(), metadata.ctime_nsec()),
        })
    }
}

/// A device and a number on it, where the system has them.
pub(super) type Inode = Option<(u64, u64)>;

#[cfg(unix)]
fn inode(metadata: &Metadata) -> Inode {
    use std::os::unix::fs::MetadataExt;
    Some((metadata.dev(), metadata.ino()))
}

#[cfg(not(unix))]
fn inode(_: &Metadata) -> Inode {
    None
}
