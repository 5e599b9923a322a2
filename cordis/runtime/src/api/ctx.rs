//! A component's typed context.

use std::{any::Any, fmt, ops::Deref, panic::Location, sync::Arc};

use crate::api::{
    component::{Component, ConfigOf, Injects, InjectsOptional, View},
    effect_handle::EffectHandle,
    fiber::Fiber,
    scope::Scope,
    service::Service,
    update::{OnUpdate, Update},
};

/// The context of one activation of the component `C`.
///
/// It has an accessor for each `#[inject]`, and it dereferences to [`Scope`], which has everything
/// that makes an effect: listeners, tasks, timers and children.
///
/// A clone is the same context. Once the activation is leaving, every clone refuses new effects.
///
/// ```
/// use cordis::prelude::*;
///
/// #[service]
/// struct Motd(String);
///
/// struct Joined;
///
/// #[component]
/// #[inject(motd: Motd)]
/// async fn welcome(ctx: &Ctx<Self>) {
///     let motd = ctx.motd().clone();
///     ctx.on(move |_: &Joined| println!("{}", motd.0));
/// }
/// ```
pub struct Ctx<C: Component>(pub(crate) C::View);

// A method added here would hide users' accessors of that name. Those on `Scope` cannot.
impl<C: Component> Ctx<C> {
    /// A required service, by type. For helpers, which cannot know the accessor's name.
    #[inline]
    pub fn get<K: ?Sized>(&self) -> &Service<K>
    where
        C: Injects<K>,
    {
        <C as Injects<K>>::read(&self.0)
    }

    /// An optional service, by type.
    #[inline]
    pub fn optional<K: ?Sized>(&self) -> Option<&Service<K>>
    where
        C: InjectsOptional<K>,
    {
        <C as InjectsOptional<K>>::read(&self.0)
    }

    /// This component's own fiber, through which it can update, restart or dispose itself.
    pub fn fiber(&self) -> Fiber<C> {
        Fiber::new(Arc::clone(&self.owner.fiber))
    }

    /// Offers config updates to `hook` instead of restarting for each.
    ///
    /// The hook hears the updates that arrive while the fiber is active, one at a time and in
    /// order. Whatever it answers, the next activation gets the new config. A hook that panics
    /// counts as [`Update::Restart`]. If there are several hooks, only the newest is asked.
    ///
    /// ```
    /// use std::sync::{Arc, atomic::{AtomicU32, Ordering}};
    /// use cordis::{Update, prelude::*};
    ///
    /// #[derive(Clone)]
    /// struct Settings { port: u16, limit: u32 }
    ///
    /// #[component]
    /// async fn server(ctx: &Ctx<Self>, config: Settings) {
    ///     let limit = Arc::new(AtomicU32::new(config.limit));
    ///     ctx.on_update(move |new| {
    ///         limit.store(new.limit, Ordering::Relaxed);
    ///         if new.port == config.port { Update::Applied } else { Update::Restart }
    ///     });
    /// }
    /// ```
    #[track_caller]
    pub fn on_update(
        &self,
        hook: impl Fn(&C::Config) -> Update + Send + Sync + 'static,
    ) -> EffectHandle {
        let erased = move |config: &dyn Any| match config.downcast_ref::<ConfigOf<C>>() {
            Some(config) => hook(&config.0),
            None => Update::Restart,
        };
        OnUpdate::install(self, Box::new(erased), Location::caller())
    }
}

/// The same services, for an `#[effect]` that runs in `scope`.
pub fn narrow<C: Component>(ctx: &Ctx<C>, scope: Scope) -> Ctx<C> {
    Ctx(ctx.0.rebind(scope))
}

impl<C: Component> Deref for Ctx<C> {
    type Target = C::View;

    #[inline]
    fn deref(&self) -> &C::View {
        &self.0
    }
}

impl<C: Component> Clone for Ctx<C> {
    fn clone(&self) -> Self {
        narrow(self, Scope::clone(self))
    }
}

impl<C: Component> fmt::Debug for Ctx<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Ctx").field(&self.owner.fiber.name()).finish()
    }
}
