//! What a form needs: an entry's config without its secrets, and the components with their schemas.

use std::sync::Arc;

use axum::{
    Json,
    extract::{Query, State, rejection::QueryRejection},
};
use cordis_loader::{Value, preview::Available};
use serde::{Deserialize, Serialize};

use crate::{
    problem::{FindingView, Problem},
    state::Console,
};

#[derive(Deserialize)]
pub(crate) struct EntryQuery {
    id: String,
}

#[derive(Serialize)]
pub(crate) struct Config {
    revision: String,
    written_at: String,
    is_container: bool,
    component: Option<Component>,
    config: Value,
    errors: Vec<FindingView>,
}

#[derive(Serialize)]
pub(crate) struct Component {
    name: String,
    description: &'static str,
    takes_config: bool,
    schema: Option<Value>,
}

impl From<Available> for Component {
    fn from(Available { name, description, takes_config, schema, .. }: Available) -> Self {
        Self { name, description, takes_config, schema }
    }
}

pub(crate) async fn of_entry(
    State(console): State<Arc<Console>>,
    query: Result<Query<EntryQuery>, QueryRejection>,
) -> Result<Json<Config>, Problem> {
    let definition = console.loader()?.definition(&query?.id, console.settings().reveal()).await?;
    Ok(Json(Config {
        revision: definition.revision.to_string(),
        written_at: definition.place,
        is_container: definition.is_container,
        component: definition.component.map(Component::from),
        config: definition.config,
        errors: definition.errors.into_iter().map(FindingView::from).collect(),
    }))
}

pub(crate) async fn components(
    State(console): State<Arc<Console>>,
) -> Result<Json<Vec<Component>>, Problem> {
    let available = console.loader()?.available().await?;
    Ok(Json(available.into_iter().map(Component::from).collect()))
}
