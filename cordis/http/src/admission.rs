//! What is checked before any component sees a request.

use std::{
    net::IpAddr,
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    task::{Context, Poll, ready},
    time::Duration,
};

use axum::{
    BoxError,
    body::{Body, Bytes},
    extract::{DefaultBodyLimit, Request},
    http::{
        HeaderMap, StatusCode,
        header::{CONNECTION, HOST, ORIGIN},
    },
    response::{IntoResponse, Response},
};
use http_body::{Body as _, Frame, SizeHint};
use http_body_util::Limited;
use hyper::body::Incoming;
use tokio::time::{Sleep, sleep};

use crate::Settings;

/// The response to a request that is not let in.
pub(crate) fn refusal(request: &Request<Incoming>, settings: &Settings) -> Option<Response> {
    let headers = request.headers();
    // No browser leaves it out, and some health checks do.
    let host = headers.get(HOST).map(|host| host.to_str().unwrap_or_default());
    let (status, text) = if host.is_some_and(|host| !allows_host(host, settings)) {
        (StatusCode::FORBIDDEN, "this `Host` is not in the server's `allowed_hosts`\n")
    } else if !allows_origin(headers, host, settings) {
        (StatusCode::FORBIDDEN, "this `Origin` is not in the server's `allowed_origins`\n")
    } else if request.body().size_hint().lower() > settings.max_body_bytes as u64 {
        (StatusCode::PAYLOAD_TOO_LARGE, "the body is over the server's `max_body_bytes`\n")
    } else {
        return None;
    };
    Some((status, text).into_response())
}

/// Any page can point a name of its own at 127.0.0.1, and is then same-origin with this server.
fn allows_host(host: &str, settings: &Settings) -> bool {
    let name = match host.strip_prefix('[') {
        Some(bracketed) => bracketed.split_once(']').map_or(host, |(address, _)| address),
        None => host.split_once(':').map_or(host, |(name, _)| name),
    };
    if name.eq_ignore_ascii_case("localhost") || name.parse::<IpAddr>().is_ok() {
        return true;
    }
    match &settings.allowed_hosts {
        Some(allowed) => is_listed(name, allowed) || is_listed(host, allowed),
        None => !settings.host.to_canonical().is_loopback(),
    }
}

fn allows_origin(headers: &HeaderMap, host: Option<&str>, settings: &Settings) -> bool {
    let Some(origin) = headers.get(ORIGIN) else { return true };
    let origin = origin.to_str().unwrap_or_default();
    let authority = origin.split_once("://").map(|(_, authority)| authority);
    authority.zip(host).is_some_and(|(authority, host)| authority.eq_ignore_ascii_case(host))
        // A proxy may have changed the host. A page cannot set this header.
        || headers.get("sec-fetch-site").is_some_and(|site| site == "same-origin")
        || is_listed(origin, &settings.allowed_origins)
}

fn is_listed(name: &str, allowed: &[String]) -> bool {
    allowed.iter().any(|it| it == "*" || it.trim_end_matches('/').eq_ignore_ascii_case(name))
}

/// Tells whether a request's body came too slowly.
#[derive(Default)]
pub(crate) struct Lateness(Option<Arc<AtomicBool>>);

impl Lateness {
    /// An extractor reports any error in a body as a 400.
    pub(crate) fn correct(&self, response: Response) -> Response {
        let is_late = self.0.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed));
        if !is_late || response.status() != StatusCode::BAD_REQUEST {
            return response;
        }
        let text = "the body took longer than the server's `body_timeout`\n";
        (StatusCode::REQUEST_TIMEOUT, [(CONNECTION, "close")], text).into_response()
    }
}

/// Puts the limits of size and time on the body.
pub(crate) fn limit(request: Request<Incoming>, settings: &Settings) -> (Request, Lateness) {
    if request.body().is_end_stream() {
        return (request.map(|_| Body::empty()), Lateness::default());
    }
    let is_late = Arc::new(AtomicBool::new(false));
    let mut request = request.map(|body| {
        let is_late = Arc::clone(&is_late);
        let timed = Timed { body, limit: settings.body_timeout, timer: None, is_late };
        Body::new(Limited::new(timed, settings.max_body_bytes))
    });
    // Or axum's own 2 MB would override a larger limit. A router can still set a smaller one.
    DefaultBodyLimit::disable().apply(&mut request);
    (request, Lateness(Some(is_late)))
}

/// A body that fails unless all of it comes within `limit` of the first wait for it.
struct Timed {
    body: Incoming,
    limit: Duration,
    timer: Option<Pin<Box<Sleep>>>,
    is_late: Arc<AtomicBool>,
}

impl http_body::Body for Timed {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, BoxError>>> {
        if let Poll::Ready(frame) = Pin::new(&mut self.body).poll_frame(cx) {
            return Poll::Ready(frame.map(|frame| frame.map_err(BoxError::from)));
        }
        let limit = self.limit;
        ready!(self.timer.get_or_insert_with(|| Box::pin(sleep(limit))).as_mut().poll(cx));
        self.is_late.store(true, Ordering::Relaxed);
        Poll::Ready(Some(Err("the body took too long".into())))
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
