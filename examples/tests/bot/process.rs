//! Drives the real binary through its standard streams, its port and signals.

use std::{
    path::Path,
    process::{ExitStatus, Stdio},
    time::Duration,
};

use tokio::{
    io::{AsyncBufRead, AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    net::TcpStream,
    process::{Child, ChildStderr, ChildStdout, Command},
};

pub(crate) const CONFIG: &str = include_str!("../../bot/cordis.yml");

/// Ends a reply, which may have any number of lines.
const MARK: &str = "end-of-reply";

pub(crate) struct Bot {
    child: Child,
    stdout: BufReader<ChildStdout>,
    stderr: BufReader<ChildStderr>,
    pub(crate) port: u16,
    /// The log until the terminal had started.
    pub(crate) startup: Vec<String>,
}

impl Bot {
    pub(crate) fn spawn(folder: &Path, port: &str) -> Self {
        if !folder.join("cordis.yml").exists() {
            std::fs::write(folder.join("cordis.yml"), CONFIG).unwrap();
        }
        Self::spawn_with(folder, port, |command| command.arg("cordis.yml"))
    }

    pub(crate) fn spawn_with(
        folder: &Path,
        port: &str,
        arguments: impl FnOnce(&mut Command) -> &mut Command,
    ) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_bot"));
        arguments(&mut command);
        command.current_dir(folder).env("PORT", port).env_remove("BOT_DB").kill_on_drop(true);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let stdout = BufReader::new(child.stdout.take().unwrap());
        let stderr = BufReader::new(child.stderr.take().unwrap());
        Self { child, stdout, stderr, port: 0, startup: Vec::new() }
    }

    pub(crate) async fn start(folder: &Path) -> Self {
        let mut bot = Self::spawn(folder, "0");
        bot.startup = bot.log_until("started conversation").await;
        bot.port = port_in(&bot.startup);
        bot
    }

    pub(crate) async fn await_port(&mut self) {
        self.port = port_in(&self.log_until("taking messages at").await);
    }

    pub(crate) async fn send(&mut self, bytes: &[u8]) {
        self.child.stdin.as_mut().unwrap().write_all(bytes).await.unwrap();
    }

    pub(crate) async fn say(&mut self, message: &str) -> String {
        self.send(format!("{message}\n{MARK}\n").as_bytes()).await;
        let mut lines = lines_until(&mut self.stdout, MARK).await;
        lines.pop();
        lines.join("\n")
    }

    pub(crate) async fn hear(&mut self, text: &str) -> Vec<String> {
        lines_until(&mut self.stdout, text).await
    }

    /// The lines on stderr up to the one that contains `text`.
    pub(crate) async fn log_until(&mut self, text: &str) -> Vec<String> {
        lines_until(&mut self.stderr, text).await
    }

    pub(crate) fn close_input(&mut self) {
        self.child.stdin = None;
    }

    pub(crate) async fn connect(&self) -> Connection {
        Connection(BufReader::new(TcpStream::connect(("127.0.0.1", self.port)).await.unwrap()))
    }

    /// Sends a signal, and returns the rest of the log once it has exited successfully.
    pub(crate) async fn stop(self, signal: &str) -> String {
        let kill = format!("kill -{signal} {}", self.child.id().unwrap());
        assert!(Command::new("sh").args(["-c", &kill]).status().await.unwrap().success());
        let (status, log) = self.exit().await;
        assert!(status.success(), "{status}: {log}");
        log
    }

    pub(crate) async fn exit(mut self) -> (ExitStatus, String) {
        let mut log = String::new();
        in_time(self.stderr.read_to_string(&mut log)).await.unwrap();
        (self.child.wait().await.unwrap(), log)
    }
}

fn port_in(log: &[String]) -> u16 {
    let url = log.iter().find_map(|line| line.strip_suffix("/message")).expect("no address");
    url.rsplit(':').next().unwrap().parse().unwrap()
}

/// One HTTP connection, kept open between requests.
pub(crate) struct Connection(pub(crate) BufReader<TcpStream>);

impl Connection {
    pub(crate) async fn say(&mut self, message: &str) -> String {
        let length = message.len();
        let request = format!(
            "POST /message HTTP/1.1\r\nhost: localhost\r\ncontent-length: {length}\r\n\r\n{message}"
        );
        self.0.write_all(request.as_bytes()).await.unwrap();

        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            assert_ne!(
                in_time(self.0.read_line(&mut head)).await.unwrap(),
                0,
                "the connection closed"
            );
        }
        assert!(head.starts_with("HTTP/1.1 200"), "{head}");
        let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")).unwrap();
        let mut body = vec![0; length.parse().unwrap()];
        self.0.read_exact(&mut body).await.unwrap();
        String::from_utf8(body).unwrap().trim_end().to_owned()
    }
}

pub(crate) async fn lines_until(stream: impl AsyncBufRead + Unpin, text: &str) -> Vec<String> {
    let (mut stream, mut lines) = (stream.lines(), Vec::<String>::new());
    while lines.last().is_none_or(|line| !line.contains(text)) {
        let line = in_time(stream.next_line()).await.unwrap();
        lines.push(line.unwrap_or_else(|| panic!("it ended before {text:?}: {lines:#?}")));
    }
    lines
}

async fn in_time<T>(future: impl Future<Output = T>) -> T {
    tokio::time::timeout(Duration::from_secs(60), future).await.expect("the bot did not answer")
}
