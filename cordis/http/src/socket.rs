//! A connection's stream, which the server can still close once a handler has taken it over.

use std::{
    io::{self, IoSlice},
    net::Shutdown,
    pin::Pin,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    task::{Context, Poll, ready},
    time::Duration,
};

use socket2::SockRef;
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::TcpStream,
    sync::Notify,
    time::{Sleep, sleep},
};

use crate::websocket::{CLOSE_FRAME, Frames};

/// The server's handle. Dropping it ends the connection.
pub(crate) struct Socket(Arc<Shared>);

/// The handle of hyper, and after an upgrade of the handler.
pub(crate) struct Io {
    shared: Arc<Shared>,
    /// How long the client may go without reading.
    patience: Duration,
    /// Runs while a write is waiting.
    stall: Option<Pin<Box<Sleep>>>,
}

struct Shared {
    state: Mutex<State>,
    /// Notified when the `Io` is dropped.
    released: Notify,
}

struct State {
    stream: TcpStream,
    /// Present on a WebSocket.
    frames: Option<Frames>,
    closing: Closing,
}

#[derive(PartialEq)]
enum Closing {
    No,
    AfterThisFrame,
    /// No frame may follow ours.
    Sent,
}

impl Socket {
    pub(crate) fn new(stream: TcpStream, patience: Duration) -> (Self, Io) {
        let state = Mutex::new(State { stream, frames: None, closing: Closing::No });
        let shared = Arc::new(Shared { state, released: Notify::new() });
        (Self(Arc::clone(&shared)), Io { shared, patience, stall: None })
    }

    /// What is written next is the response that opens a WebSocket.
    pub(crate) fn expect_websocket(&self) {
        self.0.lock().frames = Some(Frames::default());
    }

    /// Sends a Close frame as soon as one fits, if this is a WebSocket.
    pub(crate) fn close_websocket(&self) {
        let mut state = self.0.lock();
        state.closing = Closing::AfterThisFrame;
        state.close_if_due();
    }

    /// Waits until the other handle has been dropped.
    pub(crate) async fn released(&self) {
        self.0.released.notified().await;
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        // A handler that still has the stream is woken by this, and finds it ended.
        if Arc::strong_count(&self.0) > 1 {
            SockRef::from(&self.0.lock().stream).shutdown(Shutdown::Both).ok();
        }
    }
}

impl Drop for Io {
    fn drop(&mut self) {
        self.shared.released.notify_one();
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn close_if_due(&mut self) {
        let is_due = self.closing == Closing::AfterThisFrame
            && self.frames.as_ref().is_some_and(Frames::can_close);
        if is_due && self.stream.try_write(&CLOSE_FRAME).is_ok() {
            self.closing = Closing::Sent;
        }
    }

    fn poll_write(
        &mut self,
        slices: &[IoSlice<'_>],
        write: impl FnOnce(&mut TcpStream, &[IoSlice<'_>]) -> Poll<io::Result<usize>>,
    ) -> Poll<io::Result<usize>> {
        let Some(frames) = &mut self.frames else { return write(&mut self.stream, slices) };
        let bytes = slices.iter().find(|slice| !slice.is_empty()).map_or(&[][..], |slice| slice);
        if self.closing == Closing::Sent {
            // The handler's library answers the client's Close, and need not hear that it was too late.
            let is_close = bytes.first() == CLOSE_FRAME.first();
            return Poll::Ready(if is_close {
                Ok(bytes.len())
            } else {
                Err(io::ErrorKind::BrokenPipe.into())
            });
        }
        let written = ready!(write(&mut self.stream, &[IoSlice::new(bytes)]))?;
        frames.follow(&bytes[..written]);
        self.close_if_due();
        Poll::Ready(Ok(written))
    }
}

/// The kernel wakes a writer only when much of its buffer is free, which for a slow reader can take
/// minutes. It takes more bytes as soon as any have been read.
fn write_unless_stalled(stream: &mut TcpStream, slices: &[IoSlice<'_>]) -> Poll<io::Result<usize>> {
    Poll::Ready(SockRef::from(&*stream).send_vectored(slices).map_err(|error| match error.kind() {
        io::ErrorKind::WouldBlock => {
            io::Error::new(io::ErrorKind::TimedOut, "the client has stopped reading")
        }
        _ => error,
    }))
}

impl AsyncRead for Io {
    fn poll_read(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.shared.lock().stream).poll_read(cx, buffer)
    }
}

impl AsyncWrite for Io {
    fn poll_write(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let written = self
            .shared
            .lock()
            .poll_write(slices, |stream, slices| Pin::new(stream).poll_write_vectored(cx, slices));
        if written.is_ready() {
            self.stall = None;
            return written;
        }
        let patience = self.patience;
        ready!(self.stall.get_or_insert_with(|| Box::pin(sleep(patience))).as_mut().poll(cx));
        self.stall = None;
        self.shared.lock().poll_write(slices, write_unless_stalled)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.shared.lock().stream).poll_flush(cx)
    }

    fn poll_shutdown(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.shared.lock().stream).poll_shutdown(cx)
    }
}
