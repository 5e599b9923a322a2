use std::{error::Error, fmt};

use serde::{Deserialize, Serialize};

/// Why a remote call gave no result of its own. The call is never repeated for you.
///
/// ```
/// use cordis::remote::RemoteError;
///
/// fn is_safe_to_repeat(error: &cordis::Error) -> bool {
///     error.downcast_ref::<RemoteError>().is_some_and(|error| !error.may_have_run())
/// }
///
/// assert!(is_safe_to_repeat(&RemoteError::Busy.into()));
/// assert!(!is_safe_to_repeat(&RemoteError::TimedOut.into()));
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum RemoteError {
    /// No process exports the service.
    NoProvider,
    /// This process has no connection to the server.
    Disconnected,
    /// One of the two ends is at its limit of calls in flight.
    Busy,
    /// The arguments are larger than the server allows.
    RequestTooLarge {
        /// The server's limit, in bytes.
        limit: usize,
    },
    /// The arguments could not be written, or the provider could not read them.
    BadRequest(String),
    /// The deadline passed. The provider may have been killed, cut off or too slow.
    TimedOut,
    /// The result is larger than the server allows.
    ReplyTooLarge {
        /// The server's limit, in bytes.
        limit: usize,
    },
    /// The provider could not write the result, or this end could not read it.
    BadReply(String),
    /// The method panicked. The provider's log has the message.
    Panicked,
    /// The method returned a [`cordis::Error`] with this text.
    Failed(String),
}

impl RemoteError {
    /// `false` if the method certainly did not start, so that calling it again is safe.
    pub fn may_have_run(&self) -> bool {
        !matches!(
            self,
            Self::NoProvider
                | Self::Disconnected
                | Self::Busy
                | Self::RequestTooLarge { .. }
                | Self::BadRequest(_)
        )
    }
}

impl fmt::Display for RemoteError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let too_large =
            |what, limit| format!("the {what} is over the server's limit of {limit} bytes");
        f.write_str(&match self {
            Self::NoProvider => "no process exports the service".to_owned(),
            Self::Disconnected => "there is no connection to the NATS server".to_owned(),
            Self::Busy => "too many remote calls are in flight".to_owned(),
            Self::RequestTooLarge { limit } => too_large("request", limit),
            Self::BadRequest(why) => format!("the request is malformed: {why}"),
            Self::TimedOut => "the remote call timed out, and may have run".to_owned(),
            Self::ReplyTooLarge { limit } => too_large("reply", limit),
            Self::BadReply(why) => format!("the reply is malformed: {why}"),
            Self::Panicked => "the remote provider panicked".to_owned(),
            Self::Failed(text) => text.clone(),
        })
    }
}

impl Error for RemoteError {}
