//! What providers and operators call.

use std::{fmt, sync::Arc, time::Duration};

use cordis::{Caller, Component, EffectHandle, Fiber, FiberName};
use cordis_macros::service;

use crate::{
    Backend, Brokered, NoProvider, Policy, RollError, pool::Pool, provider::BoxedService, roll,
    route::Route, table::Slot,
};

/// The service through which providers of `K` register. The component [`broker`](crate::broker)
/// provides it beside `K`.
///
/// As with any service, callers leave out the argument `caller`.
///
/// ```
/// use std::sync::Arc;
/// use cordis::{broker::{Backend, Broker, Policy, broker}, prelude::*};
///
/// #[service(broker)]
/// trait Clock {
///     fn hour(&self) -> Result<u8>;
/// }
///
/// impl Clock for u8 {
///     fn hour(&self) -> Result<u8> {
///         Ok(*self)
///     }
/// }
///
/// # #[tokio::main] async fn main() -> Result<()> {
/// let root = Root::new();
/// root.mount::<broker<dyn Clock>>(Policy::Weighted)?.settle().await?;
/// let clocks = root.get::<Broker<dyn Clock>>().ok_or("no broker")?;
/// clocks.register(Backend::new("lisbon").weight(3), Arc::new(9));
/// clocks.register(Backend::new("tokyo"), Arc::new(18));
/// assert_eq!(clocks.named("tokyo").hour()?, 18);
/// # Ok(()) }
/// ```
#[service]
pub struct Broker<K: Brokered + ?Sized> {
    pub(crate) pool: Pool<K>,
    /// What consumers get.
    pub(crate) stand_in: Arc<K>,
}

/// One backend of a broker, as it is now.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct BackendStatus {
    /// The name that it registered under.
    pub name: String,
    /// Its weight.
    pub weight: u32,
    /// Its calls that have not finished.
    pub in_flight: usize,
    /// The fiber that registered it.
    pub fiber: FiberName,
}

#[service]
impl<K: Brokered + ?Sized> Broker<K> {
    pub(crate) fn new(policy: Policy) -> Self {
        let pool = Pool::new(policy);
        let stand_in = K::stand_in(Route::new(&pool, None));
        Self { pool, stand_in }
    }

    /// Sends calls to `provider` until the caller starts to leave.
    ///
    /// The caller's calls in flight then finish before any effect that it made *earlier* is undone,
    /// so register last.
    pub fn register(&self, caller: &Caller, backend: Backend, provider: Arc<K>) -> EffectHandle {
        self.register_boxed(caller, backend, Box::new(provider))
    }

    pub(crate) fn register_boxed(
        &self,
        caller: &Caller,
        backend: Backend,
        provider: BoxedService<K>,
    ) -> EffectHandle {
        self.pool.register(caller, backend, provider)
    }

    /// The service as the provider of this name gives it, whatever the policy. It need not be there yet.
    pub fn named(&self, name: &str) -> Arc<K> {
        K::stand_in(Route::new(&self.pool, Some(name)))
    }

    /// Changes the weight of the providers of this name.
    pub fn set_weight(&self, name: &str, weight: u32) -> Result<(), NoProvider> {
        let has_name = |slot: &Slot<K>| slot.backend.name == name;
        if !self.pool.any(has_name) {
            return Err(NoProvider::of::<K>(Some(name)));
        }
        self.pool.lock().set_weight(has_name, weight);
        Ok(())
    }

    /// The providers that take calls, oldest first.
    pub fn backends(&self) -> Vec<BackendStatus> {
        self.pool.backends()
    }

    /// Replaces the provider `old` with a new `C`, and fails no call.
    ///
    /// It mounts `C` as a child of the caller, and waits until that is active. Over `duration`, calls
    /// move from the old to the new, under any policy. Then it disposes `old`, whose calls finish
    /// first. Both must [`register`](Self::register) in their own bodies.
    ///
    /// On an error, the new one is disposed and `old` has all its calls again. It is an error if the
    /// caller starts to leave before the move is complete.
    ///
    /// # Cancel safety
    ///
    /// Dropping this future fails no call, and leaves one of the two providers with all of them.
    /// Before the move is complete, that is `old`, as on an error, and another `roll` starts from
    /// the beginning. After it, that is the new one: `old` goes on leaving, and the new one stays a
    /// child of the caller, though its [`Fiber`] is not returned.
    pub async fn roll<C: Component>(
        &self,
        caller: &Caller,
        old: &Fiber<impl Sized>,
        config: C::Config,
        duration: Duration,
    ) -> Result<Fiber<C>, RollError> {
        roll::roll(&self.pool, caller, old.clone().erase(), config, duration).await
    }
}

impl<K: Brokered + ?Sized> fmt::Debug for Broker<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.backends()).finish()
    }
}
