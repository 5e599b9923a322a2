//! Showing what a change would do, and making it. The guard lets these through only with `edit`.

mod action;
mod config;
mod impact;

use std::{sync::Arc, time::Duration};

use axum::{
    Json,
    extract::{State, rejection::JsonRejection},
};
use cordis_loader::preview::{DiffLine, Edit, FileDiff, LineKind, Refusal, Revision};
use serde::{Deserialize, Serialize};

use self::{
    action::{Action, Change},
    config::fitted,
    impact::{Impact, Spread},
};
use crate::{
    model::manifest_named,
    problem::{FindingView, Problem},
    state::Console,
    views::Partial,
};

const MOST_LINES: usize = 400;
const MOST_CHARACTERS: usize = 400;
/// How long a request waits for strict mode's verdict.
const PATIENCE: Duration = Duration::from_secs(10);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Proposal {
    /// From the page that the change was made on. A restart needs none.
    revision: Option<String>,
    change: Action,
}

type Posted = Result<Json<Proposal>, JsonRejection>;

#[derive(Serialize)]
pub(crate) struct Review {
    files: Vec<File>,
    impact: Impact,
    warnings: Vec<FindingView>,
}

#[derive(Serialize)]
struct File {
    name: String,
    lines: Partial<Line>,
}

#[derive(Serialize)]
struct Line {
    /// `+`, `-` or a space.
    sign: char,
    number: usize,
    text: String,
    starts_hunk: bool,
}

#[derive(Serialize)]
pub(crate) struct Done {
    /// The entry's id. `None` after a restart, or while the loader is still at work.
    id: Option<String>,
    /// False if the loader has not finished, in which case it may yet refuse the edit or take it back.
    is_final: bool,
}

pub(crate) async fn preview(
    State(console): State<Arc<Console>>,
    posted: Posted,
) -> Result<Json<Review>, Problem> {
    let Json(Proposal { revision, change }) = posted?;
    let review = match Change::try_from(change)? {
        Change::Restart(key) => review_restart(&console, key).await,
        Change::Edit(edit) => review_edit(&console, edit, parse(revision)?).await,
    };
    review.map(Json)
}

async fn review_restart(console: &Arc<Console>, key: String) -> Result<Review, Problem> {
    let impact = console.look(move |console, model| {
        let mut spread = Spread::new(model);
        spread.restart(model.find(&key)?);
        Ok(spread.finish(console))
    });
    Ok(Review { files: Vec::new(), impact: impact.await?, warnings: Vec::new() })
}

async fn review_edit(
    console: &Arc<Console>,
    edit: Edit,
    revision: Revision,
) -> Result<Review, Problem> {
    let edit = fitted(console, edit).await?;
    let added = match &edit {
        Edit::Create { entry, .. } => entry["name"].as_str().and_then(manifest_named),
        _ => None,
    };
    let preview = console.loader()?.preview(edit, revision, console.settings().reveal()).await?;
    let entries = preview.entries;
    let impact = console.look(move |console, model| {
        let mut spread = Spread::new(model);
        for (id, consequence) in entries {
            spread.follow(id, consequence, added);
        }
        Ok(spread.finish(console))
    });
    Ok(Review {
        impact: impact.await?,
        files: preview.files.into_iter().map(File::from).collect(),
        warnings: preview.warnings.into_iter().map(FindingView::from).collect(),
    })
}

pub(crate) async fn commit(
    State(console): State<Arc<Console>>,
    posted: Posted,
) -> Result<Json<Done>, Problem> {
    let Json(Proposal { revision, change }) = posted?;
    let edit = match Change::try_from(change)? {
        Change::Restart(key) => return restart(&console, key).await.map(Json),
        Change::Edit(edit) => edit,
    };
    let edit = fitted(&console, edit).await?;
    let committed = console.loader()?.commit(edit, parse(revision)?);
    let id = with_patience(&console, committed).await.transpose()?;
    if let Some(id) = &id {
        tracing::info!("the entry `{}` was edited in the console", id.escape_debug());
    }
    Ok(Json(Done { is_final: id.is_some(), id }))
}

/// Reads the files again, for a loader that does not watch them.
pub(crate) async fn reload(State(console): State<Arc<Console>>) -> Result<Json<Done>, Problem> {
    let reloaded = with_patience(&console, console.loader()?.reload()).await.transpose()?;
    Ok(Json(Done { id: None, is_final: reloaded.is_some() }))
}

/// The loader goes on without us. The edit may be what stops the console, which waits for this request.
async fn with_patience<T>(console: &Console, operation: impl Future<Output = T>) -> Option<T> {
    tokio::select! {
        biased;
        outcome = operation => Some(outcome),
        () = console.scope.leaving() => None,
        () = tokio::time::sleep(PATIENCE) => None,
    }
}

async fn restart(console: &Arc<Console>, key: String) -> Result<Done, Problem> {
    let fiber = console.look(move |console, model| {
        let fiber = model.nodes[model.find(&key)?].fiber.and_then(|id| console.system.fiber(id));
        fiber.ok_or_else(|| Problem::invalid(format!("`{key}` has no fiber to restart")))
    });
    let fiber = fiber.await?;
    tracing::info!("restarting `{}#{}` for the console", fiber.manifest().name(), fiber.id());
    fiber.restart();
    Ok(Done { id: None, is_final: true })
}

fn parse(revision: Option<String>) -> Result<Revision, Problem> {
    let revision = revision
        .ok_or_else(|| Problem::invalid("an edit needs the `revision` of `api/summary`"))?;
    revision.parse().map_err(|_| Refusal::Stale.into())
}

impl From<FileDiff> for File {
    fn from(FileDiff { name, hunks, .. }: FileDiff) -> Self {
        let lines = hunks.into_iter().flat_map(|hunk| hunk.into_iter().enumerate());
        let lines =
            Partial::of(lines, MOST_LINES, |(position, DiffLine { kind, number, text, .. })| {
                Line {
                    sign: match kind {
                        LineKind::Kept => ' ',
                        LineKind::Removed => '-',
                        LineKind::Added => '+',
                    },
                    number,
                    text: shortened(text),
                    starts_hunk: position == 0,
                }
            });
        Self { name, lines }
    }
}

fn shortened(text: String) -> String {
    match text.char_indices().nth(MOST_CHARACTERS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}
