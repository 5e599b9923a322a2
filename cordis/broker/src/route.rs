//! The value that consumers get. `#[service(broker)]` implements the trait for it.

use std::{error::Error, fmt, sync::Arc};

use cordis::{ServiceKey, inspect::Key};

use crate::{pool::Pool, provider::Chosen};

/// A service that can have a broker. `#[service(broker)]` implements it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot have a broker",
    label = "not a brokered service",
    note = "write `#[service(broker)]` on the trait"
)]
pub trait Brokered: ServiceKey {
    #[doc(hidden)]
    fn stand_in(route: Route<Self>) -> Arc<Self>;
}

/// A call that a broker had nobody to give to.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct NoProvider {
    /// The service.
    pub service: &'static Key,
    /// The provider that was asked for, if any was.
    pub name: Option<String>,
}

impl NoProvider {
    pub(crate) fn of<K: ServiceKey + ?Sized>(name: Option<impl Into<String>>) -> Self {
        Self { service: K::KEY, name: name.map(Into::into) }
    }
}

impl fmt::Display for NoProvider {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the broker of `{}` has no provider", self.service)?;
        if let Some(name) = &self.name {
            write!(f, " named `{name}`")?;
        }
        Ok(())
    }
}

impl Error for NoProvider {}

/// A way to the providers.
pub struct Route<K: ?Sized> {
    pool: Pool<K>,
    target: Option<String>,
}

impl<K: ?Sized> Route<K> {
    pub(crate) fn new(pool: &Pool<K>, target: Option<&str>) -> Self {
        Self { pool: pool.clone(), target: target.map(str::to_owned) }
    }
}

impl<K: ServiceKey + ?Sized> fmt::Debug for Route<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the broker of {}", K::KEY)
    }
}

/// The provider for one call.
pub fn pick<K: ServiceKey + ?Sized>(route: &Route<K>) -> Result<Chosen<K>, NoProvider> {
    route.pool.choose(route.target.as_deref()).map_err(NoProvider::of::<K>)
}

/// The result of a call that found no provider.
pub fn refuse<T, E: BrokeredError>(error: NoProvider) -> Result<T, E> {
    Err(E::carry(error))
}

/// The error of a brokered method.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot say that a brokered call found no provider",
    label = "this method's error type",
    note = "implement `From<cordis::broker::NoProvider>` for `{Self}`, or return `cordis::Result<_>`"
)]
pub trait BrokeredError {
    /// Converts it.
    fn carry(error: NoProvider) -> Self;
}

#[diagnostic::do_not_recommend]
impl<E: From<NoProvider>> BrokeredError for E {
    fn carry(error: NoProvider) -> Self {
        error.into()
    }
}
