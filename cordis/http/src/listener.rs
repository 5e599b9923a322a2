//! The component: it listens, and gives each connection a task.

use std::{collections::HashMap, io, net::SocketAddr, pin::pin, sync::Arc, time::Duration};

use cordis::{Ctx, Result, Scope, Update};
use cordis_macros::{component, provide};
use tokio::{
    net::{TcpListener, TcpSocket},
    sync::oneshot,
    task::{Id, JoinError, JoinSet},
    time::{Instant, sleep, timeout},
};

use crate::{Http, Settings, connection, table::Table};

/// How many connections the kernel keeps waiting for us.
const BACKLOG: u32 = 1024;
/// The pause after an accept has failed, which is mostly for lack of file descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
/// How long after the grace the connections stay, so that a dropped request gets its 503.
const LAST_RESPONSES: Duration = Duration::from_millis(250);
/// The least time between two warnings about accepting.
const QUIET: Duration = Duration::from_secs(60);

// The macros see only the runtime from here.
#[cfg(feature = "loader")]
cordis_loader::__describe_component!(server);

/// A web server that other components add their routes to. It speaks HTTP/1, without TLS.
#[component(name = "cordis:http")]
#[provide(Http)]
pub async fn server(ctx: &Ctx<Self>, settings: Settings) -> Result<Http> {
    let wanted = settings.address();
    let listener = listen(wanted).map_err(|error| match error.kind() {
        io::ErrorKind::AddrInUse => {
            format!("port {} is already in use on {}", wanted.port(), wanted.ip())
        }
        _ => format!("cannot listen on {wanted}: {error}"),
    })?;
    let address = listener.local_addr()?;
    tracing::info!("listening on http://{address}");

    let table = Arc::new(Table::new(Scope::clone(ctx), ctx.fiber().erase(), settings));
    let updated = Arc::clone(&table);
    ctx.on_update(move |new| {
        if new.address() != wanted {
            return Update::Restart;
        }
        updated.set_settings(new.clone());
        Update::Applied
    });
    // The task keeps to the grace by itself, since that can change.
    ctx.with_grace(Duration::MAX).spawn_critical(serve(listener, Arc::clone(&table)));
    Ok(Http::new(table, address))
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4()? } else { TcpSocket::new_v6()? };
    // On Windows it would let another program take the port.
    socket.set_reuseaddr(cfg!(not(windows)))?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

async fn serve(listener: TcpListener, table: Arc<Table>) {
    let mut connections = Connections::default();
    let mut leaving = pin!(table.scope.leaving());
    let mut warned = None;
    loop {
        let has_room = connections.tasks.len() < table.settings().max_connections.get() as usize;
        if !has_room {
            warn(&mut warned, "it has `max_connections` open");
        }
        tokio::select! {
            biased;
            () = &mut leaving => break,
            Some(ended) = connections.tasks.join_next_with_id() => connections.forget(ended),
            // The limit may be raised meanwhile.
            () = sleep(ACCEPT_PAUSE), if !has_room => {}
            accepted = listener.accept(), if has_room => match accepted {
                Ok((stream, peer)) => {
                    let (stopper, stop) = oneshot::channel();
                    let task = connection::serve(Arc::clone(&table), stream, peer, stop);
                    connections.stoppers.insert(connections.tasks.spawn(task).id(), stopper);
                }
                Err(error) => {
                    warn(&mut warned, &error.to_string());
                    sleep(ACCEPT_PAUSE).await;
                }
            },
        }
    }
    drop(listener);
    connections.close_within(table.settings().grace + LAST_RESPONSES).await;
}

fn warn(warned: &mut Option<Instant>, why: &str) {
    if warned.is_none_or(|then| then.elapsed() >= QUIET) {
        *warned = Some(Instant::now());
        tracing::warn!("the server takes no new connection for now: {why}");
    }
}

#[derive(Default)]
struct Connections {
    tasks: JoinSet<()>,
    /// Dropping one stops its connection. A signal that all shared would be locked at each poll.
    stoppers: HashMap<Id, oneshot::Sender<()>>,
}

impl Connections {
    fn forget(&mut self, ended: Result<(Id, ()), JoinError>) {
        self.stoppers.remove(&ended.map_or_else(|error| error.id(), |(id, ())| id));
    }

    async fn close_within(mut self, limit: Duration) {
        self.stoppers.clear();
        let ended = async { while self.tasks.join_next().await.is_some() {} };
        if timeout(limit, ended).await.is_err() {
            self.tasks.shutdown().await;
        }
    }
}
