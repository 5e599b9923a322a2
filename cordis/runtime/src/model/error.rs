//! The error type that takes any other.

use std::{
    any::TypeId,
    error::Error as StdError,
    fmt::{self, Write as _},
    mem::{self, ManuallyDrop},
    ops::Deref,
    sync::Arc,
};

use crate::model::{
    failures::{INACTIVE, Inactive, NotReady, NotReadyMark},
    unwind::{catch, discard},
};

/// A `Result` whose error defaults to [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Any error. `?` makes one from every `std::error::Error + Send + Sync`, and `.into()` from text.
///
/// It dereferences to the error inside, so `downcast_ref` and `source` work on it. `{:#}` and
/// `{:?}` print the chain of sources too. If printing the error inside panics, the text says so.
///
/// `?` also converts it to and from `anyhow::Error`. The error inside has its type again when it
/// comes out of `anyhow`.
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
    /// Converts to a type that implements `std::error::Error`, for other error libraries.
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
        // By its text, since a transparent wrapper hides its type.
        self.is::<Inactive>() || format!("{self:#}").ends_with(INACTIVE)
    }

    /// A plain [`NotReady`] if there is one inside, so that the rules can tell without user code.
    pub(crate) fn or_not_ready(self) -> Self {
        let is_inside = catch(|| sources(&*self).any(|source| source.is::<NotReadyMark>()));
        if matches!(is_inside, Ok(true)) && !self.is::<NotReady>() {
            return NotReady::new(format!("{self:#}")).into();
        }
        self
    }
}

impl<E: Into<Box<dyn StdError + Send + Sync>>> From<E> for Error {
    fn from(error: E) -> Self {
        let boxed = match into_anyhow(error) {
            // Its usual conversion would hide the type of the error inside.
            Ok(error) => error.reallocate_into_boxed_dyn_error_without_backtrace(),
            Err(error) => error.into(),
        };
        // One of ours may be on its way back.
        let shared = boxed.downcast::<Arc<dyn StdError + Send + Sync>>();
        Self(Some(shared.map_or_else(Arc::from, |shared| *shared)))
    }
}

impl From<Error> for anyhow::Error {
    fn from(error: Error) -> Self {
        Self::new(error.into_std())
    }
}

/// A downcast. `Any` would need `E: 'static`, and an error can be made from any `&str`.
#[expect(unsafe_code)]
fn into_anyhow<E>(error: E) -> Result<anyhow::Error, E> {
    if typeid::of::<E>() != TypeId::of::<anyhow::Error>() {
        return Err(error);
    }
    let error = ManuallyDrop::new(error);
    // SAFETY: the two types differ at most in lifetimes, and `anyhow::Error` has none, so they are the
    // same. The original is not dropped.
    Ok(unsafe { mem::transmute_copy::<E, anyhow::Error>(&error) })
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

fn sources(error: &dyn StdError) -> impl Iterator<Item = &(dyn StdError + 'static)> {
    std::iter::successors(error.source(), |&error| error.source()).take(MOST_SOURCES)
}

fn write_chain(f: &mut fmt::Formatter<'_>, error: &dyn StdError) -> fmt::Result {
    // Through a string, so that a failure of the error's own code is told from one of `f`.
    let mut text = String::new();
    let written = catch(|| {
        write!(text, "{error}")?;
        let mut sources = sources(error).filter(|source| !source.is::<NotReadyMark>());
        sources.try_for_each(|source| write!(text, ": {source}"))
    });
    if !matches!(written, Ok(Ok(()))) {
        text.push_str(UNPRINTABLE);
    }
    f.write_str(&text)
}
