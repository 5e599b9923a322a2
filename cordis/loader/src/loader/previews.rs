//! The methods of a loader for tools that show entries and edits to a person.

use std::cell::Cell;

use cordis::dynamic;
use cordis_config::{Diagnostic, Report, compose::Composition};

use super::{Loader, await_verdict};
use crate::{
    apply::controller::Controller,
    preview::{Available, Definition, Edit, Preview, Refusal, Reveal, Revision},
};

/// These need the feature `console`. The futures that only look are cancel safe.
impl Loader {
    /// Stands for the text of the files as they were last applied or refused.
    pub fn revision(&self) -> Revision {
        self.0.status.borrow().revision
    }

    /// The components that a file can name, in the order of their names.
    pub async fn available(&self) -> Result<Vec<Available>, Report> {
        self.run(|controller| Ok(Available::all_in(&controller.catalogue))).await
    }

    /// What the files say of an entry now, without its secrets.
    pub async fn definition(&self, id: &str, reveal: Reveal) -> Result<Definition, Report> {
        let id = id.to_owned();
        self.run(move |controller| controller.without_trace(|it| Definition::of(it, &id, reveal)))
            .await
    }

    /// What [`commit`](Self::commit) would do. It changes nothing.
    pub async fn preview(
        &self,
        edit: Edit,
        made_from: Revision,
        reveal: Reveal,
    ) -> Result<Preview, Refusal> {
        let look = move |it: &mut Controller| Preview::of(it, edit, made_from, reveal);
        self.run(move |controller| Ok(controller.without_trace(look))).await?
    }

    /// Makes an edit, unless the files are no longer those that it was made from. Returns the entry's
    /// full id.
    ///
    /// See [cancel safety](Self#cancel-safety).
    pub async fn commit(&self, edit: Edit, made_from: Revision) -> Result<String, Refusal> {
        let is_judged = !dynamic::is_in_transition();
        let edited = self.run(move |controller| {
            let is_stale = Cell::new(false);
            let check = |controller: &Controller, composition: &Composition| {
                is_stale.set(Revision::of(&controller.sources()) != made_from);
                if is_stale.get() {
                    return Err(Diagnostic::error("the files have changed"));
                }
                edit.check_stays_hidden(composition, &controller.catalogue)
            };
            let edited = controller.edit(&edit.clone().into(), is_judged, check);
            Ok(edited.map_err(|report| if is_stale.get() { Refusal::Stale } else { report.into() }))
        });
        let (id, verdict) = edited.await??;
        await_verdict(verdict).await?;
        Ok(id)
    }
}
