//! The host's side of a running system.

use std::{fmt, marker::PhantomData, ops::Deref, sync::Arc};

use tokio::runtime::Handle;

use crate::{
    activation::{budget, frame::Frame, machine::Machine},
    api::{
        component::{Component, ConfigOf, NoServices},
        ctx::Ctx,
        fiber::Fiber,
        lower::without_inverses,
        request::Request,
        scope::Scope,
        service::{Service, ServiceKey},
    },
    check::provides::{Provides, Value},
    engine::{Engine, shutdown::Shutdown},
    model::{
        error::Result,
        failures::{MountError, UnloadError},
        manifest::{Manifest, manifest, provision},
        overrides::Overrides,
        provided::{Provided, Provisions},
    },
    support::sync::Executor,
};

/// A running system of components. It dereferences to the outermost [`Scope`].
///
/// End it with [`shutdown`](Self::shutdown). Dropping it starts the same unloading, but nothing
/// waits for that. If the tokio runtime goes first, inverses cannot run: fibers become disposed,
/// their values and guards are dropped, and waiting requests end with [`UnloadError::Abandoned`].
///
/// ```
/// use cordis::prelude::*;
///
/// #[service]
/// struct Greeting(&'static str);
///
/// #[component]
/// #[inject(greeting: Greeting)]
/// async fn greeter(ctx: &Ctx<Self>) {
///     println!("{}", ctx.greeting().0);
/// }
///
/// #[tokio::main]
/// async fn main() -> Result<()> {
///     let root = Root::new();
///     let greeter = root.mount::<greeter>(())?;
///     assert_eq!(greeter.state(), State::Pending);
///
///     root.provide::<Greeting>(Greeting("hello"))?;
///     root.settle().await;
///     assert_eq!(greeter.state(), State::Active);
///
///     Ok(root.shutdown().await?)
/// }
/// ```
pub struct Root(Scope);

static ROOT: Manifest = manifest(["root", ""], module_path!(), "", &[], &[], &[]);

impl Root {
    /// Makes an empty system on the current tokio runtime.
    ///
    /// # Panics
    ///
    /// Outside a tokio runtime, as `tokio::spawn` does. Use [`with_runtime`](Self::with_runtime)
    /// there.
    #[track_caller]
    #[expect(clippy::new_without_default, reason = "a default should not need a runtime")]
    pub fn new() -> Self {
        Self::with_executor(Executor::current())
    }

    /// Makes an empty system whose components run on `runtime`.
    pub fn with_runtime(runtime: Handle) -> Self {
        Self::with_executor(Executor::on(runtime))
    }

    fn with_executor(executor: Executor) -> Self {
        Self(Scope { owner: Engine::start(executor, &ROOT), overrides: Overrides::default() })
    }

    /// Provides a ready-made value or a mock, at once. Dispose the fiber to withdraw it.
    ///
    /// `value` is an implementation of `K`, or an `Arc` of one: see [`Provides`].
    pub fn provide<K: ServiceKey + ?Sized>(
        &self,
        value: impl Value<This: Provides<K, impl Sized>>,
    ) -> Result<Fiber, MountError> {
        self.provide_in::<K>(self, value)
    }

    /// [`provide`](Self::provide) in the realm that `K` has in `scope`, whose owner it goes with.
    pub fn provide_in<K: ServiceKey + ?Sized>(
        &self,
        scope: &Scope,
        value: impl Value<This: Provides<K, impl Sized>>,
    ) -> Result<Fiber, MountError> {
        if !self.owns(scope) {
            return Err(MountError::ForeignScope);
        }
        let fiber = scope.new_child(ReadyMade::<K>::MANIFEST, None);
        let config = ConfigOf::<ReadyMade<K>>(value.this().into_service()).erase();
        // Its body is ours and never waits, so it need not queue.
        scope.engine().mount_and_start(&fiber, &scope.owner, config)?;
        Ok(Fiber::new(fiber))
    }

