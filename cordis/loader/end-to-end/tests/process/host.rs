//! Starts the host, reads its standard error and sends it signals.

use std::{fs, process::Stdio, time::Duration};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, BufReader},
    process::{Child, ChildStderr, Command},
    time::{sleep, timeout},
};

/// Well under the default limit, so that a host which takes that limit fails its test.
const PATIENCE: Duration = Duration::from_secs(20);

/// A limit that a test can wait for.
pub(crate) const SHORT: (&str, &str) = ("LIMIT_MS", "1000");
pub(crate) const ONE_THREAD: (&str, &str) = ("THREADS", "one");

const PROGRAM: &str = env!("CARGO_BIN_EXE_unruly");

pub(crate) struct Host {
    child: Child,
    stderr: BufReader<ChildStderr>,
    log: String,
    folder: TempDir,
}

#[derive(Debug)]
pub(crate) struct Exit {
    pub(crate) code: Option<i32>,
    pub(crate) log: String,
    pub(crate) output: String,
}

impl Host {
    /// `entries` are those of a YAML list, with commas between them.
    pub(crate) fn start(entries: &str, variables: &[(&str, &str)]) -> Self {
        Self::start_with("", entries, variables)
    }

    pub(crate) fn start_with(arguments: &str, entries: &str, variables: &[(&str, &str)]) -> Self {
        let mut command = Command::new(PROGRAM);
        command.args(arguments.split_whitespace()).envs(variables.iter().copied());
        Self::spawn(command, entries)
    }

    pub(crate) fn start_under_nohup(entries: &str) -> Self {
        let mut command = Command::new("nohup");
        command.arg(PROGRAM);
        Self::spawn(command, entries)
    }

    fn spawn(mut command: Command, entries: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("cordis.yml"), format!("[{entries}]")).unwrap();
        command.current_dir(&folder).kill_on_drop(true);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let stderr = BufReader::new(child.stderr.take().unwrap());
        Self { child, stderr, log: String::new(), folder }
    }

    /// Reads on to the next line that contains `text`.
    pub(crate) async fn expect(&mut self, text: &str) {
        loop {
            let mut line = String::new();
            let read = timeout(PATIENCE, self.stderr.read_line(&mut line)).await;
            assert!(matches!(read, Ok(Ok(1..))), "no {text:?} after:\n{}", self.log);
            self.log.push_str(&line);
            if line.contains(text) {
                return;
            }
        }
    }

    /// Waits until the log has had `text`, whenever that was.
    pub(crate) async fn expect_anywhere(&mut self, text: &str) {
        if !self.log.contains(text) {
            self.expect(text).await;
        }
    }

    pub(crate) fn edit(&self, entries: &str) {
        fs::write(self.folder.path().join("cordis.yml"), format!("[{entries}]")).unwrap();
    }

    pub(crate) fn signal(&self, signal: Signal) {
        let id = self.child.id().unwrap().try_into().unwrap();
        kill_process(Pid::from_raw(id).unwrap(), signal).unwrap();
    }

    /// Sends SIGTERM once the log has `text`, and waits for the exit.
    pub(crate) async fn stop_after(mut self, text: &str) -> Exit {
        self.expect_anywhere(text).await;
        self.signal(Signal::TERM);
        self.exit().await
    }

    /// Sends SIGINT until it exits. Nothing shows when the time for duplicates is over.
    pub(crate) async fn insist(mut self) -> Exit {
        let signals = async {
            while self.child.try_wait().unwrap().is_none() {
                self.signal(Signal::INT);
                sleep(Duration::from_millis(100)).await;
            }
        };
        timeout(PATIENCE, signals).await.expect("it outlived the signals");
        self.exit().await
    }

    /// Until it has exited, its input stays open and its output is not read.
    pub(crate) async fn exit(mut self) -> Exit {
        let _open = self.child.stdin.take();
        let status = timeout(PATIENCE, self.child.wait()).await;
        let status = status.unwrap_or_else(|_| panic!("it is still alive after:\n{}", self.log));
        self.stderr.read_to_string(&mut self.log).await.unwrap();
        let mut output = String::new();
        self.child.stdout.take().unwrap().read_to_string(&mut output).await.unwrap();
        Exit { code: status.unwrap().code(), log: self.log, output }
    }
}

impl Exit {
    /// Asserts the code, and that the log has these texts in this order.
    #[track_caller]
    pub(crate) fn assert(&self, code: i32, texts: &[&str]) -> &Self {
        assert_eq!(self.code, Some(code), "{}", self.log);
        let mut rest = &*self.log;
        for text in texts {
            let Some((_, after)) = rest.split_once(text) else {
                panic!("no {text:?} in its place:\n{}", self.log);
            };
            rest = after;
        }
        self
    }

    #[track_caller]
    pub(crate) fn assert_lacks(&self, text: &str) -> &Self {
        assert!(!self.log.contains(text), "{text:?} is in:\n{}", self.log);
        self
    }
}
