//! The signals that ask a host to stop. They are heard on a thread that no component can block.

use std::{io, thread};

#[cfg(unix)]
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

/// Calls a function for each Ctrl-C and SIGTERM, until it is dropped.
#[cfg(unix)]
pub(super) struct Signals(signal_hook::iterator::Handle);

#[cfg(unix)]
impl Signals {
    pub(super) fn listen(mut on_signal: impl FnMut() + Send + 'static) -> io::Result<Self> {
        let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM])?;
        let handle = signals.handle();
        spawn(move || signals.forever().for_each(|_| on_signal()))?;
        Ok(Self(handle))
    }

    /// Adds SIGHUP, unless it is ignored, as under `nohup`, or the host handles it.
    pub(super) fn add_hangup(&self) -> io::Result<()> {
        // A handler is never removed, so a second look would find our own.
        static IS_OURS: std::sync::LazyLock<bool> = std::sync::LazyLock::new(hangup_would_kill);
        if *IS_OURS { self.0.add_signal(SIGHUP) } else { Ok(()) }
    }
}

#[cfg(unix)]
impl Drop for Signals {
    fn drop(&mut self) {
        self.0.close();
    }
}

#[cfg(unix)]
#[expect(unsafe_code, reason = "no safe call reads a signal's action without changing it")]
fn hangup_would_kill() -> bool {
    // SAFETY: `sigaction` is a C struct of integers and nullable pointers, so zeroes are valid.
    let mut action: libc::sigaction = unsafe { std::mem::zeroed() };
    // SAFETY: With no new action, the call only writes to `action`, which is valid for that.
    let status = unsafe { libc::sigaction(SIGHUP, std::ptr::null(), &raw mut action) };
    status == 0 && action.sa_sigaction == libc::SIG_DFL
}

/// Calls a function for each Ctrl-C, until it is dropped.
#[cfg(windows)]
pub(super) struct Signals {
    _until_dropped: tokio::sync::oneshot::Sender<()>,
}

#[cfg(windows)]
impl Signals {
    pub(super) fn listen(mut on_signal: impl FnMut() + Send + 'static) -> io::Result<Self> {
        // Here the system's own thread wakes the listener, so any runtime can await it.
        let mut ctrl_c = tokio::signal::windows::ctrl_c()?;
        let runtime = tokio::runtime::Handle::current();
        let (_until_dropped, mut dropped) = tokio::sync::oneshot::channel();
        let listen = async move {
            loop {
                tokio::select! {
                    _ = ctrl_c.recv() => on_signal(),
                    _ = &mut dropped => return,
                }
            }
        };
        spawn(move || runtime.block_on(listen))?;
        Ok(Self { _until_dropped })
    }

    pub(super) fn add_hangup(&self) -> io::Result<()> {
        Ok(())
    }
}

fn spawn(listen: impl FnOnce() + Send + 'static) -> io::Result<()> {
    thread::Builder::new().name("cordis-signals".into()).spawn(listen).map(drop)
}
