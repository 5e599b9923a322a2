//! Warnings that depend on a type, for mistakes that compile.
//!
//! Each is a deprecated inherent function that exists only if the mistake is there. Otherwise the call
//! lands on [`NoWarning`]. Stable Rust has no other way for a macro to warn.

use std::{marker::PhantomData, ops::Deref};

use futures_util::future::BoxFuture;

use crate::check::expects::ServiceAttribute;

/// What a probe finds when all is well.
#[expect(missing_docs, reason = "each does nothing")]
pub trait NoWarning {
    fn not_injected() {}

    fn not_constructed(&self) {}

    fn in_another_mode() {}
}

/// A field that starts from `Default`, and holds a `T`.
pub struct Field<T: ?Sized>(PhantomData<T>);

impl<T: ?Sized> NoWarning for Field<T> {}

impl<T: ServiceAttribute + ?Sized> Field<T> {
    /// Does nothing.
    #[deprecated = "this field holds a service, but gets a private default and not the provided one\n\
        help: write `#[inject] name: Service<..>`, or `#[init(Default::default())]` if that is meant"]
    pub fn not_injected() {}
}

/// The event `E` in a dispatch. `Arguments` is inferred.
pub struct Event<E, Arguments>(PhantomData<(E, Arguments)>);

impl<E, Arguments> Event<E, Arguments> {
    /// Names the type of an event without making one.
    pub fn of(_: fn() -> E) -> Self {
        Self(PhantomData)
    }
}

impl<E> NoWarning for Event<E, ()> {}

impl<E: Constructor<Arguments>, Arguments> Event<E, Arguments> {
    /// Does nothing.
    #[deprecated = "this is the constructor of an event, which no listener can hear\n\
        help: give it its fields, as in `Joined(name)`"]
    pub fn not_constructed(&self) {}
}

/// A function of `Arguments`.
pub trait Constructor<Arguments> {}

impl<F: Fn(A) -> E, A, E> Constructor<(A,)> for F {}
impl<F: Fn(A, B) -> E, A, B, E> Constructor<(A, B)> for F {}
impl<F: Fn(A, B, C) -> E, A, B, C, E> Constructor<(A, B, C)> for F {}
impl<F: Fn(A, B, C, D) -> E, A, B, C, D, E> Constructor<(A, B, C, D)> for F {}

/// A value that an inverse throws away. A future is never polled then.
pub struct Discarded<'a, T>(pub &'a T);

/// The same, if it is no future that `async fn` has made for a `#[service]`.
pub struct NotBoxed<T>(PhantomData<T>);

/// The same, if it is not `Unpin` as the handle of a task or a request is.
pub struct NotAHandle<T>(PhantomData<T>);

/// The same, if it is no future.
pub struct NotAFuture;

/// What an async method of a service returns.
pub trait Boxed {}

impl<T> Boxed for BoxFuture<'_, T> {}

impl<T: Boxed> Discarded<'_, T> {
    /// Does nothing.
    #[deprecated = "this future is thrown away, so the inverse never runs\nhelp: add `.await`"]
    pub fn future(&self) {}
}

impl<T: Unpin> NotBoxed<T> {
    /// Does nothing.
    pub fn future(&self) {}
}

impl<T: Future> NotAHandle<T> {
    /// Does nothing.
    #[deprecated = "this future is thrown away, so the inverse never runs\nhelp: add `.await`"]
    pub fn future(&self) {}
}

impl NotAFuture {
    /// Does nothing.
    pub fn future(&self) {}
}

impl<T> Deref for Discarded<'_, T> {
    type Target = NotBoxed<T>;

    fn deref(&self) -> &Self::Target {
        &NotBoxed(PhantomData)
    }
}

impl<T> Deref for NotBoxed<T> {
    type Target = NotAHandle<T>;

    fn deref(&self) -> &Self::Target {
        &NotAHandle(PhantomData)
    }
}

impl<T> Deref for NotAHandle<T> {
    type Target = NotAFuture;

    fn deref(&self) -> &Self::Target {
        &NotAFuture
    }
}

/// Chooses between no warning and one, by whether a member of an `app!` lacks a generic service.
pub struct GenericService<const IS_MISSING: bool>;

impl GenericService<false> {
    /// Does nothing.
    pub const fn missing() {}
}

impl GenericService<true> {
    /// Does nothing.
    #[deprecated = "this member injects a generic service that the app provides only with other arguments, \
        or in another realm\nhelp: add its provider, or write `extern <Service>` if it comes from outside"]
    pub const fn missing() {}
}
