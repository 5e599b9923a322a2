//! The facts that a report is made of, and their wording.

use std::{fmt, panic::Location, time::Duration};

use crate::model::{
    error::Error, failures::NotReady, key::Key, manifest::Injection, overrides::Realm,
    state::FiberName, words,
};

/// One fact about one fiber.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Cause {
    /// The fiber.
    pub fiber: FiberName,
    /// The fact.
    pub reason: Reason,
}

/// What a fiber is doing or waiting for.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Reason {
    /// It is running.
    Active,
    /// It has been disposed.
    Disposed,
    /// Its body or a critical task failed.
    Failed(Error),
    /// Its body is waiting for something outside the system.
    NotReady(NotReady),
    /// It lies on a dependency cycle.
    Cycle(Cycle),
    /// Nothing provides a service that it requires.
    #[non_exhaustive]
    Missing {
        /// The dependency.
        injection: &'static Injection,
        /// Where it looks for the service.
        realm: Realm,
        /// A provider of the service in another realm.
        isolated: Option<FiberName>,
    },
    /// The provider of a service that it requires is not active.
    #[non_exhaustive]
    AwaitsProvider {
        /// The dependency.
        injection: &'static Injection,
        /// The provider.
        provider: FiberName,
    },
    /// The previous provider of a service that it provides has not finished leaving.
    #[non_exhaustive]
    AwaitsHolder {
        /// The service.
        service: &'static Key,
        /// The previous provider.
        holder: FiberName,
    },
    /// A fiber above it, or the root, is unloading and is about to dispose it.
    AncestorUnloading,
    /// It is in a step of its body.
    #[non_exhaustive]
    Loading {
        /// The statement that is waiting, or the component if none has waited yet.
        location: &'static Location<'static>,
    },
    /// Its inverses wait for this dependent to finish leaving.
    AwaitsDependent(FiberName),
    /// Its next inverse waits for this child to finish leaving.
    AwaitsChild(FiberName),
    /// It is undoing an effect.
    #[non_exhaustive]
    Undoing {
        /// What kind of effect, as in a [`Snapshot`](crate::inspect::Snapshot).
        effect: String,
        /// Where the effect was made.
        location: &'static Location<'static>,
    },
    /// It replaces this fiber, which has not finished leaving.
    AwaitsPredecessor(FiberName),
    /// It will load again. This follows the cause that gives its error.
    #[non_exhaustive]
    Retrying {
        /// The number of that retry, from 1.
        attempt: u32,
        /// How many its policy allows, if there is a limit.
        attempts: Option<u32>,
        /// The time until then.
        delay: Duration,
    },
    /// It is being retried now. This follows the cause that says which step it is in.
    #[non_exhaustive]
    InRetry {
        /// The number of this retry, from 1.
        attempt: u32,
        /// What it last failed with, which may be [`NotReady`].
        error: Error,
    },
    /// Its policy allows no more retries. This follows the cause that gives its error.
    #[non_exhaustive]
    GaveUp {
        /// How many it has had.
        attempts: u32,
    },
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.fiber.name;
        let line = |at: &Location| format!("{}:{}", at.file(), at.line());
        match &self.reason {
            Reason::Active => write!(f, "`{name}` is active"),
            Reason::Disposed => write!(f, "`{name}` has been disposed"),
            Reason::Failed(error) => write!(f, "`{name}` failed: {error:#}"),
            Reason::NotReady(reason) => write!(f, "`{name}` is not ready: {reason}"),
            Reason::Cycle(cycle) => write!(f, "`{name}` is on a {cycle}"),
            Reason::Missing { injection, realm, isolated } => words::display(f, |text| {
                words::injects(text, name, (injection, &injection.service()));
                words::nothing_provides(text, &realm.phrase());
                if let Some(provider) = isolated {
                    words::isolated_provider(text, provider.name, name);
                }
            }),
            Reason::AwaitsProvider { injection, provider } => {
                words::display(f, |text| {
                    words::injects(text, name, (injection, &injection.service()))
                })?;
                write!(f, " and waits for its provider `{}`", provider.name)
            }
            Reason::AwaitsHolder { service, holder } => {
                write!(f, "`{name}` waits for `{}` to stop providing `{service}`", holder.name)
            }
            Reason::AwaitsPredecessor(other) => {
                write!(f, "`{name}` replaces `{other}`, and waits for it to leave")
            }
            Reason::AncestorUnloading => write!(f, "`{name}` is about to leave with an ancestor"),
            Reason::Loading { location } => {
                write!(f, "`{name}` is loading, in the step at {}", line(location))
            }
            Reason::AwaitsDependent(other) => {
                write!(f, "`{name}` is unloading, and waits for its dependent `{}`", other.name)
            }
            Reason::AwaitsChild(child) => {
                write!(f, "`{name}` is unloading, and waits for its child `{}`", child.name)
            }
            Reason::Retrying { attempt, attempts, delay } => {
                let delay = rounded(*delay);
                let limit = attempts.map(|most| format!(" of {most}")).unwrap_or_default();
                write!(f, "`{name}` will be retried in {delay:?} (retry {attempt}{limit})")
            }
            Reason::InRetry { attempt, error } => {
                write!(f, "`{name}` is in retry {attempt}, after: {error:#}")
            }
            Reason::GaveUp { attempts: 1 } => write!(f, "`{name}` has given up after 1 retry"),
            Reason::GaveUp { attempts } => {
                write!(f, "`{name}` has given up after {attempts} retries")
            }
            Reason::Undoing { effect, location } => {
                write!(
                    f,
                    "`{name}` is unloading, and is undoing the {effect} at {}",
                    line(location)
                )
            }
        }
    }
}

/// To a millisecond, or to a tenth of a second if it is over one.
fn rounded(time: Duration) -> Duration {
    let millis = time.subsec_millis();
    let millis = if time.as_secs() == 0 { millis } else { millis - millis % 100 };
    Duration::new(time.as_secs(), millis * 1_000_000)
}

/// A closed path of fibers, each of which waits for the next.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Cycle {
    /// The edges in order. The last one ends where the first begins.
    pub edges: Vec<CycleEdge>,
}

/// One step of a [`Cycle`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CycleEdge {
    /// The fiber that waits.
    pub from: FiberName,
    /// The fiber it waits for.
    pub to: FiberName,
    /// The dependency, or `None` if `to` is the parent of `from`.
    pub injection: Option<&'static Injection>,
}

impl fmt::Display for Cycle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(words::CYCLE)?;
        for CycleEdge { from, to, injection } in &self.edges {
            words::display(f, |text| match injection {
                Some(injection) => {
                    words::cycle_edge(text, from.name, (injection, &injection.service()), to.name)
                }
                None => words::parent_edge(text, from.name, to.name),
            })?;
        }
        f.write_str(words::CYCLE_HELP)
    }
}
