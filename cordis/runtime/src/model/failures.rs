//! The typed errors of the runtime.

use std::{any::Any, error::Error as StdError, fmt, panic::Location, time::Duration};

use crate::model::{
    cause::{Cause, Cycle},
    error::{Error, Result},
    key::Key,
    overrides::Realm,
    state::FiberName,
    words,
};

/// The context is leaving or has left, so what was asked of it did not happen.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Inactive;

pub(super) const INACTIVE: &str = "the context is inactive: its owner is leaving or has left";

impl fmt::Display for Inactive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(INACTIVE)
    }
}

impl StdError for Inactive {}

/// The error with which a body leaves its fiber [pending](crate::State::Pending) instead of failed.
///
/// It is for waiting on something outside the system, where a body that awaited it would keep
/// [`Root::settle`](crate::Root::settle) waiting too. What the body did is undone, and it runs again
/// when the fiber is restarted or updated, or when one of its providers changes. A new provider
/// counts once the fibers above it are active. [`explain`](crate::Fiber::explain) gives the reason.
/// With a [restart policy](crate::supervision) it is retried too.
///
/// It counts inside another error as well, such as `anyhow`'s or a variant of your own.
///
/// ```
/// use cordis::{NotReady, prelude::*};
///
/// #[component]
/// async fn printer(plugged_in: bool) -> Result<()> {
///     if plugged_in { Ok(()) } else { Err(NotReady::new("it is not plugged in").into()) }
/// }
///
/// # #[tokio::main] async fn main() -> Result<()> {
/// let root = Root::new();
/// let fiber = root.mount::<printer>(false)?;
/// assert_eq!(fiber.settle().await?, State::Pending);
/// assert_eq!(fiber.explain().to_string(), "`printer` is not ready: it is not plugged in");
/// # Ok(()) }
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct NotReady(String);

impl NotReady {
    /// With what it is waiting for.
    pub fn new(reason: impl Into<String>) -> Self {
        Self(reason.into())
    }
}

impl fmt::Display for NotReady {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl StdError for NotReady {
    fn source(&self) -> Option<&(dyn StdError + 'static)> {
        Some(&NotReadyMark)
    }
}

/// A transparent wrapper hides the type of what it holds, but passes on its source. So this is how a
/// [`NotReady`] is found inside one.
#[derive(Debug)]
pub(super) struct NotReadyMark;

impl fmt::Display for NotReadyMark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("not ready")
    }
}

impl StdError for NotReadyMark {}

/// A load or a step of an unloading has passed its [time limit](crate::Supervision::load_timeout).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct TimedOut {
    /// The limit.
    pub limit: Duration,
    /// The statement that was waiting, or where the effect that did not end was made.
    pub location: &'static Location<'static>,
    pub(crate) overrun: Overrun,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Overrun {
    Load,
    /// A step of an unloading, which has been dropped.
    Step,
    /// One that cannot be dropped, such as blocking work.
    LeftRunning,
}

impl fmt::Display for TimedOut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { limit, location, overrun } = self;
        let step = format_args!("the step at {}:{}", location.file(), location.line());
        match overrun {
            Overrun::Load => write!(f, "the load took over {limit:?}, so {step} was dropped"),
            Overrun::Step => write!(f, "{step} took over {limit:?}, and was dropped"),
            Overrun::LeftRunning => write!(f, "{step} took over {limit:?}, and was left running"),
        }
    }
}

impl StdError for TimedOut {}

/// The error of a fiber whose [required](crate::Supervision::required) child has given up.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ChildFailed {
    /// The descendant at which the failure began.
    pub fiber: FiberName,
    /// What that failed with.
    pub error: Error,
}

impl ChildFailed {
    /// It keeps only the first failure, so that its size does not grow with the depth of the tree.
    pub(crate) fn new(child: FiberName, error: &Error) -> Self {
        let first = error.downcast_ref::<Self>().cloned();
        first.unwrap_or_else(|| Self { fiber: child, error: error.clone() })
    }
}

impl fmt::Display for ChildFailed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "it requires `{}`, which has given up: {:#}", self.fiber.name, self.error)
    }
}

impl StdError for ChildFailed {}

/// A panic that the runtime caught in a body, inverse, listener or task.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Panicked {
    /// The panic's message.
    pub message: String,
}

impl Panicked {
    pub(crate) fn new(payload: &(dyn Any + Send)) -> Self {
        let literal = payload.downcast_ref::<&str>().copied();
        let message = literal.or_else(|| payload.downcast_ref::<String>().map(String::as_str));
        Self { message: message.unwrap_or("(no message)").to_owned() }
    }
}

impl fmt::Display for Panicked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "panicked: {}", self.message)
    }
}

