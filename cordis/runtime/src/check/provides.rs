//! Which values can be provided as a service.

use std::sync::Arc;

use crate::check::expects::ServiceAttribute;

/// A value that can be provided as the service `K`: an implementation of it, an `Arc` of one, a
/// boxed trait object, or what a `#[service(transparent)]` struct wraps.
///
/// `Form` only tells those cases apart, and is always inferred.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be provided as `{K}`",
    label = "expected an implementation of `{K}`, or an `Arc` of one",
    note = "implement the service's trait for `{Self}`"
)]
pub trait Provides<K: ?Sized, Form> {
    #[doc(hidden)]
    fn into_service(self) -> Arc<K>;
}

/// `T` is a `Self`. `#[service]` implements it for a trait object and each implementation of its trait.
pub trait Upcast<T> {
    /// The unsizing coercion, which generic code cannot ask for on stable Rust.
    fn upcast(value: Arc<T>) -> Arc<Self>;
}

#[diagnostic::do_not_recommend]
impl<T: ServiceAttribute> Upcast<T> for T {
    fn upcast(value: Arc<T>) -> Arc<T> {
        value
    }
}

/// [`Provides`] by value.
pub enum ByValue {}
/// [`Provides`] from an `Arc` of an implementation of a trait.
pub enum ArcOfValue {}
/// [`Provides`] from an `Arc` of the service itself, which works in generic code too.
pub enum ArcOfObject {}
/// [`Provides`] from a `Box<dyn Trait>`.
pub enum BoxOfObject {}

/// [`Provides`] from what a `#[service(transparent)]` struct wraps.
pub enum Wrapped {}

/// Implemented by `#[service(transparent)]`.
pub trait Wraps<T> {
    /// The struct around `inner`.
    fn wrap(inner: T) -> Self;
}

/// Implemented by `#[service]` for trait objects.
pub trait Object {}

#[diagnostic::do_not_recommend]
impl<T, K: Upcast<T> + ?Sized> Provides<K, ByValue> for T {
    fn into_service(self) -> Arc<K> {
        K::upcast(Arc::new(self))
    }
}

#[diagnostic::do_not_recommend]
impl<T, K: Object + Upcast<T> + ?Sized> Provides<K, ArcOfValue> for Arc<T> {
    fn into_service(self) -> Arc<K> {
        K::upcast(self)
    }
}

#[diagnostic::do_not_recommend]
impl<K: ?Sized> Provides<K, ArcOfObject> for Arc<K> {
    fn into_service(self) -> Arc<K> {
        self
    }
}

#[diagnostic::do_not_recommend]
impl<K: Object + ?Sized> Provides<K, BoxOfObject> for Box<K> {
    fn into_service(self) -> Arc<K> {
        self.into()
    }
}

#[diagnostic::do_not_recommend]
impl<T, K: Wraps<T>> Provides<K, Wrapped> for T {
    fn into_service(self) -> Arc<K> {
        Arc::new(K::wrap(self))
    }
}

/// Any type, under the name `This`. `impl Trait` may nest only in the bound of an associated type,
/// and that keeps `Form` out of the turbofish of `root.provide::<K>(value)`.
pub trait Value {
    /// Always `Self`.
    type This;
    /// Returns `self`.
    fn this(self) -> Self::This;
}

impl<T> Value for T {
    type This = T;

    fn this(self) -> T {
        self
    }
}
