//! The host's side of a running system.

use std::{fmt, marker::PhantomData, ops::Deref, panic::Location, sync::Arc, time::Duration};

use tokio::runtime::Handle;

use crate::{
    Changes, Component, Ctx, Explanation, Fiber, Frame, Manifest, MountError, Provides, Request,
    Scope, Service, ServiceKey, Snapshot, UnloadError, Unloaded,
    component::{Configured, NoServices},
    engine::{Engine, current, job::Job},
    fiber::cell::FiberCell,
    inspect::explain,
    lifecycle::Closing,
    lower::without_inverses,
    manifest::{manifest, provision},
    scope::owner::Owner,
    service::provide::{Provided, Provisions, Value},
    sync::Executor,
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

static ROOT: Manifest = manifest("root", module_path!(), "", &[], &[], &[]);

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
        let fiber = FiberCell::new(Engine::new(executor), &ROOT, <_>::default(), <_>::default());
        let owner = Owner::new(fiber, None);
        owner.fiber.engine.graph().root = Arc::downgrade(&owner);
        Self(Scope { owner, layers: <_>::default() })
    }

    /// Provides a ready-made value or a mock, at once. Dispose the fiber to withdraw it.
    ///
    /// `value` is an implementation of `K`, or an `Arc` of one: see [`Provides`].
    #[track_caller]
    pub fn provide<K: ServiceKey + ?Sized>(
        &self,
        value: impl Value<This: Provides<K, impl Sized>>,
    ) -> Result<Fiber, MountError> {
        self.provide_in::<K>(self, value)
    }

    /// [`provide`](Self::provide) in the realm that `K` has in `scope`, whose owner it goes with.
    #[track_caller]
    pub fn provide_in<K: ServiceKey + ?Sized>(
        &self,
        scope: &Scope,
        value: impl Value<This: Provides<K, impl Sized>>,
    ) -> Result<Fiber, MountError> {
        let (at, fiber) = (Location::caller(), scope.new_child(ReadyMade::<K>::MANIFEST));
        let launch = Arc::new(Configured::<ReadyMade<K>>(value.this().into_service()));
        let begin = scope.engine().apply(|graph| {
            graph.insert(&scope.owner, &fiber, launch, at)?;
            graph.advance();
            Ok(graph.jobs.pop_back_if(
                |job| matches!(job, Job::Begin { owner, .. } if owner.fiber.id == fiber.id),
            ))
        })?;
        // Its body is ours and never waits, so it need not queue.
        if let Some(begin) = begin {
            begin.run();
        }
        Ok(Fiber::new(fiber))
    }

    /// The service `K`, if its provider is active.
    ///
    /// The host is not a dependent: the provider does not wait for this handle before it leaves.
    pub fn get<K: ServiceKey + ?Sized>(&self) -> Option<Service<K>> {
        self.get_in::<K>(self)
    }

    /// [`get`](Self::get) as seen from `scope`, with its realms and its interception.
    pub fn get_in<K: ServiceKey + ?Sized>(&self, scope: &Scope) -> Option<Service<K>> {
        let key = K::KEY.type_id;
        let provided = scope.engine().graph().lookup(key, &scope.layers.realm(key))?;
        Some(Service::bind(&provided, scope, None))
    }

    /// Waits until no fiber is loading or unloading.
    ///
    /// Bodies and inverses that are due may run inside this call, up to their first wait. They must
    /// not await it themselves, since they would be waiting for themselves.
    pub async fn settle(&self) {
        self.engine().settle().await;
    }

    /// Waits like [`settle`](Self::settle), and then fails unless every fiber is active.
    ///
    /// The error says why, for each that is pending or has failed. Call it after mounting an app,
    /// whose own fiber is active as soon as its members are mounted.
    pub async fn ready(&self) -> Result<(), Explanation> {
        self.settle().await;
        let explanation = Explanation::of_inactive(self.engine());
        if explanation.causes.is_empty() { Ok(()) } else { Err(explanation) }
    }

    /// The fibers, their edges and their live effects, as they are now.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot::of(&self.owner)
    }

    /// Every change of state from now on, in order.
    pub fn changes(&self) -> Changes {
        Changes::of(self.engine())
    }

    /// Unloads everything, dependents before their providers. The root can then be used again.
    ///
    /// The error lists every inverse that failed meanwhile; the others have still run.
    pub fn shutdown(&self) -> Request<Result<(), UnloadError>> {
        Request::new(self.close().1)
    }

    /// [`shutdown`](Self::shutdown), but stops waiting after `limit` and names who is stuck.
    pub fn shutdown_within(&self, limit: Duration) -> Request<Result<(), UnloadError>> {
        let _tokio = self.engine().executor.enter();
        let ((closing, closed), root) = (self.close(), Arc::clone(&self.owner));
        let closed = tokio::time::timeout(limit, closed);
        Request::new(async move {
            closed.await.unwrap_or_else(|_| {
                let failures = closing.failures.lock().clone();
                Err(UnloadError::TimedOut { stuck: explain::stuck(&root), failures })
            })
        })
    }

    fn close(&self) -> (Arc<Closing>, impl Future<Output = Result<(), UnloadError>> + use<>) {
        let closing = self.engine().apply(|graph| graph.close(&self.owner));
        let done = closing.done.lock().listen();
        (Arc::clone(&closing), async move {
            if closing.outcome.get().is_none() {
                if current::is_under(&closing.root) {
                    return Err(UnloadError::WaitsForItself);
                }
                done.await;
            }
            closing.outcome.get().cloned().unwrap_or(Err(UnloadError::Abandoned))
        })
    }
}

impl Drop for Root {
    fn drop(&mut self) {
        self.engine().apply(|graph| {
            graph.seal();
            graph.close(&self.owner)
        });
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
        "root.provide",
        module_path!(),
        "A value that the host provides.",
        &[],
        const { &[provision(K::KEY, K::KEY.declaration.name)] },
        &[],
    );

    fn run(
        _: Ctx<Self>,
        value: Arc<K>,
        frame: Frame<Provisions>,
    ) -> impl Future<Output = Unloaded> + Send + 'static {
        without_inverses(frame, || Ok(Provisions::new([Provided::erase(value)])))
    }
}
