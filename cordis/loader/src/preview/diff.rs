//! The lines that an edit changes, with what may be a secret masked.

use std::{
    ops::Range,
    time::{Duration, Instant},
};

use cordis_config::{document::Source, secrets::masked_lines};
use similar::{Algorithm, ChangeTag, capture_diff_slices_deadline, group_diff_ops};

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
    /// With `***` for each comment, and for each value that is hidden or is another entry's.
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

/// A version of a file, and the values in it that may be shown.
pub(super) struct Version<'a> {
    pub(super) source: &'a Source,
    pub(super) revealed: &'a [Range<usize>],
}

impl FileDiff {
    pub(super) fn between(old: &Version<'_>, new: &Version<'_>) -> Self {
        // The real lines are compared, so that a secret that changes shows as a change.
        let old_lines = Vec::from_iter(old.source.text.lines());
        let new_lines = Vec::from_iter(new.source.text.lines());
        let deadline = Some(Instant::now() + PATIENCE);
        let steps =
            capture_diff_slices_deadline(Algorithm::Myers, &old_lines, &new_lines, deadline);

        let old_masked = masked_lines(old.source, old.revealed);
        let new_masked = masked_lines(new.source, new.revealed);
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
