//! The error type that takes any other.

use std::{
    error::Error as StdError,
    fmt::{self, Write as _},
    ops::Deref,
    sync::Arc,
};

use crate::model::{
    failures::{Inactive, MountError},
    unwind::{catch, discard},
};

/// A `Result` whose error defaults to [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Any error. `?` makes one from every `std::error::Error + Send + Sync`, and `.into()` from text.
///
/// It dereferences to the error inside, so `downcast_ref` and `source` work on it. `{:#}` and
/// `{:?}` print the chain of sources too. If printing the error inside panics, the text says so.
///
/// ```
/// fn port(text: &str) -> cordis::Result<u16> {
///     match text.parse()? {
///         0 => Err("the port must not be 0".into()),
///         port => Ok(port),
///     }
/// }
///
/// assert!(port("http").unwrap_err().is::<std::num::ParseIntError>());
/// assert_eq!(port("0").unwrap_err().to_string(), "the port must not be 0");
/// ```
#[derive(Clone)]
pub struct Error(
    /// `None` only while it is being dropped.
    Option<Arc<dyn StdError + Send + Sync>>,
);

// Errors are kept and dropped all over a teardown, which a destructor's panic must not cut short.
impl Drop for Error {
    fn drop(&mut self) {
        discard(self.0.take());
    }
}

impl Error {
    /// Converts to a type that implements `std::error::Error`, for `anyhow` and the like.
    ///
    /// `Error` cannot implement that trait and also convert from everything that does.
    pub fn into_std(self) -> Arc<dyn StdError + Send + Sync> {
        Arc::clone(self.inner())
    }

    fn inner(&self) -> &Arc<dyn StdError + Send + Sync> {
        self.0.as_ref().expect("it is taken only by the destructor")
    }

    /// Whether this only says that the context was leaving, which is no fault of anyone's.
    pub(crate) fn is_refusal(&self) -> bool {
        self.is::<Inactive>() || matches!(self.downcast_ref(), Some(MountError::Inactive))
    }
}

impl<E: Into<Box<dyn StdError + Send + Sync>>> From<E> for Error {
    fn from(error: E) -> Self {
        Self(Some(error.into().into()))
    }
}

impl Deref for Error {
    type Target = dyn StdError + Send + Sync;

    fn deref(&self) -> &Self::Target {
        &**self.inner()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if f.alternate() {
            return write_chain(f, &**self);
        }
        catch(|| self.inner().fmt(f)).unwrap_or_else(|_| f.write_str(UNPRINTABLE))
    }
}

// `main` prints its error with `Debug`, so this is for people too.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_chain(f, &**self)
    }
}

const UNPRINTABLE: &str = "(an error that could not be printed)";

/// A chain of sources can be a circle.
const MOST_SOURCES: usize = 64;

fn write_chain(f: &mut fmt::Formatter<'_>, error: &dyn StdError) -> fmt::Result {
    // Through a string, so that a failure of the error's own code is told from one of `f`.
    let mut text = String::new();
    let written = catch(|| {
        write!(text, "{error}")?;
        let sources = std::iter::successors(error.source(), |&error| error.source());
        sources.take(MOST_SOURCES).try_for_each(|source| write!(text, ": {source}"))
    });
    if !matches!(written, Ok(Ok(()))) {
        text.push_str(UNPRINTABLE);
    }
    f.write_str(&text)
}

/// What a listener, task or timer returns: `()` or [`Result<()>`].
#[diagnostic::on_unimplemented(
    message = "expected `()` or `cordis::Result<()>`, found `{Self}`",
    label = "this returns `{Self}`",
    note = "discard the value with `;`, or pass on an error with `?` and end with `Ok(())`",
    note = "to await, listen with `on_async`, or `spawn` a task that uses `sleep` or `ticks`"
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

/// `!`, the type of an endless loop, which stable Rust has no other way to name.
pub(crate) type Never = <fn() -> ! as sealed::Function>::Output;

mod sealed {
    pub trait Sealed {}
    impl Sealed for () {}
    impl Sealed for super::Result<()> {}
    impl Sealed for super::Never {}

    pub trait Function {
        type Output;
    }

    impl<T> Function for fn() -> T {
        type Output = T;
    }
}