impl StdError for Panicked {}

/// Why a component was not mounted. Nothing has changed.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum MountError {
    /// The context is leaving or has left.
    Inactive,
    /// A service that the component provides already has a provider in that realm.
    #[non_exhaustive]
    AlreadyProvided {
        /// The component that was refused.
        component: &'static str,
        /// The contested service.
        service: &'static Key,
        /// The realm in which it is contested.
        realm: Realm,
        /// The provider that stays.
        holder: FiberName,
    },
    /// The component would make a fiber depend on its own descendant.
    ///
    /// Members of any other cycle are mounted and stay pending. These cannot: a pending parent
    /// has no children, so the cycle would vanish and come back for ever.
    Cycle(Cycle),
    /// The scope that was given to [`Root::provide_in`](crate::Root::provide_in) is of another root.
    ForeignScope,
}

impl fmt::Display for MountError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Inactive => Inactive.fmt(f),
            Self::AlreadyProvided { component, service, realm, holder } => {
                let service = service.to_string();
                let realm = realm.phrase();
                let holder = holder.to_string();
                words::display(f, |text| {
                    words::second_provider(text, component, &service, &realm, &holder);
                })
            }
            Self::Cycle(cycle) => cycle.fmt(f),
            Self::ForeignScope => f.write_str("the scope belongs to another root"),
        }
    }
}

impl StdError for MountError {}

/// Why waiting for a fiber did not end with it active or pending.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum FiberError {
    /// Its activation returned an error or panicked.
    #[non_exhaustive]
    Failed {
        /// The fiber that failed.
        fiber: FiberName,
        /// What it failed with.
        error: Error,
    },
    /// It has been disposed.
    Disposed,
    /// The fiber is waiting for the very code that awaited it. The request still stands.
    WaitsForItself,
}

impl fmt::Display for FiberError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Failed { fiber, error } => write!(f, "`{}` failed: {error:#}", fiber.name),
            Self::Disposed => f.write_str("the fiber has been disposed"),
            Self::WaitsForItself => f.write_str(WAITS_FOR_ITSELF),
        }
    }
}

impl StdError for FiberError {}

const WAITS_FOR_ITSELF: &str = "this would wait for ever, because the request cannot finish \
    before the code that awaits it does; make the request without `.await`";

/// What went wrong while waiting for a fiber, an effect or the root to unload.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum UnloadError {
    /// Everything has unloaded, but these inverses failed on the way.
    Failed(Vec<InverseFailure>),
    /// The deadline passed. Unloading goes on in the background.
    #[non_exhaustive]
    TimedOut {
        /// Who is holding it up, and where.
        stuck: Vec<Cause>,
        /// The inverses that have failed so far.
        failures: Vec<InverseFailure>,
    },
    /// Unloading is waiting for the very code that awaited it. The request still stands.
    WaitsForItself,
    /// The tokio runtime was shut down first, so inverses were dropped without running.
    Abandoned,
}

impl UnloadError {
    pub(crate) fn unless_empty(failures: Vec<InverseFailure>) -> Result<(), Self> {
        if failures.is_empty() { Ok(()) } else { Err(Self::Failed(failures)) }
    }

    /// The inverses that failed, in the order they ran.
    pub fn failures(&self) -> &[InverseFailure] {
        match self {
            Self::Failed(failures) | Self::TimedOut { failures, .. } => failures,
            Self::WaitsForItself | Self::Abandoned => &[],
        }
    }
}

impl fmt::Display for UnloadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Failed(_) => f.write_str("unloaded, but not cleanly")?,
            Self::TimedOut { stuck, .. } => {
                f.write_str("still unloading at the deadline")?;
                stuck.iter().try_for_each(|cause| write!(f, "\n  {cause}"))?;
            }
            Self::WaitsForItself => f.write_str(WAITS_FOR_ITSELF)?,
            Self::Abandoned => f.write_str("the tokio runtime was shut down before unloading")?,
        }
        self.failures().iter().try_for_each(|failure| write!(f, "\n  {failure}"))
    }
}

impl StdError for UnloadError {}

/// An inverse that returned an error, panicked or [timed out](TimedOut).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct InverseFailure {
    /// The fiber it belonged to.
    pub fiber: FiberName,
    /// Where the effect was made.
    pub location: &'static Location<'static>,
    /// What it failed with.
    pub error: Error,
}

impl fmt::Display for InverseFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { fiber, location, error } = self;
        let name = fiber.name;
        if error.is::<TimedOut>() {
            return write!(f, "`{name}` did not unload in time: {error}");
        }
        let file = location.file();
        let line = location.line();
        write!(f, "an inverse of `{name}` at {file}:{line} failed: {error:#}")
    }
}

impl StdError for InverseFailure {}
