//! The shared server with a route from each of 100 components, beside one axum router of the same.

use std::{
    net::{Ipv4Addr, SocketAddr},
    time::{Duration, Instant},
};

use axum::{Router, extract::Path, routing::get, serve::ListenerExt};
use cordis::{
    http::{Http, Settings, server},
    prelude::*,
};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
    runtime::Builder,
    task::JoinSet,
};

use crate::{nanos_each, report::Report};

const BARE: &str = "Bare axum router";
const OURS: &str = "cordis:http";
const ROUTES: usize = 100;
const CONNECTIONS: usize = 32;
const SAMPLE: Duration = Duration::from_millis(100);

fn items() -> Router {
    Router::new().route("/{id}", get(async |Path(id): Path<u32>| format!("item {id}")))
}

#[component]
#[inject(http: Http)]
async fn shelf(ctx: &Ctx<Self>, number: usize) -> Result<()> {
    ctx.http().nest(&format!("/shelf{number}"), items())?;
    Ok(())
}

/// Both servers share one worker, and the client has this thread.
pub(crate) fn measure(rounds: u32) -> Result<Report> {
    let servers = Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
    let bare = servers.block_on(start_bare())?;
    let (_root, ours) = servers.block_on(start_ours())?;

    let client = Builder::new_current_thread().enable_all().build()?;
    let mut report = Report::default();
    for _ in 0..rounds {
        for (title, address) in [(BARE, bare), (OURS, ours)] {
            let nanos = client.block_on(time_per_request(address))?;
            report.add("Time per request", title, "ns", "cordis", nanos);
        }
    }
    // Of times, so this is our share of the other's throughput.
    report.compare([(BARE, OURS)]);
    Ok(report)
}

async fn start_bare() -> Result<SocketAddr> {
    let nest = |router: Router, number| router.nest(&format!("/shelf{number}"), items());
    let router = (0..ROUTES).fold(Router::new(), nest);
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
    let address = listener.local_addr()?;
    let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
    // This builds the routes once, and not for each connection.
    tokio::spawn(axum::serve(listener, router.into_make_service()).into_future());
    Ok(address)
}

async fn start_ours() -> Result<(Root, SocketAddr)> {
    let root = Root::new();
    root.mount::<server>(Settings::default().port(0))?;
    for number in 0..ROUTES {
        root.mount::<shelf>(number)?;
    }
    root.ready().await?;
    let address = root.get::<Http>().ok_or("no server")?.address();
    Ok((root, address))
}

async fn time_per_request(address: SocketAddr) -> Result<f64> {
    let mut streams = Vec::new();
    for _ in 0..CONNECTIONS {
        streams.push(TcpStream::connect(address).await?);
    }
    let began = Instant::now();
    let clients = streams.into_iter().enumerate().map(|(first, stream)| ask(stream, first, began));
    let counts = JoinSet::from_iter(clients).join_all().await;
    Ok(nanos_each(began, counts.into_iter().sum::<Result<u64>>()?))
}

/// It parses nothing, so that the server is what limits the pace. Returns how many it has asked.
async fn ask(mut stream: TcpStream, first: usize, began: Instant) -> Result<u64> {
    let mut response = Vec::with_capacity(1024);
    let mut count = 0;
    while began.elapsed() < SAMPLE {
        let shelf = (first + count) % ROUTES;
        let request = format!("GET /shelf{shelf}/7 HTTP/1.1\r\nhost: localhost\r\n\r\n");
        stream.write_all(request.as_bytes()).await?;
        response.clear();
        while !response.ends_with(b"item 7") {
            if stream.read_buf(&mut response).await? == 0 || !response.starts_with(b"HTTP/1.1 200")
            {
                return Err("a wrong response".into());
            }
        }
        count += 1;
    }
    Ok(count as u64)
}
