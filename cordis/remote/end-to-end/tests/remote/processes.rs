//! The server and the workers.

use std::{path::Path, process::Stdio, time::Duration};

use tempfile::TempDir;
use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader},
    process::{Child, Command},
    sync::watch,
};

pub(crate) async fn in_time<T>(future: impl Future<Output = T>) -> T {
    tokio::time::timeout(Duration::from_secs(60), future).await.expect("it did not happen")
}

pub(crate) struct Process {
    child: Child,
    log: watch::Receiver<String>,
}

impl Process {
    fn spawn(command: &mut Command) -> Self {
        command.stdin(Stdio::piped()).stderr(Stdio::piped()).kill_on_drop(true);
        let mut child = command.spawn().expect("is `nats-server` installed?");
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
        let (sender, log) = watch::channel(String::new());
        tokio::spawn(async move {
            while let Ok(Some(line)) = lines.next_line().await {
                eprintln!("{line}");
                sender.send_modify(|log| log.extend([&line, "\n"]));
            }
        });
        Self { child, log }
    }

    pub(crate) fn log(&self) -> String {
        self.log.borrow().clone()
    }

    pub(crate) async fn until(&self, text: &str) {
        in_time(self.log.clone().wait_for(|log| log.contains(text))).await.expect(text);
    }

    pub(crate) async fn signal(&self, signal: &str) {
        let kill = format!("kill -{signal} {}", self.child.id().unwrap());
        assert!(Command::new("sh").args(["-c", &kill]).status().await.unwrap().success());
    }

    pub(crate) async fn kill(&mut self) {
        self.child.kill().await.unwrap();
    }

    /// Whether it exits successfully. Its log is then complete.
    pub(crate) async fn exit(&mut self) -> bool {
        in_time(self.log.wait_for(|_| false)).await.ok();
        self.child.wait().await.unwrap().success()
    }

    /// Lets one held call of a worker finish.
    pub(crate) async fn release(&mut self) {
        self.child.stdin.as_mut().unwrap().write_all(b"\n").await.unwrap();
    }
}

pub(crate) struct Server {
    pub(crate) process: Process,
    pub(crate) folder: TempDir,
    pub(crate) port: u16,
}

impl Server {
    pub(crate) async fn start() -> Self {
        Self::with("", &[]).await
    }

    pub(crate) async fn with(config: &str, files: &[(&str, &str)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in [("nats.conf", config)].iter().chain(files) {
            std::fs::write(folder.path().join(name), text).unwrap();
        }
        let process = serve(folder.path(), "-1").await;
        let log = process.log();
        let port = log.split("client connections on 127.0.0.1:").nth(1).unwrap().lines().next();
        Self { port: port.unwrap().parse().unwrap(), process, folder }
    }

    /// After its process has been killed.
    pub(crate) async fn start_again(&mut self) {
        self.process = serve(self.folder.path(), &self.port.to_string()).await;
    }

    pub(crate) fn url(&self) -> String {
        format!("nats://127.0.0.1:{}", self.port)
    }

    /// A worker that exports `Lab`.
    pub(crate) async fn worker(&self, label: &str) -> Process {
        self.worker_with(label, "name: lab-export").await
    }

    pub(crate) async fn worker_with(&self, label: &str, export: &str) -> Process {
        let worker = self.spawn(label, &format!("url: '{}'", self.url()), export, false);
        worker.until("export is active").await;
        worker
    }

    pub(crate) fn spawn(&self, label: &str, nats: &str, export: &str, traces: bool) -> Process {
        let file = format!("{label}.yml");
        let text = format!(
            "- {{ name: nats, config: {{ {nats} }} }}\n- {{ name: bench, config: {label} }}\n- {{ {export} }}"
        );
        std::fs::write(self.folder.path().join(&file), text).unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_worker"));
        command.args([&file, "--strict"]).current_dir(&self.folder).env("RUST_BACKTRACE", "0");
        Process::spawn(command.envs(traces.then_some(("TRACE", "1"))))
    }
}

async fn serve(folder: &Path, port: &str) -> Process {
    // Debian's is not on an ordinary user's path.
    let debian = Path::new("/usr/sbin/nats-server");
    let mut command = Command::new(if debian.exists() { debian } else { Path::new("nats-server") });
    command
        .args(["--config", "nats.conf", "--addr", "127.0.0.1", "--port", port])
        .current_dir(folder);
    let process = Process::spawn(&mut command);
    process.until("Server is ready").await;
    process
}
