//! Scopes: who owns an effect, and how services resolve there.

use std::{fmt, sync::Arc};

use crate::{
    activation::{Activation, budget},
    api::{
        component::{Component, ConfigOf},
        fiber::Fiber,
    },
    engine::{Engine, fiber::FiberCell, job::Config},
    model::{error::Result, failures::MountError, manifest::Manifest, overrides::Overrides},
};

/// A place to make effects. Each is undone, newest first, when the scope's owner leaves.
///
/// [`Ctx`](crate::Ctx), [`Root`](crate::Root) and [`Caller`](crate::Caller) all dereference to
/// one, so a helper that takes `&Scope` works with any of them. A clone is the same scope.
///
/// | To | Use |
/// |---|---|
/// | mount a child | [`mount`](Self::mount) |
/// | change what children see | [`isolate`](Self::isolate), [`isolate_shared`](Self::isolate_shared), [`instance`](Self::instance), [`intercept`](Self::intercept) |
/// | listen | [`on`](Self::on), [`on_async`](Self::on_async), [`on_bail`](Self::on_bail), [`on_serial`](Self::on_serial), [`on_waterfall`](Self::on_waterfall), [`listen`](Self::listen) |
/// | dispatch | [`emit`](Self::emit), [`emit_when_ready`](Self::emit_when_ready), [`parallel`](Self::parallel), [`bail`](Self::bail), [`serial`](Self::serial), [`waterfall`](Self::waterfall), [`within`](Self::within) |
/// | work in the background | [`spawn`](Self::spawn), [`spawn_blocking`](Self::spawn_blocking), [`with_grace`](Self::with_grace), [`timeout`](Self::timeout), [`interval`](Self::interval), [`throttle`](Self::throttle), [`debounce`](Self::debounce) |
/// | fail and recover | [`spawn_critical`](Self::spawn_critical), [`fail`](Self::fail), [`supervise`](Self::supervise) |
/// | wait | [`leaving`](Self::leaving), [`sleep`](Self::sleep), [`ticks`](Self::ticks) |
/// | hold a guard | [`keep`](Self::keep) |
///
/// A scope that is leaving or has left refuses new effects: `mount` returns an error, and the
/// others return an [`EffectHandle`](crate::EffectHandle) that is not live.
///
/// ```
/// use cordis::prelude::*;
///
/// struct Tick;
///
/// fn log_ticks(scope: &Scope) {
///     scope.on(|_: &Tick| println!("tick"));
/// }
///
/// #[component]
/// async fn clock(ctx: &Ctx<Self>) {
///     log_ticks(ctx); // until `clock` leaves
/// }
/// ```
#[derive(Clone)]
pub struct Scope {
    pub(crate) owner: Arc<Activation>,
    pub(crate) overrides: Overrides,
}

impl Scope {
    /// Mounts the component `C` as a child. It loads, after this call has returned, whenever the
    /// services it needs are there.
    pub fn mount<C: Component>(&self, config: C::Config) -> Result<Fiber<C>, MountError> {
        self.mount_erased(C::MANIFEST, ConfigOf::<C>(config).erase()).map(Fiber::new)
    }

    fn mount_erased(
        &self,
        manifest: &'static Manifest,
        config: Config,
    ) -> Result<Arc<FiberCell>, MountError> {
        let fiber = self.new_child(manifest, None);
        self.engine().apply(|state| state.mount(&fiber, &self.owner, config))?;
        Ok(fiber)
    }

    /// `entry` is its id in a config file. Without one it has its parent's.
    pub(crate) fn new_child(
        &self,
        manifest: &'static Manifest,
        entry: Option<&Arc<str>>,
    ) -> Arc<FiberCell> {
        let engine = Arc::clone(self.engine());
        let entry = entry.or(self.owner.fiber.entry());
        let place = self.owner.reserve_place();
        let fiber = FiberCell::new(engine, manifest, place, self.overrides.clone(), entry);
        let parent = &self.owner.fiber;
        fiber.adopt_policy(parent, self.overrides.policy_since(&parent.overrides));
        fiber
    }

    /// Whether the owner is leaving or has left.
    pub fn is_leaving(&self) -> bool {
        self.owner.is_leaving()
    }

    /// Waits until the owner starts to leave.
    ///
    /// Without a time limit no step of a body is cancelled, so one that may take long should watch this.
    /// An error that a body returns once it is leaving does not mark the fiber as failed.
    ///
    /// # Cancel safety
    ///
    /// It is cancel safe. Once the owner is leaving, every call returns at once.
    ///
    /// # Examples
    ///
    /// ```
    /// use cordis::prelude::*;
    /// # async fn connect() {}
    ///
    /// #[component]
    /// async fn client(ctx: &Ctx<Self>) -> Result<()> {
    ///     tokio::select! {
    ///         () = connect() => Ok(()),
    ///         () = ctx.leaving() => Err("gave up connecting".into()),
    ///     }
    /// }
    /// ```
    pub fn leaving(&self) -> impl Future<Output = ()> + Send + use<> {
        let signal = self.owner.listen_for_leaving();
        async move {
            budget::proceed().await;
            if let Some(signal) = signal {
                signal.await;
            }
        }
    }

    pub(crate) fn engine(&self) -> &Arc<Engine> {
        self.owner.engine()
    }
}

impl fmt::Debug for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Scope").field(&self.owner.fiber.name()).finish()
    }
}
