//! Ends the reads of standard input that keep a tokio runtime from shutting down.
//!
//! Tokio reads on a blocking thread, and cannot cancel that. Exiting early would cut short other
//! blocking work and the rest of `main`. So the read is given the end of its input instead.

use std::{
    fs::{self, File},
    io,
    path::Path,
    sync::{Arc, atomic::AtomicBool},
    thread,
    time::Duration,
};

use libc::{SIGURG, c_long};

const POLL_EVERY: Duration = Duration::from_millis(50);

/// Call it once the runtime is shutting down, when nobody is left to take what is read.
///
/// If it fails, the process still ends at its limit.
pub(super) fn end_pending_reads() {
    thread::Builder::new().name("cordis-stdin".into()).spawn(watch).ok();
}

fn watch() -> io::Result<()> {
    // Listed once, which leaves out the threads of any runtime that the host starts later.
    let tasks = fs::read_dir("/proc/self/task")?.flatten().map(|task| task.path());
    let mut tasks = Vec::from_iter(tasks);
    while !tasks.is_empty() {
        thread::sleep(POLL_EVERY);
        tasks.retain(|task| is_of_tokio(task));
        for thread_id in tasks.iter().filter_map(|task| reader_id(task)) {
            end_read(thread_id)?;
        }
    }
    Ok(())
}

fn is_of_tokio(task: &Path) -> bool {
    fs::read_to_string(task.join("comm")).is_ok_and(|name| name.starts_with("tokio-"))
}

/// The id of the thread that `task` describes, if it waits in a read of descriptor 0.
fn reader_id(task: &Path) -> Option<c_long> {
    let call = fs::read_to_string(task.join("syscall")).ok()?;
    if !call.starts_with(&format!("{} 0x0 ", libc::SYS_read)) {
        return None;
    }
    task.file_name()?.to_str()?.parse().ok()
}

/// A read that a signal interrupts starts again, and then finds the new file.
#[expect(unsafe_code, reason = "no safe call signals one thread")]
fn end_read(thread_id: c_long) -> io::Result<()> {
    rustix::stdio::dup2_stdin(File::open("/dev/null")?)?;
    // SIGURG does no harm, but interrupts only if it has a handler.
    signal_hook::flag::register(SIGURG, Arc::new(AtomicBool::new(false)))?;
    let process_id = std::process::id() as c_long;
    // SAFETY: `tgkill` takes three integers and touches no memory. It reaches only this process.
    unsafe { libc::syscall(libc::SYS_tgkill, process_id, thread_id, c_long::from(SIGURG)) };
    Ok(())
}
