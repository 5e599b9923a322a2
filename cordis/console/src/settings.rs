//! The console's config.

use std::{
    net::{IpAddr, Ipv4Addr},
    num::NonZeroU32,
    path::PathBuf,
    time::Duration,
};

use cordis_loader::preview::Reveal;
use schemars::JsonSchema;
use serde::Deserialize;

/// Enough for a few browsers, and few enough to leave the host its file descriptors.
const MOST_CONNECTIONS: NonZeroU32 = NonZeroU32::new(64).expect("it is not 0");
/// Its requests are short, and it should never be what a shutdown waits for.
const GRACE: Duration = Duration::from_secs(1);

/// The config of [`console`](crate::console). A new host, port or `address_file` restarts it, with a
/// new token.
#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[schemars(description = "Where the console listens, and what it allows.")]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// The address to listen on. The default is `127.0.0.1`.
    pub host: IpAddr,
    /// The default is 0, which picks a free one.
    pub port: u16,
    /// Whether it may change the system. Whoever has the token can then run code in the host.
    pub edit: bool,
    /// Whether it shows the text in configs. It then hides only fields whose type is `Secret`, and
    /// configs that have no schema.
    pub show_text: bool,
    /// The names that a request may have as its `Host`, beside `localhost` and IP addresses.
    pub allowed_hosts: Vec<String>,
    /// A file to write its address to, which only this user can read. The log then leaves the token out.
    pub address_file: Option<PathBuf>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            host: Ipv4Addr::LOCALHOST.into(),
            port: 0,
            edit: false,
            show_text: false,
            allowed_hosts: Vec::new(),
            address_file: None,
        }
    }
}

impl Settings {
    pub(crate) fn for_server(&self) -> cordis_http::Settings {
        cordis_http::Settings::default()
            .host(self.host)
            .port(self.port)
            .allowed_hosts(&self.allowed_hosts)
            .max_connections(MOST_CONNECTIONS)
            .grace(GRACE)
    }

    pub(crate) fn has_address_of(&self, other: &Self) -> bool {
        self.host == other.host
            && self.port == other.port
            && self.address_file == other.address_file
    }

    pub(crate) fn reveal(&self) -> Reveal {
        if self.show_text { Reveal::Text } else { Reveal::Typed }
    }
}
