//! Reads files, and remembers the last good version of each.

use std::{
    collections::HashMap,
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
    sync::Arc,
};

use crate::{
    Diagnostic, Report,
    document::{Document, Format, IfEmpty},
    limits::MAX_BYTES,
};

#[derive(Clone, Default)]
pub struct Files {
    last_good: HashMap<PathBuf, (Arc<[u8]>, Document)>,
    /// Edits that are being tried before they are saved. They stand in for what is on disk.
    pub drafts: HashMap<PathBuf, Document>,
    /// Those read since [`start_over`](Self::start_over), and whether each was usable as it is.
    pub seen: HashMap<PathBuf, bool>,
    /// How large the latest file was, usable or not.
    pub(crate) latest_size: u64,
}

impl Files {
    /// Forgets the files that the last round did not read.
    pub fn start_over(&mut self) {
        self.last_good.retain(|path, _| self.seen.contains_key(path));
        self.seen.clear();
    }

    /// The file as it is now. If that is unusable, it is reported, and the last good one stands in.
    pub fn read(
        &mut self,
        path: &Path,
        report: &mut Report,
        blame: impl FnOnce(Diagnostic) -> Diagnostic,
    ) -> Option<Document> {
        self.read_with(path, IfEmpty::Refuse, report, blame)
    }

    /// Like [`read`](Self::read), but a file with nothing in it has no patches.
    ///
    /// One that had patches and is now blank is still refused: an editor may be halfway through a save.
    pub(crate) fn read_patches(&mut self, path: &Path, report: &mut Report) -> Option<Document> {
        let had_patches =
            self.last_good(path).is_some_and(|it| it.list.children().next().is_some());
        let if_empty = if had_patches { IfEmpty::RefuseBlank } else { IfEmpty::Accept };
        self.read_with(path, if_empty, report, |error| error)
    }

    fn read_with(
        &mut self,
        path: &Path,
        if_empty: IfEmpty,
        report: &mut Report,
        blame: impl FnOnce(Diagnostic) -> Diagnostic,
    ) -> Option<Document> {
        let fresh = self.read_afresh(path, if_empty);
        self.seen.insert(path.to_owned(), fresh.is_ok());
        report.ok(fresh.map_err(blame)).or_else(|| self.last_good(path).cloned())
    }

    fn read_afresh(&mut self, path: &Path, if_empty: IfEmpty) -> Result<Document, Diagnostic> {
        self.latest_size = 0;
        if let Some(draft) = self.drafts.get(path) {
            return Ok(draft.clone());
        }
        Format::of(path)?;
        let bytes = read_bytes(path).map_err(|error| {
            Diagnostic::error(format!("cannot read `{}`: {error}", path.display()))
        })?;
        self.latest_size = bytes.len() as u64;
        if let Some((_, document)) = self.last_good.get(path).filter(|(known, _)| **known == *bytes)
        {
            return Ok(document.clone());
        }
        let document = Document::decode_with(path, &bytes, if_empty)?;
        self.last_good.insert(path.to_owned(), (bytes.into(), document.clone()));
        Ok(document)
    }

    /// A file that has just been saved is its own last good version, although it has not been read.
    pub fn note_saved(&mut self, document: &Document) {
        let path = document.source().path.clone();
        self.last_good.insert(path, (document.bytes().into(), document.clone()));
    }

    pub fn last_good(&self, path: &Path) -> Option<&Document> {
        self.last_good.get(path).map(|(_, document)| document)
    }
}

pub fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let metadata = path.metadata()?;
    // Opening a pipe would wait for ever.
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let mut bytes = Vec::new();
    if metadata.len() <= MAX_BYTES {
        // It may grow meanwhile.
        File::open(path)?.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    }
    if metadata.len().max(bytes.len() as u64) > MAX_BYTES {
        let limit = MAX_BYTES >> 20;
        return Err(io::Error::other(format!("it is larger than the limit of {limit} MiB")));
    }
    Ok(bytes)
}
