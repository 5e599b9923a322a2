//! Replaces a file so that at every moment it is whole, and so that nobody else's save is lost.

use std::{
    fs,
    io::{self, Write},
    path::Path,
};

use cordis_config::{Diagnostic, document::Document, files::read_bytes};
use tempfile::NamedTempFile;

pub(crate) enum SaveError {
    /// The file is no longer what the edit was made from. Nothing was written.
    Changed,
    Failed(Diagnostic),
}

pub(crate) fn save(old: &Document, new: &Document) -> Result<(), SaveError> {
    let path = &new.source().path;
    let failed = |error: io::Error| {
        SaveError::Failed(Diagnostic::error(format!(
            "cannot save `{}`: {error}",
            new.source().name()
        )))
    };
    // Through any symbolic link, which a rename would replace.
    let target = path.canonicalize().map_err(failed)?;
    let draft = draft_like(&target, &new.bytes()).map_err(failed)?;
    let expected = old.bytes();
    if read_bytes(&target).map_err(failed)? != expected {
        return Err(SaveError::Changed);
    }
    let displaced = replace(draft, &target).map_err(failed)?;
    sync_folder(&target);
    match displaced {
        Some(displaced) if read_bytes(displaced.path()).is_ok_and(|bytes| bytes != expected) => {
            let (_, kept) = displaced.keep().map_err(|error| failed(error.error))?;
            let message =
                format!("`{}` was saved by someone else at the same instant", new.source().name());
            Err(SaveError::Failed(
                Diagnostic::error(message)
                    .help(format!("it has this edit; their version is in `{}`", kept.display())),
            ))
        }
        _ => Ok(()),
    }
}

/// Writes a file that does not exist, unless someone else is first.
pub(crate) fn create(document: &Document) -> Result<(), Diagnostic> {
    let path = &document.source().path;
    let write = || {
        fs::create_dir_all(path.parent().unwrap_or(path))?;
        match draft(path, &document.bytes())?.persist_noclobber(path) {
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
    draft.as_file().sync_all()?;
    Ok(draft)
}

fn draft_like(target: &Path, bytes: &[u8]) -> io::Result<NamedTempFile> {
    let metadata = target.metadata()?;
    // A rename would go through all the same.
    if metadata.permissions().readonly() {
        return Err(io::Error::other("it is read-only"));
    }
    let draft = draft(target, bytes)?;
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only root may give a file away. Anyone else keeps at least the group, if they are in it.
        let (file, group) = (draft.as_file(), Some(metadata.gid()));
        fchown(file, Some(metadata.uid()), group).or_else(|_| fchown(file, None, group)).ok();
    }
    draft.as_file().set_permissions(metadata.permissions())?;
    Ok(draft)
}

/// Where the system can swap two files, returns what was displaced, to show a save that slipped in.
fn replace(draft: NamedTempFile, target: &Path) -> io::Result<Option<NamedTempFile>> {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        if renameat_with(CWD, draft.path(), CWD, target, RenameFlags::EXCHANGE).is_ok() {
            return Ok(Some(draft));
        }
    }
    draft.persist(target).map(|_| None).map_err(|error| error.error)
}

/// Makes the rename outlast a power cut, where folders can be synced.
fn sync_folder(file: &Path) {
    file.parent().map(fs::File::open).and_then(Result::ok).map(|folder| folder.sync_all());
}
