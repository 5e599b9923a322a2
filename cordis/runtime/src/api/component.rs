//! The traits that `#[component]` implements.

use std::{
    any::{Any, TypeId},
    ops::Deref,
    sync::Arc,
};

use crate::{
    activation::{Activation, frame::Frame, machine::Machine},
    api::{
        ctx::Ctx,
        scope::Scope,
        service::{Service, ServiceKey},
    },
    engine::job::{AnyConfig, Config},
    model::{
        error::Result,
        manifest::Manifest,
        provided::{Provided, Provisions},
    },
};

/// Something that can be mounted. `#[component]` and `app!` implement it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a component",
    label = "not a component",
    note = "put `#[component]` on `{Self}`",
    note = "a generic component is one only for arguments that meet its bounds"
)]
pub trait Component: Sized + 'static {
    /// What it is mounted with: `()` unless it takes a config. Each activation gets a clone.
    type Config: Clone + Send + Sync + 'static;

    /// What it declares.
    const MANIFEST: &'static Manifest;

    #[doc(hidden)]
    type View: View;

    #[doc(hidden)]
    fn run(ctx: Ctx<Self>, config: Self::Config, frame: Frame<Provisions>) -> Machine;

    #[doc(hidden)]
    const IMPLEMENTED: bool = true;

    /// `None` if the config does not implement `PartialEq`.
    #[doc(hidden)]
    fn __is_same_config(_: &Self::Config, _: &Self::Config) -> Option<bool> {
        (TypeId::of::<Self::Config>() == TypeId::of::<()>()).then_some(true)
    }
}

/// A component that requires the service `K`. Helpers use it to state what they need.
///
/// ```
/// use cordis::prelude::*;
///
/// #[service]
/// trait Clock {
///     fn hour(&self) -> u8;
/// }
///
/// fn is_night(ctx: &Ctx<impl Injects<dyn Clock>>) -> bool {
///     ctx.get::<dyn Clock>().hour() < 6
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "component `{Self}` uses `{K}` without declaring it",
    label = "undeclared dependency",
    note = "add `#[inject(<name>: {K})]` to `{Self}`",
    note = "if it is declared as an `Option`, read it with `ctx.optional()` instead"
)]
pub trait Injects<K: ?Sized>: Component {
    #[doc(hidden)]
    fn read(_: &Self::View) -> &Service<K> {
        unreachable!("only the impl for `NoService` leaves this out")
    }
}

/// A component that declares `Option<K>`: the counterpart of [`Injects`] for [`Ctx::optional`].
#[diagnostic::on_unimplemented(
    message = "component `{Self}` uses `{K}` as an optional dependency without declaring it so",
    label = "undeclared optional dependency",
    note = "add `#[inject(<name>: Option<{K}>)]` to `{Self}`"
)]
pub trait InjectsOptional<K: ?Sized>: Component {
    #[doc(hidden)]
    fn read(_: &Self::View) -> Option<&Service<K>> {
        None
    }
}

/// The committed view as a struct: one field and one accessor for each dependency.
pub trait View: Deref<Target = Scope> + Send + Sync + Sized + 'static {
    /// Makes the view of a new activation.
    fn bind(scope: Scope, services: Committed<'_>) -> Self;
    /// Makes a view of the same services for another scope.
    fn rebind(&self, scope: Scope) -> Self;
}

/// The view of a component with no dependencies.
pub struct NoServices(Scope);

impl Deref for NoServices {
    type Target = Scope;

    fn deref(&self) -> &Scope {
        &self.0
    }
}

impl View for NoServices {
    fn bind(scope: Scope, _: Committed<'_>) -> Self {
        Self(scope)
    }

    fn rebind(&self, scope: Scope) -> Self {
        Self(scope)
    }
}

/// The values that an activation committed to, in the order of its manifest.
#[derive(Clone, Copy)]
pub struct Committed<'a>(&'a [Option<Provided>]);

impl Committed<'_> {
    /// The handle for a required dependency.
    pub fn required<K: ServiceKey + ?Sized>(
        self,
        index: usize,
        scope: &Scope,
        declared: Option<K::Meta>,
    ) -> Service<K> {
        self.optional(index, scope, declared).expect("L-Begin waits for required services")
    }

    /// The handle for an optional dependency.
    pub fn optional<K: ServiceKey + ?Sized>(
        self,
        index: usize,
        scope: &Scope,
        declared: Option<K::Meta>,
    ) -> Option<Service<K>> {
        Some(Service::bind(self.0[index].as_ref()?, scope, declared))
    }
}

/// The config of the component `C`.
pub(crate) struct ConfigOf<C: Component>(pub(crate) C::Config);

impl<C: Component> ConfigOf<C> {
    pub(crate) fn erase(self) -> Config {
        if TypeId::of::<C::Config>() != TypeId::of::<()>() {
            return Config::Shared(Arc::new(self));
        }
        Config::Unit(|activation, view| {
            let unit = (&() as &dyn Any).downcast_ref().expect("the config is `()`");
            Ok(start::<C>(activation, view, unit))
        })
    }
}

impl<C: Component> AnyConfig for ConfigOf<C> {
    fn start(&self, activation: &Arc<Activation>, view: &[Option<Provided>]) -> Result<Machine> {
        Ok(start::<C>(activation, view, &self.0))
    }

    fn is_same(&self, other: &dyn AnyConfig) -> Option<bool> {
        let other = (other as &dyn Any).downcast_ref::<Self>()?;
        C::__is_same_config(&self.0, &other.0)
    }
}

fn start<C: Component>(
    activation: &Arc<Activation>,
    view: &[Option<Provided>],
    config: &C::Config,
) -> Machine {
    let overrides = activation.fiber.overrides.clone();
    let scope = Scope { owner: Arc::clone(activation), overrides };
    let ctx = Ctx(C::View::bind(scope, Committed(view)));
    C::run(ctx, config.clone(), Frame::new())
}
