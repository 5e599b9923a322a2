//! The latest lines of one node, or of all.

use std::time::UNIX_EPOCH;

use serde::{Deserialize, Serialize};

use super::millis;
use crate::{
    logs::{Author, Line},
    model::{HOST, Model, entry_key},
    problem::Problem,
    state::Console,
};

const MOST_LINES: usize = 200;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Query {
    /// An entry's lines include those of its children, and of the fibers that it had before.
    key: Option<String>,
    search: String,
    /// Only warnings and errors.
    problems: bool,
}

#[derive(Serialize)]
pub(crate) struct Logs {
    /// False if the host's subscriber lacks the layer.
    is_captured: bool,
    lines: Vec<LineView>,
}

#[derive(Serialize)]
struct LineView {
    /// Since 1970.
    time_ms: f64,
    level: &'static str,
    key: String,
    source: String,
    text: String,
}

pub(crate) fn view(console: &Console, _: &Model, query: Query) -> Result<Logs, Problem> {
    let search = query.search.trim().to_lowercase();
    let is_wanted = |line: &Line| {
        query.key.as_ref().is_none_or(|key| is_by(line.author.as_deref(), key))
            && (!query.problems || line.level <= tracing::Level::WARN)
            && (search.is_empty() || line.text.to_lowercase().contains(&search))
    };
    let lines = console.logs.iter().flat_map(|logs| logs.latest(MOST_LINES, is_wanted));
    let lines = lines.map(|line| {
        let (key, source) = match line.author.as_deref() {
            Some(Author { entry: Some(id), .. }) => (entry_key(id), id.clone()),
            Some(Author { fiber: fiber @ 1.., component, .. }) => {
                (format!("fiber:{fiber}"), component.clone())
            }
            _ => (HOST.to_owned(), HOST.to_owned()),
        };
        let time_ms = millis(line.time.duration_since(UNIX_EPOCH).unwrap_or_default()).floor();
        let text = console.token.hidden_in(&line.text);
        LineView { time_ms, level: line.level.as_str(), key, source, text }
    });
    Ok(Logs { is_captured: console.logs.is_some(), lines: lines.collect() })
}

/// The root is fiber 0.
fn is_by(author: Option<&Author>, key: &str) -> bool {
    let Some(author) = author.filter(|author| author.fiber != 0) else { return key == HOST };
    match key.split_once(':') {
        Some(("entry", id)) => author.entry.as_deref() == Some(id),
        Some(("fiber", number)) => number.parse() == Ok(author.fiber),
        _ => false,
    }
}
