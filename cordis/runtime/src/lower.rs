//! Conversions that the code generated for a body needs.

use std::sync::Arc;

use crate::{
    Component, Ctx, Error, Frame, Key, Result, Scope, ServiceKey, Unloaded,
    effect::{frame, inverses::NoInverse},
    error::Never,
    service::{
        handle::Binding,
        key::{Declaration, key},
        provide::{Provisions, Upcast},
    },
};

/// What a body returned. The inherent method wins over [`NotAResult`] when it is a `Result`.
pub struct Returned<T>(pub T);

impl<T, E> Returned<Result<T, E>> {
    /// Converts the error type.
    pub fn into_result(self) -> Result<T>
    where
        E: IntoError,
    {
        self.0.map_err(E::into_error)
    }
}

/// Treats any other return value as success.
pub trait NotAResult<T> {
    /// Wraps it in `Ok`.
    fn into_result(self) -> Result<T>;
}

impl<T> NotAResult<T> for Returned<T> {
    fn into_result(self) -> Result<T> {
        Ok(self.0)
    }
}

/// `Into<Error>`, under a name whose error can explain itself.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be used as an error here",
    label = "not an error type",
    note = "implement `std::error::Error` for `{Self}` and make it `Send + Sync`, or use `cordis::Error`"
)]
pub trait IntoError {
    /// Converts it.
    fn into_error(self) -> Error;
}

#[diagnostic::do_not_recommend]
impl<E: Into<Error>> IntoError for E {
    fn into_error(self) -> Error {
        self.into()
    }
}

/// The value of a component that declares no provision.
#[diagnostic::on_unimplemented(
    message = "this component returns `{Self}` but does not declare what it provides",
    label = "the value would be thrown away",
    note = "name the service with `#[provide(..)]`, or return `()`"
)]
pub trait NoProvision: Sized {
    /// An empty list.
    fn none(self) -> Provisions {
        Provisions::default()
    }
}

#[diagnostic::do_not_recommend]
impl NoProvision for () {}

/// The value of a `defer!`.
#[diagnostic::on_unimplemented(
    message = "the inverse in this `defer!` yields `{Self}`, which would be ignored",
    label = "expected `()` or a `Result`",
    note = "add `.await` if it is a future, or end it with `;` to discard the value"
)]
pub trait Undone {
    /// Whether the inverse succeeded.
    fn into_result(self) -> Result<()>;
}

#[diagnostic::do_not_recommend]
impl Undone for () {
    fn into_result(self) -> Result<()> {
        Ok(())
    }
}

#[diagnostic::do_not_recommend]
impl<T, E: Into<Error>> Undone for Result<T, E> {
    fn into_result(self) -> Result<()> {
        self.map(drop).map_err(E::into)
    }
}

#[diagnostic::do_not_recommend]
impl Undone for Never {
    fn into_result(self) -> Result<()> {
        self
    }
}

/// What `Self::activate` is when a struct component has no inherent method of that name.
pub struct NoActivate;

/// Supplies [`NoActivate`].
pub trait ActivateProbe {
    /// Hidden by an inherent `activate`.
    #[expect(non_upper_case_globals, reason = "it must have the method's name")]
    const activate: NoActivate = NoActivate;
}

impl<T> ActivateProbe for T {}

/// Fails for a struct component `C` whose `activate` was not lowered by `#[component]`.
#[diagnostic::on_unimplemented(
    message = "`{C}::activate` would never run, because its `impl` block lacks `#[component]`",
    label = "this component has an `activate` method",
    note = "put `#[component]` on the `impl {C}` block too"
)]
pub trait Lowered<C>: Sized {
    /// Does nothing.
    fn check(self) {}
}

#[diagnostic::do_not_recommend]
impl<C> Lowered<C> for NoActivate {}

/// The config of an `app!` member `C` that is listed without one.
#[diagnostic::on_unimplemented(
    message = "`{C}` needs a config of type `{Self}`",
    label = "listed without a config",
    note = "write `{C} = <a {Self}>`"
)]
pub trait NoConfig<C> {
    /// `()`.
    fn unit() -> Self;
}

#[diagnostic::do_not_recommend]
impl<C> NoConfig<C> for () {
    fn unit() {}
}

