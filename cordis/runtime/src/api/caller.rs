//! What a service method knows of who is calling.

use std::{any::TypeId, fmt, ops::Deref, sync::Arc};

use crate::{
    api::{fiber::Fiber, scope::Scope},
    model::state::{FiberId, FiberName},
};

/// The component that is calling a service method.
///
/// A method takes `caller: &Caller` after `self`, and the consumer leaves that argument out. It
/// dereferences to the consumer's [`Scope`], so an effect made through it is undone when the
/// *consumer* leaves. Unless the method is async, a snapshot shows a listener, task, guard or entry
/// that it made at the line of the consumer's call.
///
/// ```
/// use cordis::{Registry, prelude::*};
///
/// #[service]
/// #[derive(Default)]
/// struct Routes(Registry<&'static str, String>);
///
/// #[service]
/// impl Routes {
///     fn add(&self, caller: &Caller, path: &'static str, page: &str) {
///         self.0.insert(caller, path, page.to_owned());
///     }
/// }
///
/// #[component]
/// #[inject(routes: Routes)]
/// async fn about(ctx: &Ctx<Self>) {
///     ctx.routes().add("/about", "Made of plugins."); // gone when `about` leaves
/// }
/// ```
pub struct Caller<M = ()> {
    scope: Scope,
    key: TypeId,
    declared: Option<Arc<M>>,
}

impl<M> Caller<M> {
    pub(super) fn new(scope: Scope, key: TypeId, declared: Option<Arc<M>>) -> Self {
        Self { scope, key, declared }
    }

    pub(super) fn declared(&self) -> Option<Arc<M>> {
        self.declared.clone()
    }

    /// The calling fiber. It is named `root` when the host calls.
    pub fn fiber_name(&self) -> FiberName {
        self.scope.owner.fiber.name()
    }

    /// A handle to that fiber. `None` when the host calls.
    pub fn fiber(&self) -> Option<Fiber> {
        let cell = &self.scope.owner.fiber;
        (cell.id != FiberId::ROOT).then(|| Fiber::new(Arc::clone(cell)))
    }

    /// The `tracing` span in which that fiber logs, for code that the service runs on its behalf.
    pub fn span(&self) -> tracing::Span {
        self.scope.owner.fiber.span()
    }
}

impl<M: Metadata> Caller<M> {
    /// The metadata in force for this caller now.
    ///
    /// It starts from `M::default()`. Merged over that are the value in the consumer's `#[inject]`,
    /// then each [`intercept`](Scope::intercept) around the consumer, from the outermost inwards.
    pub fn meta(&self) -> M {
        let intercepts = self.scope.overrides.intercepts::<M>(self.key);
        let mut meta = M::default();
        for over in self.declared.iter().chain(intercepts.iter().rev()) {
            meta.merge(over);
        }
        meta
    }
}

impl<M> Deref for Caller<M> {
    type Target = Scope;

    fn deref(&self) -> &Scope {
        &self.scope
    }
}

impl<M> fmt::Debug for Caller<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Caller").field(&self.fiber_name()).finish()
    }
}

/// Settings that a context attaches to its uses of a service. See [`Scope::intercept`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a service's metadata",
    label = "not `Metadata`",
    note = "derive `Default` for `{Self}` and add `impl cordis::Metadata for {Self}`"
)]
pub trait Metadata: Default + Send + Sync + 'static {
    /// Lays `over` on top of `self`. Where the two disagree, `over` should win.
    fn merge(&mut self, over: &Self);
}

#[diagnostic::do_not_recommend]
impl Metadata for () {
    fn merge(&mut self, (): &()) {}
}
