//! The connection that exports and imports share.

use std::{
    fmt,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use async_nats::{Client, ConnectErrorKind, ConnectOptions, Event, ServerAddr, connection::State};
use cordis::{Ctx, Result, Scope};
use cordis_macros::{component, defer, provide, service};
use percent_encoding::percent_decode_str;
use tokio::{sync::watch, time::timeout};

use crate::{Connection, Tls, config::Secret, presence::Lookouts};

/// The client's default of a minute would take three to notice a server that has gone silent.
const PING_EVERY: Duration = Duration::from_secs(5);
const LONGEST_RECONNECT_DELAY: Duration = Duration::from_secs(1);
/// How long the server gets to take what is still to be sent.
pub(crate) const GRACE: Duration = Duration::from_secs(2);

/// A connection to a NATS server. [`nats`] provides it, and exports and imports inject it.
///
/// To use two servers, [isolate](cordis::Scope::isolate) it.
#[service]
pub struct Nats {
    pub(crate) client: Client,
    /// Changes each time the connection is made.
    pub(crate) connections: watch::Receiver<()>,
    pub(crate) lookouts: Lookouts,
    pub(crate) scope: Scope,
}

// The macros see only the runtime from here.
#[cfg(feature = "loader")]
cordis_loader::__describe_service!(Nats);
#[cfg(feature = "loader")]
cordis_loader::__describe_component!(nats);

/// Connects to a NATS server, and reconnects for as long as it is loaded.
///
/// It fails if the server refuses its credentials or its TLS at first. A server that cannot be
/// reached is waited for in the background.
#[component]
#[provide(Nats)]
pub async fn nats(ctx: &Ctx<Self>, config: Connection) -> Result<Nats> {
    let (servers, config) = take_login_from_url(config)?;
    let ((connected, connections), has_left) = (watch::channel(()), Arc::<AtomicBool>::default());
    let options = async || options(&config, connected.clone(), Arc::clone(&has_left)).await;
    let client = match options().await?.connect(&servers[..]).await {
        Ok(client) => client,
        Err(error) if is_unreachable(&error) => {
            tracing::warn!("cannot reach the NATS server, and will keep trying: {error}");
            options().await?.retry_on_initial_connect().connect(&servers[..]).await?
        }
        Err(error) => return Err(format!("cannot connect to the NATS server: {error}").into()),
    };
    let closing = client.clone();
    defer!({
        has_left.store(true, Ordering::Relaxed);
        if is_connected(&closing) {
            // Draining closes the connection, even if a stale handle still has the client.
            timeout(GRACE, async { (closing.flush().await, closing.drain().await) }).await.ok();
        }
    });
    Ok(Nats { client, connections, lookouts: <_>::default(), scope: Scope::clone(ctx) })
}

pub(crate) fn is_connected(client: &Client) -> bool {
    client.connection_state() == State::Connected
}

fn is_unreachable(error: &async_nats::ConnectError) -> bool {
    use std::{error::Error, io};

    // The client reports a certificate that it does not trust as invalid data.
    let cause = error.source().and_then(|it| it.downcast_ref::<io::Error>()).map(io::Error::kind);
    matches!(
        error.kind(),
        ConnectErrorKind::Io | ConnectErrorKind::Dns | ConnectErrorKind::TimedOut
    ) && cause != Some(io::ErrorKind::InvalidData)
}

/// The client ignores a login in a URL, and logs the URL whole.
fn take_login_from_url(mut config: Connection) -> Result<(Vec<ServerAddr>, Connection)> {
    let decoded = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let (urls, mut servers) = (config.url.0.clone(), Vec::new());
    for url in urls.split(',').map(str::trim) {
        let (scheme, rest) = url.split_once("://").unwrap_or(("nats", url));
        let (login, address) = rest.rsplit_once('@').unwrap_or(("", rest));
        match login.split_once(':') {
            Some((user, password)) => config = config.user(decoded(user), decoded(password)),
            None if login.is_empty() => {}
            None => config = config.token(decoded(login)),
        }
        let server = format!("{scheme}://{address}").parse().ok();
        let server = server.filter(|_| matches!(scheme, "nats" | "tls") && !address.is_empty());
        servers
            .push(server.ok_or("its `url` must be like `nats://host:4222` or `tls://host:4222`")?);
    }
    Ok((servers, config))
}

async fn options(
    config: &Connection,
    connected: watch::Sender<()>,
    has_left: Arc<AtomicBool>,
) -> Result<ConnectOptions> {
    let mut options = ConnectOptions::new().ping_interval(PING_EVERY).request_timeout(None);
    options = options.event_callback(move |event| {
        if event == Event::Connected {
            connected.send_replace(());
        }
        std::future::ready(())
    });
    options = options.reconnect_delay_callback(move |attempt| match attempt {
        // Nothing else stops a client that is between connections.
        _ if has_left.load(Ordering::Relaxed) => Duration::MAX,
        _ => LONGEST_RECONNECT_DELAY
            .min(Duration::from_millis(50) * attempt.saturating_sub(1).min(100) as u32),
    });
    match (&config.user, &config.password) {
        (Some(user), Some(Secret(password))) => {
            options = options.user_and_password(user.clone(), password.clone())
        }
        (None, None) => {}
        _ => return Err("it needs both `user` and `password`, or neither".into()),
    }
    if let Some(Secret(token)) = &config.token {
        options = options.token(token.clone());
    }
    if let Some(file) = &config.credentials {
        let read = options.credentials_file(file).await;
        options = read.map_err(|error| format!("cannot read its `credentials` file: {error}"))?;
    }
    if let Some(Tls { ca, cert, key }) = config.tls.clone() {
        for (field, file) in [("ca", &ca), ("cert", &cert), ("key", &key)] {
            let opened = file.iter().try_for_each(|file| std::fs::File::open(file).map(drop));
            opened.map_err(|error| format!("cannot read its `tls.{field}` file: {error}"))?;
        }
        options =
            ca.into_iter().fold(options.require_tls(true), ConnectOptions::add_root_certificates);
        match (cert, key) {
            (Some(cert), Some(key)) => options = options.add_client_certificate(cert, key),
            (None, None) => {}
            _ => return Err("it needs both `tls.cert` and `tls.key`, or neither".into()),
        }
    }
    Ok(options)
}

impl fmt::Debug for Nats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Nats({})", self.client.connection_state())
    }
}
