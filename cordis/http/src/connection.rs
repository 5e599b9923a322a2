//! One connection, from its first request until it closes or its WebSocket does.

use std::{
    convert::Infallible,
    net::SocketAddr,
    pin::pin,
    sync::{Arc, OnceLock},
    time::Duration,
};

use axum::{
    extract::{ConnectInfo, Request},
    http::{StatusCode, header::UPGRADE},
    response::Response,
};
use hyper::{body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::{net::TcpStream, sync::oneshot, time::sleep};

use crate::{
    LetFinish, admission,
    exchange::{self, Upgraded},
    path::Path,
    socket::Socket,
    stream::LAST_WORD,
    table::Table,
};

/// How long a handler gets to notice that we have closed its WebSocket.
const CLOSING_HANDSHAKE: Duration = Duration::from_secs(1);

/// hyper's default for its buffer, which must also hold the headers.
const BUFFER: usize = 408 << 10;

struct Connection {
    table: Arc<Table>,
    peer: SocketAddr,
    socket: Socket,
    upgrade: OnceLock<Upgrade>,
}

struct Upgrade {
    path: Arc<Path>,
    /// Whether the server closes it, rather than leave that to the handler.
    is_closed_by_us: bool,
}

/// Once `stop` ends, it finishes the request in flight and takes no other.
pub(crate) async fn serve(
    table: Arc<Table>,
    stream: TcpStream,
    peer: SocketAddr,
    stop: oneshot::Receiver<()>,
) {
    // A small event must not wait for the next. If this fails, the first read will too.
    stream.set_nodelay(true).ok();
    let settings = table.settings();
    let (socket, io) = Socket::new(stream, settings.body_timeout);
    let connection = Connection { table, peer, socket, upgrade: OnceLock::new() };

    let service = service_fn(|request| connection.answer(request));
    {
        let mut http = pin!(
            http1::Builder::new()
                .timer(TokioTimer::new())
                .header_read_timeout(settings.header_timeout)
                .max_header_size(settings.max_header_bytes)
                .max_buf_size(settings.max_header_bytes.max(BUFFER))
                .serve_connection(TokioIo::new(io), service)
                .with_upgrades()
        );
        let ended = tokio::select! {
            biased;
            ended = &mut http => ended,
            _ = stop => {
                http.as_mut().graceful_shutdown();
                http.await
            }
        };
        if let Err(error) = ended {
            tracing::debug!("the connection from {peer} ended: {error}");
        }
    }
    if let Some(upgrade) = connection.upgrade.get() {
        connection.attend(upgrade).await;
    }
}

impl Connection {
    async fn answer(&self, request: Request<Incoming>) -> Result<Response, Infallible> {
        let settings = self.table.settings();
        if let Some(refusal) = admission::refusal(&request, &settings) {
            return Ok(refusal);
        }
        let (mut request, lateness) = admission::limit(request, &settings);
        request.extensions_mut().insert(ConnectInfo(self.peer));
        let Ok(path) = exchange::find(&self.table, request.uri(), settings.grace).await else {
            return Ok(exchange::unavailable());
        };
        let mut response = exchange::run(path, request).await;
        if response.status() == StatusCode::SWITCHING_PROTOCOLS {
            self.note_upgrade(&mut response);
        }
        Ok(lateness.correct(response))
    }

    fn note_upgrade(&self, response: &mut Response) {
        let Some(Upgraded(path)) = response.extensions_mut().remove() else { return };
        let protocol = response.headers().get(UPGRADE);
        let is_closed_by_us = protocol
            .is_some_and(|it| it.as_bytes().eq_ignore_ascii_case(b"websocket"))
            && response.extensions().get::<LetFinish>().is_none();
        if is_closed_by_us {
            self.socket.expect_websocket();
        }
        self.upgrade.get_or_init(|| Upgrade { path, is_closed_by_us });
    }

    /// Waits until the handler that has taken over the stream lets go of it, or has had its time.
    async fn attend(&self, Upgrade { path, is_closed_by_us }: &Upgrade) {
        let close = async {
            path.leaving_for(LAST_WORD).await;
            self.socket.close_websocket();
            sleep(CLOSING_HANDSHAKE).await;
        };
        tokio::select! {
            biased;
            () = self.socket.released() => {}
            () = close, if *is_closed_by_us => {}
            () = path.overdue() => {}
        }
    }
}
