//! An [`Explanation`] in words.

use std::{fmt, panic::Location};

use super::{Cause, Explanation, Reason};
use crate::check::words;

impl std::error::Error for Explanation {}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.causes.iter().enumerate().try_for_each(|(index, cause)| {
            write!(f, "{}{cause}", if index == 0 { "" } else { "\n" })
        })
    }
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
                words::missing(text, name, (injection, &injection.service()), &realm.to_string());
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
