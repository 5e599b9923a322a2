//! Prefixes: which are valid, which a path lies under, and which clash.

use std::convert::Infallible;

use axum::{
    Router,
    body::Body,
    extract::{MatchedPath, Request},
    response::Response,
};
use futures_util::FutureExt;
use tower::{ServiceExt, layer::layer_fn, service_fn};

use crate::NestError;

/// The prefix that gets whatever lies under no other.
pub(crate) const FALLBACK: &str = "/";

/// It bounds the lookups for one request.
const MOST_SEGMENTS: usize = 16;

/// Without a slash at its end.
pub(crate) fn normal(prefix: &str) -> Result<&str, NestError> {
    if prefix == FALLBACK {
        return Ok(prefix);
    }
    let normal = prefix.strip_suffix('/').unwrap_or(prefix);
    let segments = || normal.split('/').skip(1);
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "/-._~%!$&'()+,;=@:".contains(c);
    let rule = if !normal.starts_with('/') {
        "it must start with `/`"
    } else if normal.contains(['{', '*']) || segments().any(|it| it.starts_with(':')) {
        "it cannot have a parameter; put that in the router's own paths"
    } else if !normal.chars().all(is_plain) {
        "it must be a path with no query, and percent-encoded as in a request"
    } else if segments().any(|it| matches!(it, "" | "." | "..")) {
        "no segment may be empty, `.` or `..`"
    } else if segments().count() > MOST_SEGMENTS {
        "it may have up to 16 segments"
    } else {
        return Ok(normal);
    };
    Err(NestError::BadPrefix { prefix: prefix.to_owned(), rule })
}

/// `/a`, `/a/b` and `/a/b/c` for `/a/b/c`. The fallback is not among them.
pub(crate) fn above(path: &str) -> impl Iterator<Item = &str> {
    let ends = path.match_indices('/').map(|(at, _)| at).chain([path.len()]);
    ends.filter(|end| *end > 1).map(|end| &path[..end]).take(MOST_SEGMENTS)
}

pub(crate) fn is_under(path: &str, prefix: &str) -> bool {
    path.strip_prefix(prefix).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

/// Whether `router` has a route that is written as `prefix`, or as that and a parameter.
///
/// A router cannot be asked for its routes, so this tries it with the handlers taken out.
pub(crate) fn has_route_at(router: &Router, prefix: &str) -> bool {
    if !router.has_routes() {
        return false;
    }
    let tell_route = service_fn(async |request: Request| {
        let mut response = Response::new(Body::empty());
        if let Some(route) = request.extensions().get::<MatchedPath>() {
            response.extensions_mut().insert(route.clone());
        }
        Ok::<_, Infallible>(response)
    });
    let probe = router.clone().layer(layer_fn(move |_| tell_route));
    ["", "/", "/x"].iter().any(|rest| {
        let request = Request::get(format!("{prefix}{rest}")).body(Body::empty());
        let response = request.ok().and_then(|it| probe.clone().oneshot(it).now_or_never());
        let Some(Ok(response)) = response else { return false };
        response.extensions().get::<MatchedPath>().is_some_and(|it| is_under(it.as_str(), prefix))
    })
}
