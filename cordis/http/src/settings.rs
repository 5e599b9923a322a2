//! The server's config.

use std::{
    net::{IpAddr, Ipv4Addr, SocketAddr},
    num::NonZeroU32,
    time::Duration,
};

use serde::Deserialize;

/// Longer than any process runs, and short enough to add to an instant.
const FOR_EVER: Duration = Duration::from_secs(30 * 365 * 24 * 3600);

/// The config of [`server`](crate::server). All but the host and the port can change with no restart.
// A misspelt limit must not pass with a warning.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[cfg_attr(feature = "loader", derive(schemars::JsonSchema))]
#[cfg_attr(feature = "loader", schemars(description = "Where the server listens, and its limits."))]
#[serde(default, deny_unknown_fields)]
#[must_use]
pub struct Settings {
    /// The address to listen on. The default is `127.0.0.1`; `0.0.0.0` is every one.
    pub(crate) host: IpAddr,
    /// The default is 8080, and 0 picks a free one.
    pub(crate) port: u16,
    /// The names that a request may have as its `Host`, beside `localhost` and IP addresses. `*` is any.
    /// The default is none on a loopback address, and any on another.
    pub(crate) allowed_hosts: Option<Vec<String>>,
    /// The other sites whose pages may send requests, such as `https://example.com`. `*` is any.
    pub(crate) allowed_origins: Vec<String>,
    /// How many connections may be open. Further ones wait. The default is 512.
    pub(crate) max_connections: NonZeroU32,
    /// The size of a request's line and headers. The default is 64 KiB.
    pub(crate) max_header_bytes: usize,
    /// The size of a request's body. The default is 2 MiB.
    pub(crate) max_body_bytes: usize,
    /// How long a connection may go without a whole set of headers. The default is `10s`.
    pub(crate) header_timeout: Duration,
    /// How long a client may take to send a body, or go without reading. The default is `30s`.
    pub(crate) body_timeout: Duration,
    /// How long requests in flight get to finish when their owner leaves. The default is `10s`.
    pub(crate) grace: Duration,
    /// How long a request waits for an owner that is restarting. The default is `5s`.
    pub(crate) restart_wait: Duration,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            host: Ipv4Addr::LOCALHOST.into(),
            port: 8080,
            allowed_hosts: None,
            allowed_origins: Vec::new(),
            max_connections: NonZeroU32::new(512).expect("it is not 0"),
            max_header_bytes: 64 << 10,
            max_body_bytes: 2 << 20,
            header_timeout: Duration::from_secs(10),
            body_timeout: Duration::from_secs(30),
            grace: Duration::from_secs(10),
            restart_wait: Duration::from_secs(5),
        }
    }
}

impl Settings {
    /// The address to listen on. The default is `127.0.0.1`; `0.0.0.0` is every one.
    pub fn host(self, host: impl Into<IpAddr>) -> Self {
        Self { host: host.into(), ..self }
    }

    /// The default is 8080, and 0 picks a free one.
    pub fn port(self, port: u16) -> Self {
        Self { port, ..self }
    }

    /// The names that a request may have as its `Host`, beside `localhost` and IP addresses. `*` is any.
    /// The default is none on a loopback address, and any on another.
    pub fn allowed_hosts(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { allowed_hosts: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// The other sites whose pages may send requests, such as `https://example.com`. `*` is any.
    pub fn allowed_origins(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { allowed_origins: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// How many connections may be open. Further ones wait. The default is 512.
    pub fn max_connections(self, max_connections: NonZeroU32) -> Self {
        Self { max_connections, ..self }
    }

    /// The size of a request's line and headers. The default is 64 KiB.
    pub fn max_header_bytes(self, max_header_bytes: usize) -> Self {
        Self { max_header_bytes, ..self }
    }

    /// The size of a request's body. The default is 2 MiB.
    pub fn max_body_bytes(self, max_body_bytes: usize) -> Self {
        Self { max_body_bytes, ..self }
    }

    /// How long a connection may go without a whole set of headers. The default is `10s`.
    pub fn header_timeout(self, header_timeout: Duration) -> Self {
        Self { header_timeout, ..self }
    }

    /// How long a client may take to send a body, or go without reading. The default is `30s`.
    pub fn body_timeout(self, body_timeout: Duration) -> Self {
        Self { body_timeout, ..self }
    }

    /// How long requests in flight get to finish when their owner leaves. The default is `10s`.
    pub fn grace(self, grace: Duration) -> Self {
        Self { grace, ..self }
    }

    /// How long a request waits for an owner that is restarting. The default is `5s`.
    pub fn restart_wait(self, restart_wait: Duration) -> Self {
        Self { restart_wait, ..self }
    }

    pub(crate) fn address(&self) -> SocketAddr {
        SocketAddr::new(self.host, self.port)
    }

    /// With no time so long that a deadline would overflow.
    pub(crate) fn bounded(mut self) -> Self {
        for time in [
            &mut self.header_timeout,
            &mut self.body_timeout,
            &mut self.grace,
            &mut self.restart_wait,
        ] {
            *time = FOR_EVER.min(*time);
        }
        self
    }
}
