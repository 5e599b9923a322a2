//! The configs of the three components. In a file, times are in milliseconds.

use std::{fmt, path::PathBuf, time::Duration};

use serde::{
    Deserialize, Deserializer,
    de::{Error, Unexpected},
};
use tokio::sync::Semaphore;

pub(crate) const DEFAULT_TIMEOUT: Duration = Duration::from_secs(5);
const DEFAULT_IN_FLIGHT: u32 = 256;

/// How to reach a NATS server: the config of [`nats`](crate::nats). Its `Debug` shows no secret.
///
/// ```
/// use cordis::remote::{Connection, Tls};
///
/// let connection = Connection::new("nats://broker.example:4222")
///     .user("bot", "hunter2")
///     .tls(Tls::default().ca("ca.pem"));
/// assert!(!format!("{connection:?}").contains("hunter2"));
/// ```
// A misspelt `tls` must not pass with a warning.
#[derive(Debug, Clone, Deserialize)]
#[cfg_attr(feature = "loader", derive(schemars::JsonSchema))]
#[cfg_attr(feature = "loader", schemars(description = "How to reach a NATS server."))]
#[serde(default, deny_unknown_fields)]
#[must_use]
pub struct Connection {
    /// The server, or several separated by commas.
    pub(crate) url: Secret,
    pub(crate) user: Option<String>,
    pub(crate) password: Option<Secret>,
    pub(crate) token: Option<Secret>,
    /// A `.creds` file, with a JWT and its seed.
    pub(crate) credentials: Option<PathBuf>,
    /// Requires TLS, even if it is empty.
    #[serde(deserialize_with = "present")]
    pub(crate) tls: Option<Tls>,
}

impl Default for Connection {
    /// `nats://127.0.0.1:4222`.
    fn default() -> Self {
        Self::new("nats://127.0.0.1:4222")
    }
}

impl Connection {
    /// To the server at `url`, or to any of several that are separated by commas.
    pub fn new(url: impl Into<String>) -> Self {
        let (user, password, token, credentials, tls) = <_>::default();
        Self { url: Secret(url.into()), user, password, token, credentials, tls }
    }

    /// Logs in with a user's name and password.
    pub fn user(self, name: impl Into<String>, password: impl Into<String>) -> Self {
        Self { user: Some(name.into()), password: Some(Secret(password.into())), ..self }
    }

    /// Logs in with a token.
    pub fn token(self, token: impl Into<String>) -> Self {
        Self { token: Some(Secret(token.into())), ..self }
    }

    /// Logs in with a `.creds` file.
    pub fn credentials(self, file: impl Into<PathBuf>) -> Self {
        Self { credentials: Some(file.into()), ..self }
    }

    /// Requires TLS.
    pub fn tls(self, tls: Tls) -> Self {
        Self { tls: Some(tls), ..self }
    }
}

/// The certificates of a [`Connection`], as PEM files. The default trusts the system's authorities.
#[derive(Debug, Clone, Default, Deserialize)]
#[cfg_attr(feature = "loader", derive(schemars::JsonSchema))]
#[serde(default, deny_unknown_fields)]
#[must_use]
pub struct Tls {
    /// The authority to trust, in place of the system's.
    pub(crate) ca: Option<PathBuf>,
    /// This client's certificate.
    pub(crate) cert: Option<PathBuf>,
    /// This client's private key.
    pub(crate) key: Option<PathBuf>,
}

impl Tls {
    /// Trusts this authority in place of the system's.
    pub fn ca(self, file: impl Into<PathBuf>) -> Self {
        Self { ca: Some(file.into()), ..self }
    }

    /// Shows the server this certificate.
    pub fn client(self, cert: impl Into<PathBuf>, key: impl Into<PathBuf>) -> Self {
        Self { cert: Some(cert.into()), key: Some(key.into()), ..self }
    }
}

/// The config of [`export`](crate::export).
#[derive(Debug, Clone, Deserialize)]
#[cfg_attr(feature = "loader", derive(schemars::JsonSchema))]
#[serde(default)]
#[must_use]
pub struct Export {
    /// The name on the server, if not the service's own.
    #[serde(deserialize_with = "name")]
    pub(crate) name: Option<String>,
    /// How many calls may run at once. More are refused.
    #[serde(deserialize_with = "positive")]
    pub(crate) max_in_flight: u32,
}

