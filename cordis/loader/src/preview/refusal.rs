//! Why an edit is not made, and at which field of its config.

use std::fmt;

use cordis_config::{
    Diagnostic, Report,
    document::{Kind, Node, Place},
};

use crate::{secret::missing_field, write::hidden::escaped};

/// Why an edit is not made. The files and the entries are as they were.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Refusal {
    /// The files are no longer those that it was made from.
    Stale,
    /// It has these errors, or in strict mode its components have failed with them.
    Invalid(Vec<Finding>),
}

/// An error or a warning about an edit.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Finding {
    /// What is wrong.
    pub diagnostic: Diagnostic,
    /// The JSON pointer of the field of the edited entry's config that it is about, if any.
    pub field: Option<String>,
}

impl Finding {
    pub(super) fn in_config(diagnostic: Diagnostic, config: Option<&Node>) -> Self {
        let place = diagnostic.place();
        let mut field = config.zip(place).and_then(|(config, place)| pointer_to(config, place));
        // A field that is missing is reported at the map that lacks it, or at the entry.
        if let Some(name) = missing_field(diagnostic.message()) {
            field = Some(format!("{}/{}", field.unwrap_or_default(), escaped(name)));
        }
        Self { diagnostic, field }
    }
}

/// Of the outermost node or key that is written exactly at `place`, or else the innermost around it.
fn pointer_to(node: &Node, place: &Place) -> Option<String> {
    let own = &node.place;
    if own.source.path != place.source.path {
        return None;
    }
    if own.range == place.range {
        return Some(String::new());
    }
    let inner = match &node.kind {
        Kind::List(items) => (items.iter().enumerate())
            .find_map(|(index, item)| Some(format!("/{index}{}", pointer_to(item, place)?))),
        Kind::Map(fields) => fields.iter().find_map(|field| {
            let is_key = field.key_place.range == place.range;
            let rest = if is_key { String::new() } else { pointer_to(&field.value, place)? };
            Some(format!("/{}{rest}", escaped(&field.key)))
        }),
        _ => None,
    };
    inner.or_else(|| own.range.contains(&place.range.start).then(String::new))
}

impl From<Report> for Refusal {
    fn from(report: Report) -> Self {
        let errors = report.diagnostics.into_iter().filter(Diagnostic::is_error);
        Self::Invalid(errors.map(|diagnostic| Finding { diagnostic, field: None }).collect())
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stale => f.write_str("the files have changed since this edit was made"),
            Self::Invalid(findings) => {
                Report::from_iter(findings.iter().map(|it| it.diagnostic.clone())).fmt(f)
            }
        }
    }
}

impl std::error::Error for Refusal {}
