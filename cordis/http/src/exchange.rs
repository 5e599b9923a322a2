//! A request from its admission to its response, within the time that its owners allow.

use std::{panic::AssertUnwindSafe, pin::pin, sync::Arc, time::Duration};

use axum::{
    extract::Request,
    http::{StatusCode, Uri, header::RETRY_AFTER},
    response::{IntoResponse, Response},
};
use futures_util::FutureExt;

use crate::{
    path::Path,
    stream,
    table::{Table, Unavailable},
};

/// The extension of a response that switches protocols. The connection keeps the path from then on.
#[derive(Clone)]
pub(crate) struct Upgraded(pub(crate) Arc<Path>);

/// The path of a request for `uri`, once all that it needs is there.
pub(crate) async fn find(
    table: &Arc<Table>,
    uri: &Uri,
    grace: Duration,
) -> Result<Arc<Path>, Unavailable> {
    let lease = || table.lease(uri.path());
    let leases = match lease() {
        Ok(leases) => leases,
        // Boxed, so that every other request is spared its size.
        Err(Unavailable) => Box::pin(table.wait_for(lease)).await?,
    };
    Ok(Path::new(Arc::clone(table), leases, grace))
}

pub(crate) async fn run(path: Arc<Path>, request: Request) -> Response {
    let call = pin!(path.enter(request));
    let answer = call.map(|Ok(response)| respond(&path, response));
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
