//! The lines that an edit changes, with what may be a secret masked.

use std::{
    collections::HashMap,
    ops::Range,
    time::{Duration, Instant},
};

use cordis_config::{compose::Composition, document::Source, secrets::masked_lines};
use similar::{Algorithm, ChangeTag, capture_diff_slices_deadline, group_diff_ops};

use super::{Reveal, definition::schema_of, shown::Shown};
use crate::resolve::catalogue::Catalogue;

/// How many unchanged lines are shown on each side of a change.
const CONTEXT: usize = 3;
/// After this long, a diff that is not the shortest will do.
const PATIENCE: Duration = Duration::from_secs(1);

/// How one file would change.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct FileDiff {
    /// Its path, from the working directory if it lies under that.
    pub name: String,
    /// Each run of changed lines, with a few around it.
    pub hunks: Vec<Vec<DiffLine>>,
}

/// One line of a [`FileDiff`].
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct DiffLine {
    /// What becomes of it.
    pub kind: LineKind,
    /// Counted from 1, in the new text unless it is removed.
    pub number: usize,
    /// With `***` for each comment, and for the hidden values and those of other entries.
    pub text: String,
}

/// What becomes of a [`DiffLine`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(missing_docs)]
pub enum LineKind {
    Kept,
    Removed,
    Added,
}

/// A version of a file, and how to mask it.
pub(super) struct Version<'a> {
    source: &'a Source,
    revealed: Vec<Range<usize>>,
    concealed: Vec<Range<usize>>,
}

impl<'a> Version<'a> {
    /// It shows the values of the entry `id` that may be shown, and no part of any entry's secrets.
    pub(super) fn new(
        source: &'a Source,
        composition: &Composition,
        id: &str,
        catalogue: &Catalogue,
        reveal: Reveal,
    ) -> Self {
        let mut this = Self { source, revealed: Vec::new(), concealed: Vec::new() };
        let mut schemas = HashMap::new();
        for entry in composition.entries.iter().filter(|it| !it.is_group() && !it.is_include()) {
            let find_schema = || catalogue.component(entry.name()).ok().and_then(schema_of);
            // One that a patch overrides is in its file all the same.
            for (field, _) in entry.fields().filter(|(it, _)| &*it.key == "config") {
                if field.value.place.source.path == source.path {
                    let schema = schemas.entry(entry.name()).or_insert_with(find_schema);
                    let shown = Shown::of(&field.value, schema.as_ref(), reveal);
                    this.concealed.extend(shown.concealed);
                    this.revealed.extend(shown.ranges.into_iter().filter(|_| &*entry.id == id));
                }
            }
        }
        this
    }

    fn masked(&self) -> Vec<String> {
        masked_lines(self.source, &self.revealed, &self.concealed)
    }
}

impl FileDiff {
    pub(super) fn between(old: &Version<'_>, new: &Version<'_>) -> Self {
        // The real lines are compared, so that a secret that changes shows as a change.
        let old_lines = Vec::from_iter(old.source.text.lines());
        let new_lines = Vec::from_iter(new.source.text.lines());
        let deadline = Some(Instant::now() + PATIENCE);
        let steps =
            capture_diff_slices_deadline(Algorithm::Myers, &old_lines, &new_lines, deadline);

        let old_masked = old.masked();
        let new_masked = new.masked();
        let hunks = group_diff_ops(steps, CONTEXT).into_iter().map(|hunk| {
            let changes = hunk.iter().flat_map(|step| step.iter_changes(&old_masked, &new_masked));
            let lines = changes.map(|change| {
                let kind = match change.tag() {
                    ChangeTag::Equal => LineKind::Kept,
                    ChangeTag::Delete => LineKind::Removed,
                    ChangeTag::Insert => LineKind::Added,
                };
                let index = change.new_index().or(change.old_index()).unwrap_or_default();
                DiffLine { kind, number: index + 1, text: change.value() }
            });
            lines.collect()
        });
        Self { name: new.source.name(), hunks: hunks.collect() }
    }
}
