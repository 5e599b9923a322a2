//! What an edit would do to the files and to the entries.

use cordis_config::{
    Diagnostic, Report,
    compose::{Composition, Entry},
    document::Node,
};

use super::{
    Consequence, Edit, FileDiff, Finding, Refusal, Reveal, Revision, consequences, diff::Version,
};
use crate::apply::controller::Controller;

/// What an edit would do. From [`Loader::preview`](crate::Loader::preview).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Preview {
    /// The files that would change. It is empty if they say this already.
    pub files: Vec<FileDiff>,
    /// The ids of the entries that the loader would act on. Their dependents follow by themselves.
    pub entries: Vec<(String, Consequence)>,
    /// Those about the edited entry's config, and about settings that it would lose.
    pub warnings: Vec<Finding>,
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
        edit.check_stays_hidden(&before, &controller.catalogue).map_err(Report::from)?;
        let drafted = controller.draft_edit(&edit.clone().into(), &before, known, false)?;
        let after = &drafted.composition;
        let new_id = drafted.undo.id();

        let config = after.find(new_id).ok().and_then(|entry| entry.get("config"));
        let locate = |diagnostic| Finding::in_config(diagnostic, config);
        let errors = Vec::from_iter(drafted.new_errors.diagnostics.into_iter().map(locate));
        if !errors.is_empty() {
            return Err(Refusal::Invalid(errors));
        }
        let warnings = drafted.report.diagnostics.into_iter().filter(|it| !it.is_error());
        let mut warnings = Vec::from_iter(warnings.map(locate).filter(|it| it.field.is_some()));
        let lost = losses(&edit, &before, after.find(new_id).ok());
        warnings.extend(lost.map(|diagnostic| Finding { diagnostic, field: None }));

        let catalogue = &controller.catalogue;
        let files = drafted.documents.iter().map(|(old, new)| {
            FileDiff::between(
                &Version::new(old.source(), &before, &drafted.id, catalogue, reveal),
                &Version::new(new.source(), after, new_id, catalogue, reveal),
            )
        });
        let files = files.filter(|file| !file.hunks.is_empty()).collect();
        let entries = match edit {
            Edit::Move { .. } => consequences::of_move(&controller.plan, &drafted.plan),
            _ => consequences::of_edit(&controller.plan, &drafted.plan),
        };
        Ok(Self { files, entries, warnings })
    }
}

/// What the diff does not make plain.
fn losses(edit: &Edit, before: &Composition, new: Option<&Entry>) -> Option<Diagnostic> {
    let new = new?;
    let message = match edit {
        Edit::Update { id, fields } if fields.get("disabled").is_some() => {
            before.find(id).ok()?.get("disabled").filter(|it| Node::has_expression(it))?;
            "this replaces the expression that decides whether it is disabled".to_owned()
        }
        Edit::Move { id, .. } => {
            let old = before.find(id).ok()?;
            let mut keys = old.fields().chain(new.fields()).map(|(field, _)| &field.key);
            let key = keys.find(|key| old.get(key) != new.get(key))?;
            format!("other patches apply to it there, so its `{key}` changes")
        }
        _ => return None,
    };
    Some(Diagnostic::warning(message))
}
