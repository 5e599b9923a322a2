//! One request's way through the layers to a router. While it lasts, none of their owners has left.

use std::{
    convert::Infallible,
    fmt,
    sync::{Arc, OnceLock, Weak},
    task::{Context, Poll},
    time::Duration,
};

use axum::{
    extract::Request,
    http::{StatusCode, Uri},
    response::{IntoResponse, Response},
    routing::future::RouteFuture,
};
use cordis::Lease;
use futures_util::{
    FutureExt,
    future::{BoxFuture, Either, ok, select_all},
};
use tokio::time::{Instant, sleep_until};
use tower::{Service, ServiceExt};
use tracing::{Instrument, Span, instrument::Instrumented};

use crate::{
    exchange,
    table::{Leases, Rank, Table, Unavailable},
};

pub(crate) struct Path {
    table: Arc<Table>,
    leases: Leases,
    grace: Duration,
    /// When one of the owners was first seen to be leaving.
    left: OnceLock<Instant>,
}

/// The extension by which [`Next`] finds the path. It is weak, since a layer may keep a request.
#[derive(Clone)]
struct Passing {
    path: Weak<Path>,
    /// What the router was chosen by.
    uri: Uri,
}

/// Not an async block: each of those that a request passes would hold another copy of it.
pub(crate) type Call =
    Instrumented<Either<RouteFuture<Infallible>, BoxFuture<'static, Result<Response, Infallible>>>>;

impl Path {
    pub(crate) fn new(table: Arc<Table>, leases: Leases, grace: Duration) -> Arc<Self> {
        Arc::new(Self { table, leases, grace, left: OnceLock::new() })
    }

    pub(crate) fn enter(self: &Arc<Self>, mut request: Request) -> Call {
        if !self.leases.layers.is_empty() {
            let passing = Passing { path: Arc::downgrade(self), uri: request.uri().clone() };
            request.extensions_mut().insert(passing);
        }
        self.call(0, request)
    }

    /// Calls the layer with this index, or after the last the router.
    fn call(&self, index: usize, request: Request) -> Call {
        if let Some((_, layer)) = self.leases.layers.get(index) {
            let called = layer.value.0.clone().oneshot(request).boxed();
            Either::Right(called).instrument(layer.span.clone())
        } else if let Some(router) = &self.leases.router {
            // A router is always ready, and runs no handler before its future is polled.
            Either::Left(router.value.clone().call(request)).instrument(router.span.clone())
        } else {
            let not_found = ok(StatusCode::NOT_FOUND.into_response()).boxed();
            Either::Right(not_found).instrument(Span::none())
        }
    }

    /// That of the innermost owner.
    pub(crate) fn span(&self) -> Span {
        let of_router = self.leases.router.as_ref().map(|router| &router.span);
        let of_layer = self.leases.layers.last().map(|(_, layer)| &layer.span);
        of_router.or(of_layer).cloned().unwrap_or_else(Span::none)
    }

    /// Waits until one of the owners, or the server, begins to leave.
    pub(crate) async fn leaving(&self) {
        let mut signals = vec![self.table.scope.leaving().boxed()];
        signals.extend(self.leases.router.iter().map(|router| Lease::leaving(router).boxed()));
        signals.extend(self.leases.layers.iter().map(|(_, layer)| Lease::leaving(layer).boxed()));
        select_all(signals).await;
    }

    /// Waits until `patience` has passed since then, or the grace if that is shorter.
    pub(crate) async fn leaving_for(&self, patience: Duration) {
        self.leaving().await;
        let left = *self.left.get_or_init(Instant::now);
        sleep_until(left + patience.min(self.grace)).await;
    }

    /// Waits until the request has to be dropped.
    pub(crate) async fn overdue(&self) {
        self.leaving_for(self.grace).await;
    }

    /// For a request that the layers have given another path.
    async fn reroute(&self, request: Request) -> Response {
        let uri = request.uri().clone();
        let router = tokio::select! {
            biased;
            router = self.table.wait_for(|| self.table.lease_router(uri.path())) => router,
            // What it waits for may be waiting for the leases that it holds.
            () = self.leaving() => Err(Unavailable),
        };
        match router {
            Ok(router) => {
                let leases = Leases { layers: Vec::new(), router };
                exchange::run(Self::new(Arc::clone(&self.table), leases, self.grace), request).await
            }
            // The router that it had is leaving, and may well be the one that it still needs.
            Err(Unavailable) if self.leases.router.as_ref().is_some_and(Lease::is_leaving) => {
                let Ok(response) = self.call(self.leases.layers.len(), request).await;
                if response.status() == StatusCode::NOT_FOUND {
                    exchange::unavailable()
                } else {
                    response
                }
            }
            Err(Unavailable) => exchange::unavailable(),
        }
    }
}

/// What a layer of [`Http::layer`](crate::Http::layer) wraps: the layers after it, and the routers.
///
/// The request that it is given must have the extensions of the one that the layer got.
#[derive(Clone)]
pub struct Next(Rank);

impl Next {
    pub(crate) fn after(rank: Rank) -> Self {
        Self(rank)
    }

    async fn pass(self, request: Request) -> Response {
        let passing = request.extensions().get::<Passing>();
        let Some((path, uri)) = passing.and_then(|it| Some((it.path.upgrade()?, &it.uri))) else {
            tracing::error!("a layer passed on a request that lacks its extensions, or has ended");
            return StatusCode::INTERNAL_SERVER_ERROR.into_response();
        };
        let layers = &path.leases.layers;
        let index = layers.partition_point(|(rank, _)| *rank <= self.0);
        if index == layers.len() && uri.path() != request.uri().path() {
            return path.reroute(request).await;
        }
        let Ok(response) = path.call(index, request).await;
        response
    }
}

impl<B> Service<Request<B>> for Next
where
    B: http_body::Body<Data = axum::body::Bytes> + Send + 'static,
    B::Error: Into<axum::BoxError>,
{
    type Response = Response;
    type Error = Infallible;
    type Future = BoxFuture<'static, Result<Response, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<B>) -> Self::Future {
        self.clone().pass(request.map(axum::body::Body::new)).map(Ok).boxed()
    }
}

impl fmt::Debug for Next {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Next").finish_non_exhaustive()
    }
}
