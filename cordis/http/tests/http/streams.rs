//! Event streams, long bodies and WebSockets when their owner leaves.

use std::{convert::Infallible, future::pending};

use axum::{
    Extension, Router,
    body::{Body, Bytes, to_bytes},
    extract::ws::{CloseFrame, Message, WebSocket, WebSocketUpgrade},
    response::{Sse, sse::Event},
    routing::get,
};
use cordis::{State, http::LetFinish};
use futures_util::{Stream, StreamExt, stream};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use crate::support::*;

/// One event at once, and another when `then` ends.
fn events(then: impl Future<Output = ()>) -> impl Stream<Item = Result<Event, Infallible>> {
    let second = stream::once(then).map(|()| "last");
    stream::iter(["first"]).chain(second).map(|data| Ok(Event::default().data(data)))
}

#[tokio::test]
async fn an_event_stream_is_ended_cleanly_without_waiting_for_the_grace() {
    let site = Site::start(patient()).await;
    let router = Router::new().route("/", get(async || Sse::new(events(pending()))));
    let fiber = site.load(nesting("/a", router)).await;
    let response = Client::connect(site.address).await.open("/a").await;
    in_time(fiber.dispose()).await.unwrap();
    assert_eq!(read(response).await, ok("data: first\n\n"));
}

#[tokio::test]
async fn an_event_stream_that_watches_its_context_has_the_last_word() {
    let site = Site::start(patient()).await;
    let fiber = site
        .load(script(async |ctx| {
            let own = ctx.clone();
            let handler = async move || Sse::new(events(own.leaving()));
            ctx.http().nest("/a", Router::new().route("/", get(handler)))?;
            Ok(())
        }))
        .await;
    let response = Client::connect(site.address).await.open("/a").await;
    in_time(fiber.dispose()).await.unwrap();
    assert_eq!(read(response).await, ok("data: first\n\ndata: last\n\n"));
}

#[tokio::test]
async fn a_stream_that_is_let_finish_keeps_its_owner_until_it_has() {
    let site = Site::start(patient().restart_wait(SHORT * 6)).await;
    let gate = Gate::new();
    let passed = gate.clone();
    let handler = async move || (Extension(LetFinish), Sse::new(events(passed.pass())));
    let fiber = site.load(nesting("/a", Router::new().route("/", get(handler)))).await;
    let response = Client::connect(site.address).await.open("/a").await;

    let disposed = fiber.dispose();
    assert_eq!(site.get("/a").await.0, 503);
    assert_eq!(fiber.state(), State::Unloading);
    gate.let_one_through();
    assert_eq!(read(response).await, ok("data: first\n\ndata: last\n\n"));
    in_time(disposed).await.unwrap();
}

fn endless_download() -> Router {
    let chunk = Ok::<_, Infallible>(Bytes::from(vec![b'x'; 1 << 16]));
    Router::new().route("/", get(async move || Body::from_stream(stream::repeat(chunk))))
}

#[tokio::test]
async fn a_download_whose_client_has_stalled_is_cut_at_the_grace_and_is_seen_to_be() {
    let site = Site::start(patient().grace(SHORT)).await;
    let fiber = site.load(nesting("/a", endless_download())).await;
    let unread = Client::connect(site.address).await.open("/a").await;
    in_time(fiber.dispose()).await.unwrap();
    assert!(in_time(to_bytes(unread.into_body(), usize::MAX)).await.is_err());
}

#[tokio::test]
async fn a_client_that_stops_reading_is_cut_off() {
    let site = Site::start(patient().body_timeout(SHORT)).await;
    let fiber = site.load(nesting("/a", endless_download())).await;
    let mut stalled = site.raw("GET /a HTTP/1.1\r\n\r\n").await;
    head(&mut stalled).await;
    // The grace has no end here, so only the time-out can let the owner go.
    in_time(fiber.dispose()).await.unwrap();
}

#[tokio::test]
async fn a_client_that_reads_slowly_is_not_cut_off() {
    let site = Site::start(patient().body_timeout(SHORT * 10)).await;
    site.load(nesting("/a", endless_download())).await;
    let mut slow = site.raw("GET /a HTTP/1.1\r\n\r\n").await;
    // Too little to wake a writer within the time-out, with the megabytes that the kernel holds.
    let mut pace = tokio::time::interval(SHORT);
    for _ in 0..30 {
        pace.tick().await;
        slow.read_exact(&mut vec![0; 1 << 16]).await.unwrap();
    }
    in_time(slow.read_exact(&mut vec![0; 32 << 20])).await.unwrap();
}

fn websocket<F: Future<Output = ()> + Send + 'static>(
    talk: impl FnOnce(WebSocket) -> F + Clone + Send + Sync + 'static,
) -> Router {
    Router::new().route("/", get(async move |upgrade: WebSocketUpgrade| upgrade.on_upgrade(talk)))
}

