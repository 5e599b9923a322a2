use std::{fmt, ops::Deref, sync::Arc};

use super::provide::Provided;
use crate::{Caller, Scope, ServiceKey};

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
pub struct Service<K: ServiceKey + ?Sized>(K::Client);

impl<K: ServiceKey + ?Sized> Service<K> {
    pub(crate) fn bind(provided: &Provided, scope: &Scope, declared: Option<K::Meta>) -> Self {
        Self::new(provided.value::<K>(), scope, declared.map(Arc::new))
    }

    fn new(value: Arc<K>, scope: &Scope, declared: Option<Arc<K::Meta>>) -> Self {
        let callers = K::TAKES_CALLER.then(|| {
            let key = K::KEY.type_id;
            let with_meta = Caller::new(scope.clone(), key, declared);
            Arc::new((with_meta, Caller::new(scope.clone(), key, None)))
        });
        Self(K::Client::wrap(Binding { value, callers }))
    }
}

/// The same service, with calls made on behalf of `scope`.
pub fn rebind<K: ServiceKey + ?Sized>(service: &Service<K>, scope: &Scope) -> Service<K> {
    let Binding { value, callers } = service.0.binding();
    let declared = callers.as_ref().and_then(|callers| callers.0.declared());
    Service::new(Arc::clone(value), scope, declared)
}

impl<K: ServiceKey + ?Sized> Deref for Service<K> {
    type Target = <K::Client as Client<K>>::Target;

    #[inline]
    fn deref(&self) -> &Self::Target {
        self.0.target()
    }
}

/// The provided value itself, for a function that takes `&dyn Store`.
impl<K: ServiceKey + ?Sized> AsRef<K> for Service<K> {
    #[inline]
    fn as_ref(&self) -> &K {
        self.0.binding().value()
    }
}

impl<K: ServiceKey + ?Sized> Clone for Service<K> {
    fn clone(&self) -> Self {
        let Binding { value, callers } = self.0.binding();
        Self(K::Client::wrap(Binding { value: Arc::clone(value), callers: callers.clone() }))
    }
}

impl<K: ServiceKey + ?Sized> fmt::Debug for Service<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Service<{}>", K::KEY)
    }
}

/// A provided value, and who is using it if its methods ask.
pub struct Binding<K: ServiceKey + ?Sized> {
    value: Arc<K>,
    callers: Option<Arc<Callers<K::Meta>>>,
}

/// One caller in both the forms that a method may take it in.
type Callers<M> = (Caller<M>, Caller);

impl<K: ServiceKey + ?Sized> Binding<K> {
    /// The provided value.
    #[inline]
    pub fn value(&self) -> &K {
        &self.value
    }

    /// The arguments for `&Caller<Meta>` and for `&Caller`.
    #[inline]
    pub fn callers(&self) -> &Callers<K::Meta> {
        self.callers.as_ref().expect("`#[service]` sets `TAKES_CALLER` when a method does")
    }
}

/// What a [`Service`] dereferences through. For a service with methods that take the caller,
/// `#[service]` generates a client that has the same methods without that parameter.
pub trait Client<K: ServiceKey + ?Sized>: Send + Sync + 'static {
    /// The type that method calls land on.
    type Target: ?Sized;
    /// Makes a client.
    fn wrap(binding: Binding<K>) -> Self;
    /// What it was made from.
    fn binding(&self) -> &Binding<K>;
    /// What method calls land on.
    fn target(&self) -> &Self::Target;
}

impl<K: ServiceKey + ?Sized> Client<K> for Binding<K> {
    type Target = K;

    fn wrap(binding: Self) -> Self {
        binding
    }

    #[inline]
    fn binding(&self) -> &Self {
        self
    }

    #[inline]
    fn target(&self) -> &K {
        &self.value
    }
}
