//! What background work may return.

use crate::model::error::{Error, Result};

/// What a listener, task or timer returns: `()` or [`Result<()>`].
#[diagnostic::on_unimplemented(
    message = "expected `()` or `cordis::Result<()>`, found `{Self}`",
    label = "this returns `{Self}`",
    note = "to await, listen with `on_async`, or `spawn` a task that uses `sleep` or `ticks`",
    note = "discard any other value with `;`, or pass on an error with `?` and end with `Ok(())`",
    note = "for a `Result` of another error type, write `Ok(work()?)`, or `async move {{ Ok(work().await?) }}`",
    note = "a task whose error should fail its component goes to `spawn_critical`, which takes any error type"
)]
pub trait Outcome: sealed::Sealed + 'static {
    #[doc(hidden)]
    fn into_result(self) -> Result<()>;
}

#[diagnostic::do_not_recommend]
impl Outcome for () {
    fn into_result(self) -> Result<()> {
        Ok(())
    }
}

// One error type only, so that `Ok(())` in a closure needs no annotation.
#[diagnostic::do_not_recommend]
impl Outcome for Result<()> {
    fn into_result(self) -> Result<()> {
        self
    }
}

#[doc(hidden)]
#[diagnostic::do_not_recommend]
impl Outcome for Never {
    fn into_result(self) -> Result<()> {
        self
    }
}

/// What a [critical task](crate::Scope::spawn_critical) returns: `()`, or a `Result<(), E>` of any error.
#[diagnostic::on_unimplemented(
    message = "expected `()` or a `Result<(), E>`, found `{Self}`",
    label = "this returns `{Self}`",
    note = "`E` can be any error that is `Send + Sync`, or `anyhow::Error`; discard a value with `;`"
)]
pub trait AnyOutcome: sealed::SealedAny + 'static {
    #[doc(hidden)]
    fn into_result(self) -> Result<()>;
}

#[diagnostic::do_not_recommend]
impl AnyOutcome for () {
    fn into_result(self) -> Result<()> {
        Ok(())
    }
}

#[diagnostic::do_not_recommend]
impl<E: Into<Error> + 'static> AnyOutcome for Result<(), E> {
    fn into_result(self) -> Result<()> {
        self.map_err(E::into)
    }
}

#[doc(hidden)]
#[diagnostic::do_not_recommend]
impl AnyOutcome for Never {
    fn into_result(self) -> Result<()> {
        self
    }
}

/// `!`, the type of an endless loop, which stable Rust has no other way to name.
pub(crate) type Never = <fn() -> ! as sealed::Function>::Output;

mod sealed {
    pub trait Sealed {}
    impl Sealed for () {}
    impl Sealed for super::Result<()> {}
    impl Sealed for super::Never {}

    pub trait SealedAny {}
    impl SealedAny for () {}
    impl<E> SealedAny for Result<(), E> {}
    impl SealedAny for super::Never {}

    pub trait Function {
        type Output;
    }

    impl<T> Function for fn() -> T {
        type Output = T;
    }
}