/// `<Checked<{ check }> as Then<K>>::Type` is `K`, or the compiler's error type if the check does not
/// compile. Nothing more is reported about a type that is in error, however often it is used.
pub struct Checked<const CHECK: bool>;

/// See [`Checked`].
pub trait Then<K: ?Sized> {
    /// `K`.
    type Type: ?Sized;
}

impl<const CHECK: bool, K: ?Sized> Then<K> for Checked<CHECK> {
    type Type = K;
}

/// A value of any type, for code that is only there to be type-checked.
pub fn placeholder<T>() -> T {
    unreachable!("generated code calls this only under `if false` or beside a compile error")
}

/// The value of an `activate`.
#[diagnostic::on_unimplemented(
    message = "`activate` must return `()` or a `Result<()>`, not `{Self}`",
    label = "the value would be thrown away",
    note = "a struct component provides itself; to provide another value, write the component as an async fn"
)]
pub trait NothingReturned: Sized {
    /// Does nothing.
    fn check(self) {}
}

#[diagnostic::do_not_recommend]
impl NothingReturned for () {}

/// The type of a field that is neither injected nor the config.
#[diagnostic::on_unimplemented(
    message = "this field of a component starts from `Default`, which `{Self}` does not implement",
    label = "no default value",
    note = "implement `Default`, mark the field `#[inject]` or `#[config]`, or build the struct in a `#[component] async fn`"
)]
pub trait FieldDefault {
    /// Its first value.
    fn initial() -> Self;
}

#[diagnostic::do_not_recommend]
impl<T: Default> FieldDefault for T {
    fn initial() -> Self {
        T::default()
    }
}

/// A service that the struct component `C` is.
#[diagnostic::on_unimplemented(
    message = "`{C}` declares that it provides `{Self}`, but is not one",
    label = "not implemented by `{C}`",
    note = "a struct component provides itself (`Self`) or traits that it implements; to provide another value, return it from an async fn component"
)]
pub trait ProvidedBy<C> {
    /// The component as that service.
    fn share(component: &Arc<C>) -> Arc<Self>;
}

#[diagnostic::do_not_recommend]
impl<C, K: Upcast<C> + ?Sized> ProvidedBy<C> for K {
    fn share(component: &Arc<C>) -> Arc<Self> {
        K::upcast(Arc::clone(component))
    }
}

/// The body of a struct component that has no `activate`. An inherent method hides it.
pub trait NoActivateMethod: Component {
    /// Provides, and nothing else.
    fn __activate(
        &self,
        _: &Ctx<Self>,
        frame: Frame<Provisions>,
        provisions: Provisions,
    ) -> impl Future<Output = Unloaded> + Send {
        without_inverses(frame, || Ok(provisions))
    }
}

impl<C: Component> NoActivateMethod for C {}

/// The state machine of an `app!`.
pub fn run_app<C: Component>(
    ctx: Ctx<C>,
    frame: Frame<Provisions>,
    mount: impl FnOnce(&Scope) -> Result<()> + Send + 'static,
) -> impl Future<Output = Unloaded> + Send + 'static {
    without_inverses(frame, move || mount(&ctx).map(|()| Provisions::default()))
}

/// The state machine of a body that neither waits nor defers.
pub(crate) async fn without_inverses(
    frame: Frame<Provisions>,
    body: impl FnOnce() -> Result<Provisions> + Send,
) -> Unloaded {
    let mut none = frame::inverses::<_, NoInverse, 0>(&frame);
    frame.load(async { body() }).await.unload(&mut none).await
}

/// Says that a struct service has no `#[service] impl`. An inherent constant hides it.
pub trait NoCallerMethods {
    /// `false`.
    const __TAKES_CALLER: bool = false;
}

impl<T> NoCallerMethods for T {}

/// A service that nothing provides, for a second `Injects` impl.
pub enum NoService {}

impl ServiceKey for NoService {
    type Meta = ();
    type Client = Binding<Self>;

    const KEY: &'static Key = &key::<Self>(Declaration {
        name: "NoService",
        short_name: "",
        module: module_path!(),
        version: None,
        generic: false,
        provider: None,
    });
    const TAKES_CALLER: bool = false;
}
