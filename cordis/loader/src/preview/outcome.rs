//! What an edit would do to the files and to the entries.

use std::ops::Range;

use cordis_config::{Report, compose::Composition, document::Source};

use super::{
    Edit, FileDiff, Finding, Refusal, Reveal, Revision, definition::shown_config, diff::Version,
};
use crate::{
    apply::controller::Controller,
    resolve::{catalogue::Catalogue, plan::Plan},
};

/// What an edit would do. From [`Loader::preview`](crate::Loader::preview).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Preview {
    /// The files that would change. It is empty if they say this already.
    pub files: Vec<FileDiff>,
    /// The ids of the entries that the loader would act on. Their dependents follow by themselves.
    pub entries: Vec<(String, Consequence)>,
    /// The warnings about the edited entry's config.
    pub warnings: Vec<Finding>,
}

/// What the loader does to an entry.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Consequence {
    /// It is mounted.
    Starts,
    /// It is given another config or other realms. It restarts, unless it can take those in place.
    Restarts,
    /// It is disposed.
    Stops,
}

impl Preview {
    pub(crate) fn of(
        controller: &mut Controller,
        edit: Edit,
        made_from: Revision,
        reveal: Reveal,
    ) -> Result<Self, Refusal> {
        let mut known = Report::default();
        let before = controller.compose(false, &mut known).ok_or_else(|| known.clone())?;
        if Revision::of(&controller.sources()) != made_from {
            return Err(Refusal::Stale);
        }
        let drafted = controller.draft_edit(&edit.into(), &before, known, false)?;
        let after = &drafted.composition;
        let new_id = drafted.undo.id();

        let config = after.find(new_id).ok().and_then(|entry| entry.get("config"));
        let locate = |diagnostic| Finding::in_config(diagnostic, config);
        let errors = Vec::from_iter(drafted.new_errors.diagnostics.into_iter().map(locate));
        if !errors.is_empty() {
            return Err(Refusal::Invalid(errors));
        }
        let warnings = drafted.report.diagnostics.into_iter().filter(|it| !it.is_error());
        let warnings = warnings.map(locate).filter(|finding| finding.field.is_some()).collect();

        let catalogue = &controller.catalogue;
        let files = drafted.documents.iter().map(|(old, new)| {
            let (old, new) = (old.source(), new.source());
            FileDiff::between(
                &Version {
                    source: old,
                    revealed: &revealed(old, &before, &drafted.id, catalogue, reveal),
                },
                &Version {
                    source: new,
                    revealed: &revealed(new, after, new_id, catalogue, reveal),
                },
            )
        });
        let files = files.filter(|file| !file.hunks.is_empty()).collect();
        Ok(Self { files, entries: consequences(&controller.plan, &drafted.plan), warnings })
    }
}

/// The values of the entry `id` that are written in `source` and may be shown.
fn revealed(
    source: &Source,
    composition: &Composition,
    id: &str,
    catalogue: &Catalogue,
    reveal: Reveal,
) -> Vec<Range<usize>> {
    let entry = composition.find(id).ok();
    let entry =
        entry.filter(|it| it.get("config").is_some_and(|it| it.place.source.path == source.path));
    let shown = entry.and_then(|entry| shown_config(entry, catalogue, reveal));
    shown.map(|shown| shown.ranges).unwrap_or_default()
}

fn consequences(old: &Plan, new: &Plan) -> Vec<(String, Consequence)> {
    let old_items = old.by_id();
    let new_items = new.by_id();
    let mut consequences = Vec::new();
    for item in old.items.iter().filter(|item| item.spec.is_some()) {
        if new_items.get(&item.id).is_none_or(|new| new.spec.is_none()) {
            consequences.push((item.id.to_string(), Consequence::Stops));
        }
    }
    for item in &new.items {
        let Some(spec) = &item.spec else { continue };
        let consequence = match old_items.get(&item.id).and_then(|old| old.spec.as_ref()) {
            None => Consequence::Starts,
            Some(old) if old.runs_like(spec) => continue,
            Some(_) => Consequence::Restarts,
        };
        consequences.push((item.id.to_string(), consequence));
    }
    consequences
}
