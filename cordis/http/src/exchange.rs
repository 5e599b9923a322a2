//! A request from its admission to its response, within the time that its owners allow.

use std::{panic::AssertUnwindSafe, sync::Arc};

use axum::{
    extract::Request,
    http::{StatusCode, header::RETRY_AFTER},
    response::{IntoResponse, Response},
};
use futures_util::FutureExt;

use crate::{
    Settings,
    path::Path,
    stream,
    table::{Table, Unavailable},
};

/// The extension of a response that switches protocols. The connection keeps the path from then on.
#[derive(Clone)]
pub(crate) struct Upgraded(pub(crate) Arc<Path>);

pub(crate) async fn serve(table: Arc<Table>, settings: &Settings, request: Request) -> Response {
    let leases = match table.lease(request.uri().path()) {
        Ok(leases) => leases,
        Err(Unavailable) => {
            let uri = request.uri().clone();
            // Boxed, so that every other request is spared its size.
            match Box::pin(table.wait_for(|| table.lease(uri.path()))).await {
                Ok(leases) => leases,
                Err(Unavailable) => return unavailable(),
            }
        }
    };
    run(Path::new(table, leases, settings.grace), request).await
}

pub(crate) async fn run(path: Arc<Path>, request: Request) -> Response {
    let answer = async { respond(&path, path.enter(request).await) };
    // A request that is answered at once never polls the second, and so pays nothing for it.
    tokio::select! {
        biased;
        answered = AssertUnwindSafe(answer).catch_unwind() => answered.unwrap_or_else(|_| {
            path.span().in_scope(|| tracing::error!("a handler panicked, and its request got a 500"));
            StatusCode::INTERNAL_SERVER_ERROR.into_response()
        }),
        () = async { Box::pin(path.overdue()).await } => {
            path.span().in_scope(|| tracing::warn!("a request outlasted the grace, and was dropped"));
            unavailable()
        }
    }
}

/// Hands the path on to whatever outlasts the handler.
fn respond(path: &Arc<Path>, mut response: Response) -> Response {
    if response.status() != StatusCode::SWITCHING_PROTOCOLS {
        return stream::detach(response, path);
    }
    // One that was rerouted has the path of its router already.
    response.extensions_mut().get_or_insert_with(|| Upgraded(Arc::clone(path)));
    response
}

pub(crate) fn unavailable() -> Response {
    let text = "this is not available just now\n";
    (StatusCode::SERVICE_UNAVAILABLE, [(RETRY_AFTER, "1")], text).into_response()
}
