//! Warnings about what a file says and the loader does not use. None quotes a value.

mod dotenv;
mod fields;
mod text;

use std::{collections::HashSet, sync::Arc};

pub(crate) use self::{
    dotenv::Dotenv,
    fields::{check_document, check_fields, check_insertion},
    text::check_text,
};
use crate::{Diagnostic, Report, document::Place, limits::MAX_WARNINGS};

/// The warnings of one composition.
#[derive(Default)]
pub(crate) struct Warnings {
    list: Vec<Diagnostic>,
    /// An alias or an include can lead to one place many times. A source is known by its address,
    /// which the warning in `list` keeps from being used again.
    seen: HashSet<(usize, usize, String)>,
    has_overflowed: bool,
}

impl Warnings {
    pub(crate) fn add(
        &mut self,
        place: &Place,
        message: impl Into<String>,
        help: impl Into<String>,
    ) {
        self.push(place, Diagnostic::warning(message).help(help));
    }

    pub(crate) fn push(&mut self, place: &Place, warning: Diagnostic) {
        if self.list.len() == MAX_WARNINGS {
            self.has_overflowed = true;
            return;
        }
        let source = Arc::as_ptr(&place.source).addr();
        if self.seen.insert((source, place.range.start, warning.message().to_owned())) {
            self.list.push(warning.at(place));
        }
    }

    pub(crate) fn move_to(self, report: &mut Report) {
        report.diagnostics.extend(self.list);
        if self.has_overflowed {
            report.push(Diagnostic::warning(format!(
                "only the first {MAX_WARNINGS} warnings are shown"
            )));
        }
    }
}
