use std::{io::ErrorKind, net::Ipv4Addr, pin::pin, time::Duration};

use axum::{Router, routing::post};
use bot_api::{Commands, Origin};
use cordis::prelude::*;
use hyper::server::conn::http1;
use hyper_util::{rt::TokioIo, server::graceful::GracefulShutdown, service::TowerToHyperService};
use tokio::{net::TcpListener, task::JoinSet, time};

/// How long requests in flight get to finish.
const GRACE: Duration = Duration::from_secs(2);

#[derive(Clone, serde::Deserialize, schemars::JsonSchema)]
pub(crate) struct Settings {
    /// 0 picks a free one.
    port: u16,
}

/// Answers `POST /message` on 127.0.0.1.
#[component]
#[inject(commands: Commands)]
pub(crate) async fn http(ctx: &Ctx<Self>, Settings { port }: Settings) -> Result<()> {
    let listener =
        TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await.map_err(|error| {
            match error.kind() {
                ErrorKind::AddrInUse => {
                    format!("port {port} is already in use; set PORT to another")
                }
                _ => format!("cannot listen on port {port}: {error}"),
            }
        })?;
    tracing::info!("listening on http://{}/message", listener.local_addr()?);

    let commands = ctx.commands().clone();
    let reply = async move |message: String| commands.reply(&message, Origin::Http).await + "\n";
    let router = Router::new().route("/message", post(reply));
    ctx.with_grace(GRACE).spawn_critical(serve(listener, router, ctx.leaving()));
    Ok(())
}

/// `axum::serve` would do, but it cannot end a connection whose client has stalled.
async fn serve(listener: TcpListener, router: Router, stop: impl Future<Output = ()>) {
    let (mut stop, mut connections, graceful) =
        (pin!(stop), JoinSet::new(), GracefulShutdown::new());
    loop {
        tokio::select! {
            () = &mut stop => break,
            Some(_) = connections.join_next() => {}
            accepted = listener.accept() => match accepted {
                Ok((stream, _)) => {
                    let service = TowerToHyperService::new(router.clone());
                    let connection = http1::Builder::new().serve_connection(TokioIo::new(stream), service);
                    connections.spawn(graceful.watch(connection));
                }
                Err(error) => {
                    tracing::warn!("cannot accept a connection: {error}");
                    time::sleep(Duration::from_millis(100)).await;
                }
            },
        }
    }
    drop(listener);
    // If the grace ends first, dropping `connections` closes them.
    graceful.shutdown().await;
}
