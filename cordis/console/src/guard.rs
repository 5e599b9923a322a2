//! The one handler that the server has. The routes can be reached only through it.
//!
//! The token is a segment of the path, and no cookie: a browser sends its cookies to every port of a
//! host. The server has checked `Host` and `Origin` already.

use std::sync::Arc;

use axum::{
    Router,
    extract::Request,
    http::{HeaderName, HeaderValue, Method, StatusCode, Uri, header},
    response::{IntoResponse, Redirect, Response},
};
use tower::ServiceExt;

use crate::{problem::Problem, routes, state::Console, token::Token};

/// With Trusted Types and no policy, the browser refuses to parse any string as HTML.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

const HEADERS: [(HeaderName, &str); 6] = [
    (header::CONTENT_SECURITY_POLICY, POLICY),
    (header::CACHE_CONTROL, "no-store"),
    (header::REFERRER_POLICY, "no-referrer"),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (HeaderName::from_static("cross-origin-opener-policy"), "same-origin"),
    (HeaderName::from_static("cross-origin-resource-policy"), "same-origin"),
];

pub(crate) fn router(console: Arc<Console>) -> Router {
    let routes = routes::all().with_state(Arc::clone(&console));
    Router::new().fallback(async move |request: Request| {
        let mut response = guard(&console, routes, request).await;
        for (name, value) in HEADERS {
            response.headers_mut().insert(name, HeaderValue::from_static(value));
        }
        response
    })
}

async fn guard(console: &Console, routes: Router, mut request: Request) -> Response {
    let Some(path) = after_token(request.uri().path(), &console.token) else {
        let error = "this needs the console's token: open the address that the host has logged";
        return Problem::new(StatusCode::FORBIDDEN, error).into_response();
    };
    if !matches!(*request.method(), Method::GET | Method::HEAD) && !console.settings().edit {
        let error = "this console is read-only: set `edit: true` in its config";
        return Problem::new(StatusCode::FORBIDDEN, error).into_response();
    }
    if path.is_empty() {
        // The pages' links are all relative, so they need the slash.
        return Redirect::temporary(&format!("{}/", console.token)).into_response();
    }
    let query = request.uri().query().unwrap_or_default();
    let Ok(uri) = Uri::builder().path_and_query(format!("{path}?{query}")).build() else {
        return StatusCode::BAD_REQUEST.into_response();
    };
    *request.uri_mut() = uri;
    let Ok(response) = routes.oneshot(request).await;
    response
}

/// What comes before the token is a proxy's prefix.
fn after_token<'a>(path: &'a str, token: &Token) -> Option<&'a str> {
    /// Or one request could try a thousand guesses.
    const DEEPEST: usize = 8;
    let mut rest = path;
    for _ in 0..DEEPEST {
        rest = rest.strip_prefix('/')?;
        let (segment, after) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
        if token.is(segment) {
            return Some(after);
        }
        rest = after;
    }
    None
}
