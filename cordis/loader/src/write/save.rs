//! Saves a file so that nobody's access changes, and nobody else's save is lost.
//!
//! It is replaced by a draft, so that at every moment it is whole. Where a new file could not stand
//! for the old one, it is overwritten instead: see [`overwrite`].

use std::{
    fs::{self, File, TryLockError},
    io::{self, ErrorKind, Seek, Write},
    path::Path,
    thread,
    time::Duration,
};

use cordis_config::{Diagnostic, document::Document, files::read_bytes};
use tempfile::NamedTempFile;

use super::access;

/// How often to try for the lock on a file, and how long to pause between two tries.
const LOCK_ATTEMPTS: usize = 200;
const LOCK_PAUSE: Duration = Duration::from_millis(10);

pub(crate) enum SaveError {
    /// The file is no longer what the edit was made from. Nothing was written.
    Changed,
    Failed(Diagnostic),
}

enum Outcome {
    Saved,
    Changed,
    /// Someone else saved at the same instant. This says where each version is.
    Clashed(String),
}

pub(crate) fn save(old: &Document, new: &Document) -> Result<(), SaveError> {
    let name = new.source().name();
    let error = match write(&old.bytes(), new) {
        Ok(Outcome::Saved) => return Ok(()),
        Ok(Outcome::Changed) => return Err(SaveError::Changed),
        Ok(Outcome::Clashed(help)) => {
            Diagnostic::error(format!("`{name}` was saved by someone else at the same instant"))
                .help(help)
        }
        Err(error) => Diagnostic::error(format!("cannot save `{name}`: {error}")),
    };
    Err(SaveError::Failed(error))
}

fn write(expected: &[u8], new: &Document) -> io::Result<Outcome> {
    // Through any symbolic link, which a rename would replace.
    let target = new.source().path.canonicalize()?;
    let metadata = target.metadata()?;
    if !metadata.is_file() {
        return Ok(Outcome::Changed);
    }
    // A rename would go through all the same.
    if metadata.permissions().readonly() {
        return Err(io::Error::other("it is read-only"));
    }
    let draft = match draft(&target, &new.bytes()) {
        Err(error) if is_forbidden(&error) => return overwrite(&target, expected, new, None),
        draft => draft?,
    };
    if has_other_names(&metadata) || access::copy(&File::open(&target)?, draft.as_file()).is_err() {
        return overwrite(&target, expected, new, Some(draft));
    }
    draft.as_file().sync_all()?;
    if read_bytes(&target)? != expected {
        return Ok(Outcome::Changed);
    }
    let displaced = match replace(draft, &target) {
        Err(failed) if is_forbidden(&failed.error) => {
            return overwrite(&target, expected, new, Some(failed.file));
        }
        displaced => displaced?,
    };
    sync_folder(&target);
    match displaced {
        Some(displaced) if read_bytes(displaced.path()).is_ok_and(|bytes| bytes != expected) => {
            let (_, kept) = displaced.keep()?;
            let help = format!("it has this edit; their version is in `{}`", kept.display());
            Ok(Outcome::Clashed(help))
        }
        _ => Ok(Outcome::Saved),
    }
}

/// Whether the folder takes no new file, or the file is a mount point.
fn is_forbidden(error: &io::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::PermissionDenied
            | ErrorKind::ReadOnlyFilesystem
            | ErrorKind::ResourceBusy
            | ErrorKind::CrossesDevices
    )
}

#[cfg(unix)]
fn has_other_names(metadata: &fs::Metadata) -> bool {
    std::os::unix::fs::MetadataExt::nlink(metadata) > 1
}

#[cfg(not(unix))]
fn has_other_names(_: &fs::Metadata) -> bool {
    false
}

