//! The service through which components add to the server.

use std::{
    convert::Infallible,
    fmt,
    net::SocketAddr,
    ops::Bound,
    sync::{Arc, Mutex, PoisonError},
};

use axum::{Router, extract::Request, response::IntoResponse};
use cordis::{Caller, EffectHandle, Lease};
use cordis_macros::service;
use tower::{ServiceExt, util::BoxCloneSyncService};

use crate::{
    NestError, Next,
    prefix::{self, FALLBACK},
    slots::Slot,
    table::{Layer, Rank, Table},
};

/// The running server. [`server`](crate::server) provides it. For a second one, isolate it.
///
/// What a component adds goes when the component does. Its requests in flight finish before any of its
/// inverses runs, or are dropped after the [grace](crate::Settings::grace).
#[service]
pub struct Http {
    table: Arc<Table>,
    address: SocketAddr,
    /// Held from the look for a free key until that is filled.
    adding: Mutex<()>,
}

#[service]
impl Http {
    /// Serves `router` under `prefix`, which is a path with no parameters. Handlers log in the
    /// caller's span, and can extract `ConnectInfo<SocketAddr>`.
    ///
    /// The caller gets every path under the prefix, so it fails if another prefix is the same, lies
    /// under it or lies above it. The exception is `/`, which gets the paths under no other.
    pub fn nest(
        &self,
        caller: &Caller,
        prefix: &str,
        router: Router,
    ) -> Result<EffectHandle, NestError> {
        let prefix = prefix::normal(prefix)?;
        let router = if prefix == FALLBACK { router } else { Router::new().nest(prefix, router) };
        // This builds each route now, and not at each request.
        let router = router.with_state(());

        let _adding = self.adding.lock().unwrap_or_else(PoisonError::into_inner);
        match self.clash(prefix, &router) {
            None => Ok(self.table.routers.fill(caller, prefix.to_owned(), router.clone())),
            Some((other_prefix, other)) => Err(NestError::Clash {
                prefix: prefix.to_owned(),
                owner: caller.fiber_name(),
                other_prefix,
                other_owner: other.owner,
                other_location: other.owner_location(),
            }),
        }
    }

    /// Wraps every request of the server in a tower layer. For one router, use `Router::layer`.
    ///
    /// The lowest `order` is outermost, and equal ones go by the names of their components. While the
    /// caller is restarting or has failed, no request gets past its place.
    ///
    /// Requests do pass before it is added to this run of the server, and once its owner is disposed.
    /// So a component that must never be reached without it should inject a service of its owner.
    pub fn layer<L>(&self, caller: &Caller, order: i32, layer: L) -> EffectHandle
    where
        L: tower::Layer<Next>,
        L::Service: tower::Service<Request, Error = Infallible> + Clone + Send + Sync + 'static,
        <L::Service as tower::Service<Request>>::Response: IntoResponse + 'static,
        <L::Service as tower::Service<Request>>::Future: Send + 'static,
    {
        let layers = &self.table.layers;
        let _adding = self.adding.lock().unwrap_or_else(PoisonError::into_inner);
        let mut rank = Rank { order, component: caller.fiber_name().name, nth: 0 };
        while !layers.is_free_for(caller, &rank) {
            rank.nth += 1;
        }
        let service = layer.layer(Next::after(rank)).map_response(IntoResponse::into_response);
        layers.fill(caller, rank, Layer(BoxCloneSyncService::new(service)))
    }
}

impl Http {
    pub(crate) fn new(table: Arc<Table>, address: SocketAddr) -> Self {
        Self { table, address, adding: Mutex::default() }
    }

    /// Where it listens, with the port that it picked if it was given 0.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// A router that has some of the same paths, with its prefix.
    fn clash(&self, prefix: &str, router: &Router) -> Option<(String, Lease<Slot<Router>>)> {
        let routers = &self.table.routers;
        let mut rivals = Vec::new();
        if prefix == FALLBACK {
            rivals = routers.keys(Bound::Unbounded, |_| true);
            rivals.retain(|other| other == FALLBACK || prefix::has_route_at(router, other));
        } else {
            let below = format!("{prefix}/");
            rivals.extend(prefix::above(prefix).map(str::to_owned));
            rivals.extend(routers.keys(Bound::Included(&below), |other| other.starts_with(&below)));
            if routers.lease(FALLBACK).is_some_and(|it| prefix::has_route_at(&it.value, prefix)) {
                rivals.push(FALLBACK.to_owned());
            }
        }
        rivals.into_iter().find_map(|other| routers.lease(&other).map(|slot| (other, slot)))
    }
}

#[cfg(feature = "loader")]
impl cordis_loader::Expose for Http {
    fn field(&self, name: &str) -> Option<cordis_loader::Value> {
        match name {
            "host" => Some(self.address.ip().to_string().into()),
            "port" => Some(self.address.port().into()),
            _ => None,
        }
    }
}

// The macros see only the runtime from here.
#[cfg(feature = "loader")]
cordis_loader::__describe_service!(Http);

impl fmt::Debug for Http {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Http").field(&self.address).finish()
    }
}
