//! A request that fails, as JSON.

use axum::{
    Json,
    extract::rejection::{JsonRejection, QueryRejection},
    http::StatusCode,
    response::{IntoResponse, Response},
};
use cordis_loader::{
    Report,
    preview::{Finding, Refusal},
};
use serde::Serialize;

#[derive(Serialize)]
pub(crate) struct Problem {
    #[serde(skip)]
    status: StatusCode,
    error: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    findings: Vec<FindingView>,
}

#[derive(Serialize)]
pub(crate) struct FindingView {
    /// A JSON pointer into the config.
    field: Option<String>,
    message: String,
    help: Option<String>,
}

impl Problem {
    pub(crate) fn new(status: StatusCode, error: impl Into<String>) -> Self {
        Self { status, error: error.into(), findings: Vec::new() }
    }

    pub(crate) fn not_found(error: impl Into<String>) -> Self {
        Self::new(StatusCode::NOT_FOUND, error)
    }

    pub(crate) fn invalid(error: impl Into<String>) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, error)
    }

    pub(crate) fn internal() -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, "the console has failed; see the host's log")
    }
}

impl From<Refusal> for Problem {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Invalid(findings) => Self {
                findings: findings.into_iter().map(FindingView::from).collect(),
                ..Self::invalid("the edit is refused")
            },
            stale => Self::new(StatusCode::CONFLICT, stale.to_string()),
        }
    }
}

impl From<Report> for Problem {
    fn from(report: Report) -> Self {
        Self { error: "the loader reports errors".into(), ..Refusal::from(report).into() }
    }
}

impl From<Finding> for FindingView {
    fn from(Finding { diagnostic, field, .. }: Finding) -> Self {
        let help = diagnostic.advice().map(str::to_owned);
        Self { field, message: diagnostic.message().to_owned(), help }
    }
}

impl From<JsonRejection> for Problem {
    fn from(rejection: JsonRejection) -> Self {
        Self::new(rejection.status(), rejection.body_text())
    }
}

impl From<QueryRejection> for Problem {
    fn from(rejection: QueryRejection) -> Self {
        Self::new(rejection.status(), rejection.body_text())
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        (self.status, Json(self)).into_response()
    }
}