async fn open_websocket(site: &Site) -> TcpStream {
    let request = "GET /a HTTP/1.1\r\nconnection: upgrade\r\nupgrade: websocket\r\n\
                   sec-websocket-version: 13\r\nsec-websocket-key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n";
    let mut stream = site.raw(request).await;
    assert!(head(&mut stream).await.starts_with("HTTP/1.1 101"));
    stream
}

const TEXT: u8 = 0x81;
const BINARY: u8 = 0x82;
const CLOSE: u8 = 0x88;
const SERVICE_RESTART: [u8; 2] = 1012_u16.to_be_bytes();

async fn read_frame(stream: &mut TcpStream) -> (u8, Vec<u8>) {
    let kind = in_time(stream.read_u8()).await.unwrap();
    let length = match stream.read_u8().await.unwrap() {
        126 => stream.read_u16().await.unwrap().into(),
        127 => stream.read_u64().await.unwrap() as usize,
        short => short.into(),
    };
    let mut payload = vec![0; length];
    stream.read_exact(&mut payload).await.unwrap();
    (kind, payload)
}

/// With a mask of zeros.
async fn write_frame(stream: &mut TcpStream, kind: u8, payload: &[u8]) {
    let header = [kind, 0x80 | payload.len() as u8, 0, 0, 0, 0];
    stream.write_all(&[&header, payload].concat()).await.unwrap();
}

#[tokio::test]
async fn a_websocket_is_sent_one_close_frame_and_its_handler_ends() {
    let site = Site::start(patient()).await;
    let echo = websocket(async |mut socket: WebSocket| {
        while let Some(Ok(message)) = socket.recv().await {
            socket.send(message).await.ok();
        }
    });
    let fiber = site.load(nesting("/a", echo)).await;
    let mut stream = open_websocket(&site).await;
    write_frame(&mut stream, TEXT, b"hello").await;
    assert_eq!(read_frame(&mut stream).await, (TEXT, b"hello".to_vec()));

    let disposed = fiber.dispose();
    assert_eq!(read_frame(&mut stream).await, (CLOSE, SERVICE_RESTART.to_vec()));
    write_frame(&mut stream, CLOSE, &SERVICE_RESTART).await;
    assert_eq!(rest(&mut stream).await, "");
    in_time(disposed).await.unwrap();
}

#[tokio::test]
async fn the_close_frame_comes_between_two_frames_of_a_handler_that_never_reads() {
    let site = Site::start(patient()).await;
    let flood = websocket(async |mut socket: WebSocket| {
        for length in [0, 125, 126, 65_535, 65_536, 3_000_000].into_iter().cycle() {
            if socket.send(Message::binary(vec![CLOSE; length])).await.is_err() {
                return;
            }
        }
    });
    let fiber = site.load(nesting("/a", flood)).await;
    let mut stream = open_websocket(&site).await;
    let disposed = fiber.dispose();
    let mut frame = read_frame(&mut stream).await;
    while frame.0 == BINARY {
        frame = read_frame(&mut stream).await;
    }
    assert_eq!(frame, (CLOSE, SERVICE_RESTART.to_vec()));
    in_time(disposed).await.unwrap();
}

#[tokio::test]
async fn a_handler_that_closes_its_websocket_itself_is_not_spoken_over() {
    let site = Site::start(patient()).await;
    let fiber = site
        .load(script(async |ctx| {
            let own = ctx.clone();
            let polite = websocket(async move |mut socket: WebSocket| {
                own.leaving().await;
                let goodbye = CloseFrame { code: 4000, reason: "".into() };
                socket.send(Message::Close(Some(goodbye))).await.unwrap();
                pending::<()>().await;
            });
            ctx.http().nest("/a", polite)?;
            Ok(())
        }))
        .await;
    let mut stream = open_websocket(&site).await;
    in_time(fiber.dispose()).await.unwrap();
    assert_eq!(read_frame(&mut stream).await, (CLOSE, 4000_u16.to_be_bytes().to_vec()));
    assert_eq!(rest(&mut stream).await, "");
}

#[tokio::test]
async fn a_websocket_that_is_let_finish_is_left_open_until_the_grace_ends() {
    let site = Site::start(patient().grace(SHORT * 6)).await;
    let handler = async |upgrade: WebSocketUpgrade| {
        (Extension(LetFinish), upgrade.on_upgrade(async |_socket| pending().await))
    };
    let fiber = site.load(nesting("/a", Router::new().route("/", get(handler)))).await;
    let mut stream = open_websocket(&site).await;
    in_time(fiber.dispose()).await.unwrap();
    assert_eq!(rest(&mut stream).await, "");
}