/// Writes into the file itself, which keeps its links, mounts, owner and attributes.
///
/// A crash can leave it half written, so `draft` stays beside it until the write is over.
fn overwrite(
    target: &Path,
    expected: &[u8],
    new: &Document,
    draft: Option<NamedTempFile>,
) -> io::Result<Outcome> {
    let file = File::options().write(true).open(target).map_err(|error| {
        let why = "it can be neither replaced by a file with the same access, nor written to";
        io::Error::other(format!("{why}: {error}"))
    })?;
    if let Some(draft) = &draft {
        draft.as_file().sync_all()?;
        sync_folder(target);
    }
    lock(&file)?;
    if read_bytes(target)? != expected {
        return Ok(Outcome::Changed);
    }
    let bytes = new.bytes();
    // Padded, so that no end of the old text is left between the write and the cut.
    if let Err(error) = fill(&file, &padded(new, bytes.len(), expected.len()), bytes.len()) {
        let is_intact = fill(&file, expected, expected.len()).is_ok()
            || read_bytes(target).is_ok_and(|now| now == expected);
        let Some(draft) = draft.filter(|_| !is_intact) else { return Err(error) };
        let (_, kept) = draft.keep()?;
        let damage = format!("it may be damaged, and its new text is in `{}`", kept.display());
        return Err(io::Error::other(format!("{error}; {damage}")));
    }
    let is_ours = read_bytes(target)? == bytes;
    file.sync_all()?;
    if !is_ours {
        return Ok(Outcome::Clashed("check whether it has this edit".to_owned()));
    }
    Ok(Outcome::Saved)
}

/// Keeps other loaders out until `file` is closed.
fn lock(file: &File) -> io::Result<()> {
    // Elsewhere a lock may keep out readers too.
    if !cfg!(unix) {
        return Ok(());
    }
    for _ in 0..LOCK_ATTEMPTS {
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => thread::sleep(LOCK_PAUSE),
            // Not every file system has locks.
            Ok(()) | Err(TryLockError::Error(_)) => return Ok(()),
        }
    }
    Err(io::Error::other("another program keeps it locked"))
}

fn fill(mut file: &File, bytes: &[u8], length: usize) -> io::Result<()> {
    file.rewind()?;
    file.write_all(bytes)?;
    file.set_len(length as u64)
}

/// The `length` bytes of `document`, and spaces in its encoding up to `least`.
fn padded(document: &Document, length: usize, least: usize) -> Vec<u8> {
    let text = document.source().text.clone() + &" ".repeat(least.saturating_sub(length));
    let mut bytes = document.encoding.encode(&text);
    bytes.truncate(length.max(least));
    bytes
}

/// Writes a file that does not exist, unless someone else is first.
pub(crate) fn create(document: &Document) -> Result<(), Diagnostic> {
    let path = &document.source().path;
    let write = || {
        fs::create_dir_all(path.parent().unwrap_or(path))?;
        let draft = draft(path, &document.bytes())?;
        draft.as_file().sync_all()?;
        match draft.persist_noclobber(path) {
            Err(error) if error.error.kind() != io::ErrorKind::AlreadyExists => Err(error.error),
            _ => Ok(()),
        }
    };
    write().map_err(|error| {
        Diagnostic::error(format!("cannot create `{}`: {error}", document.source().name()))
    })
}

/// Only its owner can read it.
fn draft(beside: &Path, bytes: &[u8]) -> io::Result<NamedTempFile> {
    let prefix = format!(".{}.", beside.file_name().unwrap_or_default().display());
    let mut draft = tempfile::Builder::new()
        .prefix(&prefix)
        .suffix(".tmp")
        .tempfile_in(beside.parent().unwrap_or(beside))?;
    draft.write_all(bytes)?;
    Ok(draft)
}

/// Where the system can swap two files, returns what was displaced, to show a save that slipped in.
fn replace(
    draft: NamedTempFile,
    target: &Path,
) -> Result<Option<NamedTempFile>, tempfile::PersistError> {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        if renameat_with(CWD, draft.path(), CWD, target, RenameFlags::EXCHANGE).is_ok() {
            return Ok(Some(draft));
        }
    }
    draft.persist(target).map(|_| None)
}

/// Makes the rename outlast a power cut, where folders can be synced.
fn sync_folder(file: &Path) {
    if let Some(Ok(folder)) = file.parent().map(File::open) {
        folder.sync_all().ok();
    }
}
