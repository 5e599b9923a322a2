//! Bounds that generated code puts on the user's types. Not part of the public API.
//!
//! They are outside `__private` only because the compiler prints their paths in its errors.

use crate::model::{
    error::{Error, Result},
    outcome::Never,
};

pub use crate::check::{
    provides::{ArcOfObject, ArcOfValue, BoxOfObject, ByValue, Wrapped},
    warnings::{Discarded, Event, Field, GenericService, NotAHandle},
};

/// The value of a `defer!`.
#[diagnostic::on_unimplemented(
    message = "the inverse in this `defer!` yields `{Self}`, which would be ignored",
    label = "expected `()`, or a `Result` whose error implements `std::error::Error`",
    note = "add `.await` if it is a future, or `()` if it is a function; end it with `;` to discard any other value"
)]
pub trait UnitOrResult {
    /// Whether the inverse succeeded.
    fn into_result(self) -> Result<()>;
}

#[diagnostic::do_not_recommend]
impl UnitOrResult for () {
    fn into_result(self) -> Result<()> {
        Ok(())
    }
}

#[diagnostic::do_not_recommend]
impl<T, E: Into<Error>> UnitOrResult for Result<T, E> {
    fn into_result(self) -> Result<()> {
        self.map(drop).map_err(E::into)
    }
}

#[diagnostic::do_not_recommend]
impl UnitOrResult for Never {
    fn into_result(self) -> Result<()> {
        self
    }
}

/// The error of a body.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be the error of a component or an effect",
    label = "not an error type",
    note = "an error must implement `std::error::Error` and be `Send + Sync`; `cordis::Result` takes any such error with `?`"
)]
pub trait ErrorType {
    /// Converts it.
    fn into_error(self) -> Error;
}

#[diagnostic::do_not_recommend]
impl<E: Into<Error>> ErrorType for E {
    fn into_error(self) -> Error {
        self.into()
    }
}

/// The value of a function `C` that declares no provision.
#[diagnostic::on_unimplemented(
    message = "`{C}` returns `{Self}` but does not declare what it provides",
    label = "this value would be thrown away",
    note = "add `#[provide(<service type>)]` to `{C}`, or return `()`"
)]
pub trait NoProvision<C>: Sized {
    /// Does nothing.
    fn check(self) {}
}

#[diagnostic::do_not_recommend]
impl<C> NoProvision<C> for () {}

/// The value of the `activate` of `C`.
#[diagnostic::on_unimplemented(
    message = "`{C}::activate` must return `()` or a `Result<()>`, not `{Self}`",
    label = "this value would be thrown away",
    note = "a struct provides itself; to provide another value, return it from an async fn component"
)]
pub trait NoValue<C>: Sized {
    /// Does nothing.
    fn check(self) {}
}

#[diagnostic::do_not_recommend]
impl<C> NoValue<C> for () {}

/// The type of a field of `C` that is neither injected nor the config.
#[diagnostic::on_unimplemented(
    message = "this field of `{C}` starts from `Default`, which `{Self}` does not implement",
    label = "no default value",
    note = "give it a first value with `#[init(..)]`, or mark it `#[inject]` or `#[config]`"
)]
pub trait DefaultField<C> {
    /// Its first value.
    fn initial() -> Self;
}

#[diagnostic::do_not_recommend]
impl<C, T: Default> DefaultField<C> for T {
    fn initial() -> Self {
        T::default()
    }
}

/// The config of an `app!` member `C` that is listed without one.
#[diagnostic::on_unimplemented(
    message = "`{C}` needs a config of type `{Self}`",
    label = "listed without a config",
    note = "write `{C} = <value>`"
)]
pub trait NoConfig<C> {
    /// `()`.
    fn unit() -> Self;
}

#[diagnostic::do_not_recommend]
impl<C> NoConfig<C> for () {
    fn unit() {}
}

/// The type of `C::activate`, which only an unlowered method makes anything but [`NoActivate`].
#[diagnostic::on_unimplemented(
    message = "`{C}::activate` would never run, because its `impl` block lacks `#[component]`",
    label = "this component has an `activate` method",
    note = "put `#[component]` on the `impl {C}` block too"
)]
pub trait InComponentImpl<C>: Sized {
    /// Does nothing.
    fn check(self) {}
}

/// See [`InComponentImpl`].
pub struct NoActivate;

#[diagnostic::do_not_recommend]
impl<C> InComponentImpl<C> for NoActivate {}

/// Implemented by `#[service]` beside `ServiceKey`. It has no supertraits, so checking it does not
/// look into the type's fields, which may be waiting for this very check.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a service",
    label = "not a service",
    note = "if `{Self}` is a component, inject what it provides, or put `#[provide(Self)]` on it",
    note = "otherwise put `#[service]` on the trait or struct, or wrap a type of another crate: `#[service(transparent)] struct Name(Type);`"
)]
pub trait ServiceAttribute {
    /// Something for the check to name.
    const IMPLEMENTED: bool = true;
    /// Fails to compile if the type is not [`ThreadSafe`]. That does look into its fields.
    const USABLE: bool = true;
}

/// The value in an `#[inject]` of `K`, or an `intercept` of it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not the metadata of `{K}`",
    label = "wrong type of metadata",
    note = "a service takes metadata only if it has `#[service(meta = Type)]`, and then of that type"
)]
pub trait MetadataOf<K: ?Sized, Meta> {
    /// Itself.
    fn into_meta(self) -> Meta;
}

#[diagnostic::do_not_recommend]
impl<K: ?Sized, Meta> MetadataOf<K, Meta> for Meta {
    fn into_meta(self) -> Meta {
        self
    }
}

/// A struct that is a service. The compiler's own error for `Send` and `Sync` names the field's type.
pub trait ThreadSafe {
    /// Something for the check to name.
    const IMPLEMENTED: bool = true;
}

impl<T: Send + Sync> ThreadSafe for T {}
