//! The routers and layers of one server, and which of them a request needs.

use std::{
    convert::Infallible,
    ops::Bound,
    sync::{Arc, PoisonError, RwLock},
    time::Duration,
};

use axum::{Router, extract::Request, response::Response};
use cordis::{Fiber, Lease, Scope, State};
use tokio::time::{Instant, sleep, sleep_until};
use tower::util::BoxCloneSyncService;

use crate::{
    Settings,
    prefix::{self, FALLBACK},
    slots::{Slot, Slots},
};

/// How often a waiting request looks whether its owner is still coming. It hears at once if one has.
const RECHECK: Duration = Duration::from_millis(100);

/// A layer, wrapped around [`Next`](crate::Next).
pub(crate) struct Layer(pub(crate) BoxCloneSyncService<Request, Response, Infallible>);

/// Outermost first. It does not depend on the order of loading, so a restart changes nothing.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank {
    pub(crate) order: i32,
    pub(crate) component: &'static str,
    /// Tells apart those that share the other two.
    pub(crate) nth: usize,
}

pub(crate) struct Table {
    pub(crate) routers: Slots<String, Router>,
    pub(crate) layers: Slots<Rank, Layer>,
    settings: RwLock<Arc<Settings>>,
    /// The server's.
    pub(crate) scope: Scope,
    server: Fiber,
    began: Instant,
}

/// What a request is to pass through. Without a router it ends in a 404.
#[derive(Default)]
pub(crate) struct Leases {
    pub(crate) layers: Vec<(Rank, Lease<Slot<Layer>>)>,
    pub(crate) router: Option<Lease<Slot<Router>>>,
}

/// Something that a request needs is not there, and may come.
pub(crate) struct Unavailable;

impl Table {
    pub(crate) fn new(scope: Scope, server: Fiber, settings: Settings) -> Self {
        Self {
            routers: Slots::new(server.clone(), String::clone),
            layers: Slots::new(server.clone(), |rank| format!("order {}", rank.order)),
            settings: RwLock::new(Arc::new(settings.bounded())),
            scope,
            server,
            began: Instant::now(),
        }
    }

    pub(crate) fn settings(&self) -> Arc<Settings> {
        Arc::clone(&self.settings.read().unwrap_or_else(PoisonError::into_inner))
    }

    pub(crate) fn set_settings(&self, settings: Settings) {
        *self.settings.write().unwrap_or_else(PoisonError::into_inner) =
            Arc::new(settings.bounded());
    }

    /// All or nothing. A request that waited with one lease in hand could hold up the very restart
    /// that it is waiting for.
    pub(crate) fn lease(&self, path: &str) -> Result<Leases, Unavailable> {
        let mut layers = Vec::new();
        for rank in self.layers.keys(Bound::Unbounded, |_| true) {
            match self.layers.lease(&rank) {
                Some(layer) => layers.push((rank, layer)),
                // It may be what checks passwords.
                None if self.layers.is_expected(&rank) => return Err(Unavailable),
                None => tracing::info!("requests no longer pass a layer of `{}`", rank.component),
            }
        }
        Ok(Leases { layers, router: self.lease_router(path)? })
    }

    pub(crate) fn lease_router(
        &self,
        path: &str,
    ) -> Result<Option<Lease<Slot<Router>>>, Unavailable> {
        if let Some(router) = prefix::above(path).find_map(|prefix| self.routers.lease(prefix)) {
            return Ok(Some(router));
        }
        if prefix::above(path).any(|prefix| self.routers.is_expected(prefix)) || self.is_starting()
        {
            return Err(Unavailable);
        }
        match self.routers.lease(FALLBACK) {
            None if self.routers.is_expected(FALLBACK) => Err(Unavailable),
            router => Ok(router),
        }
    }

    /// Calls `lease` again at each change, for as long as a request may wait.
    pub(crate) async fn wait_for<T>(
        &self,
        lease: impl Fn() -> Result<T, Unavailable>,
    ) -> Result<T, Unavailable> {
        let deadline = Instant::now() + self.settings().restart_wait;
        loop {
            let routers_changed = self.routers.changed();
            let layers_changed = self.layers.changed();
            let leases = lease();
            if leases.is_ok() || Instant::now() >= deadline {
                return leases;
            }
            tokio::select! {
                () = routers_changed => {}
                () = layers_changed => {}
                () = sleep(RECHECK) => {}
                () = sleep_until(deadline) => {}
                () = self.scope.leaving() => return Err(Unavailable),
            }
        }
    }

    /// Whether the server is so new that those who are loading may not have said what they serve.
    fn is_starting(&self) -> bool {
        self.began.elapsed() < self.settings().restart_wait
            && self
                .server
                .dependents()
                .iter()
                .any(|fiber| matches!(fiber.state(), State::Pending | State::Loading))
    }
}
