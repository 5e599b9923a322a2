//! The component that answers an orchestrator's probes.

use axum::{
    Json, Router,
    extract::State,
    http::{
        StatusCode,
        header::{CACHE_CONTROL, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS},
    },
    response::{IntoResponse, Response},
    routing::get,
};
use cordis::{Ctx, Result, System, supervision::Health};
use cordis_macros::{component, inject};
use serde::Deserialize;

use crate::{Http, metrics};

/// The config of [`health`]: its three paths.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[cfg_attr(feature = "loader", derive(schemars::JsonSchema))]
#[cfg_attr(feature = "loader", schemars(description = "The paths to answer on."))]
#[serde(default, deny_unknown_fields)]
pub struct Endpoints {
    /// Where it says whether the system is live. The default is `/healthz`.
    pub live: String,
    /// Where it says whether the system is ready. The default is `/readyz`.
    pub ready: String,
    /// Where it gives the metrics. The default is `/metrics`.
    pub metrics: String,
}

impl Default for Endpoints {
    fn default() -> Self {
        Self { live: "/healthz".into(), ready: "/readyz".into(), metrics: "/metrics".into() }
    }
}

// The macros see only the runtime from here.
#[cfg(feature = "loader")]
cordis_loader::__describe_component!(health);
#[cfg(feature = "loader")]
cordis_loader::__private::submit!(cordis_loader::__private::Extension::Record);

/// Serves liveness, readiness with its reasons, and metrics in the OpenMetrics format.
///
/// Whoever can reach the server can read them, and the reasons quote the components' errors.
#[component(name = "cordis:health")]
#[inject(http: Http, system: System)]
pub async fn health(ctx: &Ctx<Self>, endpoints: Endpoints) -> Result<()> {
    let system = System::clone(ctx.system());
    system.record();
    let routes = [
        (endpoints.live, get(live)),
        (endpoints.ready, get(ready)),
        (endpoints.metrics, get(metrics)),
    ];
    for (path, handler) in routes {
        ctx.http().nest(&path, Router::new().route("/", handler).with_state(system.clone()))?;
    }
    Ok(())
}

async fn live(State(system): State<System>) -> Response {
    let health = system.health();
    verdict(health.live, health)
}

async fn ready(State(system): State<System>) -> Response {
    let health = system.health();
    verdict(health.ready, health)
}

fn verdict(is_good: bool, health: Health) -> Response {
    let status = if is_good { StatusCode::OK } else { StatusCode::SERVICE_UNAVAILABLE };
    let headers = [(CACHE_CONTROL, "no-store"), (X_CONTENT_TYPE_OPTIONS, "nosniff")];
    (status, headers, Json(health)).into_response()
}

async fn metrics(State(system): State<System>) -> Response {
    let text = metrics::Metrics::of(&system).to_string();
    ([(CONTENT_TYPE, metrics::CONTENT_TYPE), (CACHE_CONTROL, "no-store")], text).into_response()
}