impl Default for Export {
    fn default() -> Self {
        Self { name: None, max_in_flight: DEFAULT_IN_FLIGHT }
    }
}

impl Export {
    /// Sets the name on the server: up to 64 letters, digits, `-` and `_`. The default is the service's.
    pub fn name(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// Sets how many calls may run at once, at least 1. More are refused. The default is 256.
    pub fn max_in_flight(self, calls: u32) -> Self {
        Self { max_in_flight: calls.max(1), ..self }
    }
}

/// The config of [`import`](crate::import).
#[derive(Debug, Clone, Deserialize)]
#[cfg_attr(feature = "loader", derive(schemars::JsonSchema))]
#[serde(default)]
#[must_use]
pub struct Import {
    /// The name on the server, if not the service's own.
    #[serde(deserialize_with = "name")]
    pub(crate) name: Option<String>,
    /// How many calls may be sent at once. More wait for their turn.
    #[serde(deserialize_with = "positive")]
    pub(crate) max_in_flight: u32,
    /// The milliseconds that a call may take, with any wait for its turn.
    #[serde(deserialize_with = "positive")]
    pub(crate) timeout: u32,
    /// The milliseconds between looks for a provider.
    #[serde(deserialize_with = "positive")]
    pub(crate) heartbeat: u32,
}

impl Default for Import {
    fn default() -> Self {
        let timeout = milliseconds(DEFAULT_TIMEOUT);
        Self { name: None, max_in_flight: DEFAULT_IN_FLIGHT, timeout, heartbeat: 1000 }
    }
}

impl Import {
    /// Sets the name on the server: up to 64 letters, digits, `-` and `_`. The default is the service's.
    pub fn name(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// Sets how many calls may be sent at once, at least 1. More wait. The default is 256.
    pub fn max_in_flight(self, calls: u32) -> Self {
        Self { max_in_flight: calls.max(1), ..self }
    }

    /// Sets how long a call may take, with any wait for its turn. The default is 5 s.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: milliseconds(timeout), ..self }
    }

    /// Sets the time between looks for a provider. The default is 1 s.
    ///
    /// The service is withdrawn at most three of these after its last provider is lost.
    pub fn heartbeat(self, heartbeat: Duration) -> Self {
        Self { heartbeat: milliseconds(heartbeat), ..self }
    }
}

pub(crate) fn semaphore(max_in_flight: u32) -> Semaphore {
    Semaphore::new((max_in_flight as usize).min(Semaphore::MAX_PERMITS))
}

/// At least 1.
pub(crate) fn milliseconds(duration: Duration) -> u32 {
    duration.as_millis().try_into().unwrap_or(u32::MAX).max(1)
}

/// A name is one token of a subject, so `.`, `*` and `>` would reach other services.
pub(crate) fn check_name(name: &str) -> Result<(), &'static str> {
    let is_plain = name.bytes().all(|it| it.is_ascii_alphanumeric() || matches!(it, b'-' | b'_'));
    match is_plain && (1..=64).contains(&name.len()) {
        true => Ok(()),
        false => Err("1 to 64 letters, digits, `-` and `_`"),
    }
}

fn name<'de, D: Deserializer<'de>>(input: D) -> Result<Option<String>, D::Error> {
    let Some(name) = Option::<String>::deserialize(input)? else { return Ok(None) };
    check_name(&name)
        .map_err(|expected| Error::invalid_value(Unexpected::Str(&name), &expected))?;
    Ok(Some(name))
}

fn present<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Tls>, D::Error> {
    Tls::deserialize(input).map(Some)
}

fn positive<'de, D: Deserializer<'de>>(input: D) -> Result<u32, D::Error> {
    std::num::NonZeroU32::deserialize(input).map(Into::into)
}

/// Text that is never shown.
#[derive(Clone)]
#[cfg_attr(feature = "loader", derive(schemars::JsonSchema), schemars(inline))]
pub(crate) struct Secret(pub(crate) String);

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<hidden>")
    }
}

impl<'de> Deserialize<'de> for Secret {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        // The usual error would quote the value.
        let hidden =
            |_| Error::invalid_type(Unexpected::Other("something else"), &"text in quotes");
        String::deserialize(input).map(Self).map_err(hidden)
    }
}
