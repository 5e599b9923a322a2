//! Response bodies that are still being made when their handler returns.
//!
//! hyper polls a body only while the client reads. So a task of ours owns it instead, and can drop it
//! when its owner must go.

use std::{
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, Waker, ready},
    time::Duration,
};

use axum::{
    Error,
    body::{Body, Bytes},
    http::header::CONTENT_TYPE,
    response::Response,
};
use http_body::{Body as _, Frame};
use http_body_util::BodyExt;
use tokio::sync::mpsc;
use tracing::Instrument;

use crate::path::Path;

/// How long a handler that watches `ctx.leaving()` gets to close its stream in its own words.
pub(crate) const LAST_WORD: Duration = Duration::from_millis(100);

/// Gives an event stream or a WebSocket the whole [grace](crate::Settings::grace) to end by itself.
/// Without it, the server closes one 100 ms after its owner begins to leave.
///
/// Add it to the response as an extension: `(Extension(LetFinish), Sse::new(events))`.
#[derive(Debug, Clone, Copy)]
pub struct LetFinish;

/// What a body gives next. `None` is its end.
type Piece = Option<Result<Frame<Bytes>, Error>>;

/// The same response, with a body that runs no code of the path's owners.
pub(crate) fn detach(mut response: Response, path: &Arc<Path>) -> Response {
    let body = response.body_mut();
    if body.is_end_stream() {
        *body = Body::empty();
        return response;
    }
    // Most are one piece, which is there already.
    let mut first = Poll::Pending;
    if body.size_hint().exact().is_some() {
        first = Pin::new(&mut *body).poll_frame(&mut Context::from_waker(Waker::noop()));
    }
    if let Poll::Ready(Some(Ok(frame))) = &mut first
        && let Some(whole) = frame.data_mut().filter(|_| body.is_end_stream())
    {
        *body = Body::from(std::mem::take(whole));
        return response;
    }

    let content_type = response.headers().get(CONTENT_TYPE);
    let is_endless = content_type.is_some_and(|it| it.as_bytes().starts_with(b"text/event-stream"))
        && response.extensions().get::<LetFinish>().is_none();
    response.map(|body| {
        let (sender, receiver) = mpsc::channel(1);
        let pump = Pump { body, sender, is_endless, path: Arc::clone(path) };
        tokio::spawn(pump.run(first).instrument(path.span()));
        Body::new(Piped(receiver))
    })
}

/// The body is dropped before the path.
struct Pump {
    body: Body,
    sender: mpsc::Sender<Piece>,
    is_endless: bool,
    path: Arc<Path>,
}

impl Pump {
    async fn run(mut self, first: Poll<Piece>) {
        let patience = if self.is_endless { LAST_WORD } else { Duration::MAX };
        tokio::select! {
            () = forward(first, &mut self.body, &self.sender) => return,
            () = self.sender.closed() => return,
            () = self.path.leaving_for(patience) => {}
        }
        if !self.is_endless {
            return tracing::warn!("a response outlasted the grace, and was cut short");
        }
        let sender = self.sender.clone();
        // The client may be slow to take the end, and the owner need not wait for that.
        drop(self);
        sender.send(None).await.ok();
    }
}

async fn forward(first: Poll<Piece>, body: &mut Body, sender: &mpsc::Sender<Piece>) {
    let mut piece = if let Poll::Ready(piece) = first { piece } else { body.frame().await };
    loop {
        let is_last = !matches!(piece, Some(Ok(_)));
        if sender.send(piece).await.is_err() || is_last {
            return;
        }
        piece = body.frame().await;
    }
}

struct Piped(mpsc::Receiver<Piece>);

impl http_body::Body for Piped {
    type Data = Bytes;
    type Error = Error;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Piece> {
        // An error breaks the connection, so that the client cannot take a part for the whole.
        let cut_short = || Some(Err(Error::new("the response was cut short")));
        Poll::Ready(ready!(self.0.poll_recv(cx)).unwrap_or_else(cut_short))
    }
}
