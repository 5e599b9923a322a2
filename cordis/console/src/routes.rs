//! What is behind the guard.

use std::sync::Arc;

use axum::{
    Json, Router,
    extract::{Query, State, rejection::QueryRejection},
    http::header::CONTENT_TYPE,
    routing::{MethodRouter, get, post},
};
use serde::{Serialize, de::DeserializeOwned};

use crate::{
    edits,
    model::Model,
    problem::Problem,
    state::Console,
    views::{config, graph, logs, node, summary, timeline, tree},
};

macro_rules! assets {
    ($($name:literal),* $(,)?) => {
        [$(($name, include_str!(concat!("../assets/", $name)))),*]
    };
}

const ASSETS: &[(&str, &str)] = &assets![
    "index.html",
    "icon.svg",
    "base.css",
    "pages.css",
    "dialog.css",
    "app.js",
    "api.js",
    "dom.js",
    "parts.js",
    "tree.js",
    "node.js",
    "graph.js",
    "layout.js",
    "timeline.js",
    "logs.js",
    "edit.js",
    "form.js",
    "review.js"
];

pub(crate) fn all() -> Router<Arc<Console>> {
    let api = Router::new()
        .route("/api/summary", view(summary::view))
        .route("/api/tree", view(tree::view))
        .route("/api/node", view(node::view))
        .route("/api/graph", view(graph::view))
        .route("/api/timeline", view(timeline::view))
        .route("/api/logs", view(logs::view))
        .route("/api/config", get(config::of_entry))
        .route("/api/components", get(config::components))
        .route("/api/preview", post(edits::preview))
        .route("/api/commit", post(edits::commit))
        .route("/api/reload", post(edits::reload))
        .fallback(async || Problem::not_found("there is no such page"));
    ASSETS.iter().fold(api, |router, &(name, text)| {
        let path = format!("/{}", name.trim_end_matches("index.html"));
        router.route(&path, get(async move || ([(CONTENT_TYPE, media_type(name))], text)))
    })
}

/// A route that answers from the model and the query.
fn view<Q, T>(render: fn(&Console, &Model, Q) -> Result<T, Problem>) -> MethodRouter<Arc<Console>>
where
    Q: DeserializeOwned + Send + 'static,
    T: Serialize + Send + 'static,
{
    get(
        move |State(console): State<Arc<Console>>, query: Result<Query<Q>, QueryRejection>| async move {
            let Query(query) = query?;
            console.look(move |console, model| render(console, model, query)).await.map(Json)
        },
    )
}

fn media_type(name: &str) -> &'static str {
    match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    }
}
