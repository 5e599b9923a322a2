//! What every page shows: the system's health, and what is wrong with its files.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Partial;
use crate::{
    model::{Model, Status},
    problem::Problem,
    state::Console,
};

const MOST_DIAGNOSTICS: usize = 20;

#[derive(Deserialize)]
pub(crate) struct Query {}

#[derive(Serialize)]
pub(crate) struct Summary {
    program: String,
    live: bool,
    ready: bool,
    stopping: bool,
    counts: BTreeMap<Status, usize>,
    problems: usize,
    /// Errors first.
    report: Partial<Diagnostic>,
    /// An edit sends it back.
    revision: Option<String>,
    can_edit: bool,
}

#[derive(Serialize)]
struct Diagnostic {
    is_error: bool,
    text: String,
}

pub(crate) fn view(console: &Console, model: &Model, _: Query) -> Result<Summary, Problem> {
    let mut counts = BTreeMap::new();
    for node in &model.nodes {
        *counts.entry(node.status).or_default() += 1;
    }
    let warnings = model.report.diagnostics.iter().filter(|it| !it.is_error());
    let report = Partial::of(model.report.errors().chain(warnings), MOST_DIAGNOSTICS, |it| {
        Diagnostic { is_error: it.is_error(), text: it.to_string() }
    });
    Ok(Summary {
        program: program().unwrap_or_default(),
        live: model.health.live,
        ready: model.health.ready,
        stopping: model.health.stopping,
        counts,
        problems: model.nodes.iter().filter(|node| node.needs_attention()).count(),
        report,
        revision: model.revision.map(|revision| revision.to_string()),
        can_edit: console.settings().edit,
    })
}

fn program() -> Option<String> {
    let path = std::path::PathBuf::from(std::env::args_os().next()?);
    Some(path.file_stem()?.to_string_lossy().into_owned())
}
