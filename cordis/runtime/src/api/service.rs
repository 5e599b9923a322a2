//! The trait that names a service, and the handle that a consumer holds.

use std::{any::Any, fmt, ops::Deref, panic::Location, sync::Arc};

use crate::{
    activation::asker::Asking,
    api::{
        caller::{Caller, Metadata},
        scope::Scope,
    },
    model::{key::Key, provided::Provided},
};

/// A type that names a service: `dyn Trait` or a struct. `#[service]` implements it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a service",
    label = "not a service",
    note = "if `{Self}` is a component, inject what it provides, or put `#[provide(Self)]` on it",
    note = "otherwise put `#[service]` on the trait or struct, or wrap a type of another crate: `#[service(transparent)] struct Name(Type);`"
)]
pub trait ServiceKey: Send + Sync + 'static {
    /// What interception attaches to uses of this service: `()` unless set by
    /// `#[service(meta = ..)]`.
    type Meta: Metadata;

    /// The service's identity and names.
    const KEY: &'static Key;

    #[doc(hidden)]
    type Methods: ?Sized;

    /// What calls on a handle land on: the value, or a client that fills in the caller.
    #[doc(hidden)]
    fn methods(service: &Service<Self>) -> &Self::Methods;

    #[doc(hidden)]
    const TAKES_CALLER: bool;
}

/// A consumer's handle to the service `K`. Call the service's methods on it directly.
///
/// Accessors lend one, and an `#[inject]` field holds one. Clone it to move it into a listener or
/// task. A clone keeps the value alive but not its provider running, so keep clones in things that
/// end with the component, such as [`Scope::spawn`] rather than `tokio::spawn`.
///
/// ```
/// use cordis::prelude::*;
///
/// #[service]
/// trait Log {
///     fn write(&self, line: &str);
/// }
///
/// struct Joined(String);
///
/// #[component]
/// #[inject(log: dyn Log)]
/// async fn doorman(ctx: &Ctx<Self>) {
///     let log: Service<dyn Log> = ctx.log().clone();
///     ctx.on(move |joined: &Joined| log.write(&joined.0));
/// }
/// ```
// No bound on `K`, and no field of an associated type: a future that holds a `Service<dyn Store>`
// must be `Send` for `dyn Store + 'any`, and that is no `ServiceKey`.
pub struct Service<K: ?Sized> {
    value: Arc<K>,
    /// Present if a method of `K` takes the caller.
    callers: Option<Arc<Callers>>,
}

/// One caller in both the forms that a method may take it in.
struct Callers {
    plain: Caller,
    with_meta: Box<dyn Any + Send + Sync>,
}

impl<K: ServiceKey + ?Sized> Service<K> {
    pub(crate) fn bind(provided: &Provided, scope: &Scope, declared: Option<K::Meta>) -> Self {
        Self::new(provided.value::<K>(), scope, declared.map(Arc::new))
    }

    fn new(value: Arc<K>, scope: &Scope, declared: Option<Arc<K::Meta>>) -> Self {
        let callers = K::TAKES_CALLER.then(|| {
            let key = K::KEY.type_id;
            let with_meta = Box::new(Caller::new(scope.clone(), key, declared));
            Arc::new(Callers { plain: Caller::new(scope.clone(), key, None), with_meta })
        });
        Self { value, callers }
    }
}

/// The same service, with calls made on behalf of `scope`.
pub fn rebind<K: ServiceKey + ?Sized>(service: &Service<K>, scope: &Scope) -> Service<K> {
    let declared = K::TAKES_CALLER.then(|| caller_with_meta(service).declared());
    Service::new(Arc::clone(&service.value), scope, declared.flatten())
}

const TAKES_CALLER: &str = "`#[service]` sets `TAKES_CALLER` when a method does";

/// The argument for a `&Caller` parameter.
#[inline]
pub fn caller<K: ?Sized>(service: &Service<K>) -> &Caller {
    &service.callers.as_ref().expect(TAKES_CALLER).plain
}

/// Held around a call that takes the caller, so that its effects show at the consumer's line.
#[inline]
#[track_caller]
pub fn asking<K: ?Sized>(service: &Service<K>) -> Asking {
    Asking::begin(&caller(service).owner, Location::caller())
}

/// The argument for a `&Caller<Meta>` parameter.
#[inline]
pub fn caller_with_meta<K: ServiceKey + ?Sized>(service: &Service<K>) -> &Caller<K::Meta> {
    service
        .callers
        .as_ref()
        .and_then(|callers| callers.with_meta.downcast_ref())
        .expect(TAKES_CALLER)
}

impl<K: ServiceKey + ?Sized> Deref for Service<K> {
    type Target = K::Methods;

    #[inline]
    fn deref(&self) -> &K::Methods {
        K::methods(self)
    }
}

/// The provided value itself, for a function that takes `&dyn Store`.
impl<K: ?Sized> AsRef<K> for Service<K> {
    #[inline]
    fn as_ref(&self) -> &K {
        &self.value
    }
}

impl<K: ?Sized> Clone for Service<K> {
    fn clone(&self) -> Self {
        Self { value: Arc::clone(&self.value), callers: self.callers.clone() }
    }
}

impl<K: ServiceKey + ?Sized> fmt::Debug for Service<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Service<{}>", K::KEY)
    }
}

/// The supertrait of a client: a trait that `#[service]` declares only to have a `dyn` type of its
/// own, whose inherent methods are the service's with the caller filled in.
pub trait Client<K: ?Sized>: Send + Sync {
    /// The handle behind the client. The optimiser sees through this call.
    fn __service(&self) -> &Service<K>;
}

impl<K: Send + Sync + ?Sized> Client<K> for Service<K> {
    #[inline]
    fn __service(&self) -> &Self {
        self
    }
}