    /// The service `K`, if its provider is active.
    ///
    /// The host is not a dependent: the provider does not wait for this handle before it leaves.
    pub fn get<K: ServiceKey + ?Sized>(&self) -> Option<Service<K>> {
        self.get_in::<K>(self)
    }

    /// [`get`](Self::get) as seen from `scope`, with its realms and its interception.
    ///
    /// A scope of another root sees nothing.
    pub fn get_in<K: ServiceKey + ?Sized>(&self, scope: &Scope) -> Option<Service<K>> {
        if !self.owns(scope) {
            return None;
        }
        let key = K::KEY.type_id;
        let realm = scope.overrides.realm(key);
        let provided = scope.engine().lock().graph.lookup(key, &realm)?;
        Some(Service::bind(&provided, scope, None))
    }

    /// Waits until no fiber is loading or unloading, apart from [retries](crate::supervision) that begin
    /// meanwhile.
    ///
    /// Bodies and inverses that are due may run inside this call, up to their first wait, because
    /// waking another thread costs more than most of them do. There they see the caller's task-locals,
    /// and one that blocks holds up the caller. On a multi-thread runtime that is done only with code
    /// that has run before in this root, and has never blocked. [`ready`](Self::ready) and
    /// [`shutdown`](Self::shutdown) never do it.
    ///
    /// A body or an inverse would be waiting for itself, so there this logs an error and returns.
    /// So does a listener that one of them awaits.
    ///
    /// # Cancel safety
    ///
    /// It is cancel safe. Loading and unloading go on without it.
    pub async fn settle(&self) {
        budget::proceed().await;
        if !self.engine().help_until_settled().await && self.can_wait() {
            self.engine().settled_with_help().await;
        }
    }

    pub(crate) async fn wait_until_settled(&self) {
        if self.can_wait() { self.engine().settled().await } else { budget::proceed().await }
    }

    fn can_wait(&self) -> bool {
        let would_deadlock = self.engine().is_held_up_by_caller();
        if would_deadlock {
            tracing::error!(
                "a body or an inverse cannot wait for its root, which is waiting for it"
            );
        }
        !would_deadlock
    }

    /// A component can make a root of its own, and must get nothing undeclared through it.
    fn owns(&self, scope: &Scope) -> bool {
        Arc::ptr_eq(self.engine(), scope.engine())
    }

    /// Unloads everything, dependents before their providers. The root can then be used again.
    ///
    /// The error lists every inverse that failed meanwhile; the others have still run.
    pub fn shutdown(&self) -> Request<Result<(), UnloadError>> {
        Request::new(self.start_shutdown().finished())
    }

    pub(crate) fn start_shutdown(&self) -> Arc<Shutdown> {
        self.engine().apply(|state| state.shut_down(&self.owner))
    }
}

impl Drop for Root {
    fn drop(&mut self) {
        self.engine().apply(|state| state.shut_down_for_good(&self.owner));
    }
}

impl Deref for Root {
    type Target = Scope;

    fn deref(&self) -> &Scope {
        &self.0
    }
}

impl fmt::Debug for Root {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Root").finish_non_exhaustive()
    }
}

/// The component behind [`Root::provide`]. Its config is the value.
struct ReadyMade<K: ?Sized>(PhantomData<K>);

impl<K: ServiceKey + ?Sized> Component for ReadyMade<K> {
    type Config = Arc<K>;
    type View = NoServices;

    const MANIFEST: &'static Manifest = &manifest(
        ["root.provide", ""],
        module_path!(),
        "A value that the host provides.",
        &[],
        const { &[provision(K::KEY, K::KEY.declaration.name)] },
        &[],
    );

    fn run(_: Ctx<Self>, value: Arc<K>, frame: Frame<Provisions>) -> Machine {
        Box::pin(without_inverses(frame, || Ok(Provisions::new([Provided::erase(value)]))))
    }
}
