//! Drives a host through its log and its port.

use std::{ops::Deref, time::Duration};

use tokio::{
    io::{AsyncBufReadExt, AsyncRead, AsyncWriteExt, BufReader, Lines},
    net::{TcpListener, TcpStream},
    process::{Child, ChildStderr, Command},
    sync::{mpsc, oneshot},
    task::JoinHandle,
    time::{MissedTickBehavior, interval, timeout},
};

use crate::sandbox::Sandbox;

pub(crate) const RUN: &str = "run --profile hmr --features hmr -- host/cordis.yml";

/// Each is in the last line that the engine logs about a save.
const OUTCOMES: [&str; 5] =
    ["reloaded `", "nothing to reload", "not reloaded", "rolled back", "restart needed"];

/// Lines that a program wrote.
#[derive(Debug)]
pub(crate) struct Log(pub(crate) String);

impl Log {
    #[track_caller]
    pub(crate) fn has(&self, part: &str) -> &Self {
        assert!(self.0.contains(part), "{part:?} is not in:\n{}", self.0);
        self
    }

    #[track_caller]
    pub(crate) fn lacks(&self, part: &str) -> &Self {
        assert!(!self.0.contains(part), "{part:?} is in:\n{}", self.0);
        self
    }

    /// Checks the loads and unloads. Unrelated fibers move at once, so each run of one kind is sorted.
    #[track_caller]
    pub(crate) fn changes(&self, expected: &str) -> &Self {
        let words = self.0.lines().filter(|line| line.contains(" INFO "));
        let words = words.filter_map(|line| line.rsplit(' ').next());
        let mut changes = Vec::from_iter(words.filter(|word| word.starts_with(['+', '-'])));
        changes.chunk_by_mut(|a, b| a[..1] == b[..1]).for_each(<[_]>::sort);
        assert_eq!(changes.join(" "), expected, "in:\n{}", self.0);
        self
    }
}

pub(crate) async fn read_until(
    lines: &mut Lines<BufReader<impl AsyncRead + Unpin>>,
    ends: &[&str],
) -> Log {
    let mut log = String::new();
    loop {
        // Long enough for a first build on a slow machine.
        let line = timeout(Duration::from_secs(600), lines.next_line()).await;
        let Ok(Ok(Some(line))) = line else { panic!("none of {ends:?} came after:\n{log}") };
        eprintln!("{line}");
        log.extend([&line, "\n"]);
        if ends.iter().any(|end| line.contains(end)) {
            return Log(log);
        }
    }
}

pub(crate) struct Process {
    pub(crate) child: Child,
    log: Lines<BufReader<ChildStderr>>,
}

impl Process {
    pub(crate) fn spawn(command: &mut Command) -> Self {
        let mut child = command.spawn().unwrap();
        Self { log: BufReader::new(child.stderr.take().unwrap()).lines(), child }
    }

    pub(crate) async fn until(&mut self, text: &str) -> Log {
        read_until(&mut self.log, &[text]).await
    }

    /// The log up to what came of the next save.
    pub(crate) async fn outcome(&mut self) -> Log {
        read_until(&mut self.log, &OUTCOMES).await
    }
}

type Question = (&'static str, oneshot::Sender<String>);

/// The host of the tests' workspace, with a client that uses one connection from start to end.
pub(crate) struct Host {
    pub(crate) process: Process,
    questions: mpsc::Sender<Question>,
    client: JoinHandle<()>,
    sandbox: Sandbox,
}

impl Host {
    pub(crate) async fn start() -> Self {
        Self::start_in(Sandbox::new()).await
    }

    pub(crate) async fn start_in(sandbox: Sandbox) -> Self {
        let command = sandbox.cargo(RUN);
        Self::start_with(sandbox, command).await
    }

    pub(crate) async fn start_with(sandbox: Sandbox, mut command: Command) -> Self {
        let free = TcpListener::bind("127.0.0.1:0").await.unwrap().local_addr().unwrap().port();
        let mut process = Process::spawn(command.env("SPEAKER_PORT", free.to_string()));
        let mut log = String::new();
        for sign in ["watching `", "listening on", "+listener", "+ruler"] {
            if !log.contains(sign) {
                log += &process.until(sign).await.0;
            }
        }
        let address = log.lines().find_map(|line| line.split_once("listening on ")).unwrap().1;
        let (questions, asked) = mpsc::channel(1);
        let client = tokio::spawn(converse(TcpStream::connect(address).await.unwrap(), asked));
        Self { process, questions, client, sandbox }
    }

    pub(crate) async fn ask(&self, topic: &'static str) -> String {
        let (sender, answer) = oneshot::channel();
        self.questions.send((topic, sender)).await.expect("the connection was lost");
        answer.await.expect("the connection was lost")
    }

    pub(crate) async fn outcome(&mut self) -> Log {
        self.process.outcome().await
    }

    pub(crate) async fn save(&mut self, file: &str, old: &str, new: &str) -> Log {
        self.edit(file, old, new);
        self.outcome().await
    }

    /// Checks that the client lost no request.
    pub(crate) async fn finish(mut self) {
        self.ask("anything").await;
        drop(self.questions);
        self.client.await.unwrap();
        self.process.child.kill().await.unwrap();
    }
}

impl Deref for Host {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.sandbox
    }
}

/// Keeps asking, with the test's questions in between. The gateway numbers its answers.
async fn converse(mut stream: TcpStream, mut questions: mpsc::Receiver<Question>) {
    let (reader, mut writer) = stream.split();
    let (mut answers, mut pace) =
        (BufReader::new(reader).lines(), interval(Duration::from_millis(5)));
    pace.set_missed_tick_behavior(MissedTickBehavior::Delay);
    for count in 1.. {
        let (topic, asker) = tokio::select! {
            question = questions.recv() => match question {
                Some((topic, asker)) => (topic, Some(asker)),
                None => return,
            },
            _ = pace.tick() => ("shape", None),
        };
        writer.write_all(format!("{topic}\n").as_bytes()).await.unwrap();
        let answer = answers.next_line().await.unwrap().expect("the gateway hung up");
        let answer = answer.strip_prefix(&format!("{count} ")).expect("a request was lost");
        asker.map(|asker| asker.send(answer.to_owned()));
    }
}
