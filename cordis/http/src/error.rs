//! Why a router cannot be added.

use std::{fmt, panic::Location};

use cordis::FiberName;

/// The error of [`Http::nest`](crate::Http::nest).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum NestError {
    /// The prefix is not a plain path.
    #[non_exhaustive]
    BadPrefix {
        /// As it was given.
        prefix: String,
        /// The rule that it breaks.
        rule: &'static str,
    },
    /// Another router has some of the same paths.
    #[non_exhaustive]
    Clash {
        /// The one that is refused.
        prefix: String,
        /// Who asked for it.
        owner: FiberName,
        /// The one that stays.
        other_prefix: String,
        /// Who has that.
        other_owner: FiberName,
        /// Where that component is defined.
        other_location: Option<&'static Location<'static>>,
    },
}

impl fmt::Display for NestError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BadPrefix { prefix, rule } => write!(f, "{prefix:?} cannot be a prefix: {rule}"),
            Self::Clash { prefix, owner, other_prefix, other_owner, other_location } => {
                write!(
                    f,
                    "the routes of `{owner}` under `{prefix}` clash with those of `{other_owner}`"
                )?;
                if let Some(at) = other_location {
                    write!(f, " ({}:{})", at.file(), at.line())?;
                }
                write!(f, " under `{other_prefix}`; give each a prefix of its own")
            }
        }
    }
}

impl std::error::Error for NestError {}
