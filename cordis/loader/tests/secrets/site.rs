//! Runs a file, and collects all that is printed about it.

use std::{
    env, fs,
    io::{self, Write},
    process::{self, Command, ExitCode},
    sync::Mutex,
};

use cordis::{
    loader::{Cli, Loader, Options, Report, Value},
    prelude::*,
};
use tempfile::TempDir;

const ARGUMENTS: &str = "CORDIS_TEST_ARGUMENTS";
const START: &str = "the output starts here\n";

/// Of every test, since the loader logs from threads of its own.
static LOGGED: Mutex<Vec<u8>> = Mutex::new(Vec::new());

struct Log;

impl Write for Log {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        LOGGED.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(crate) fn take_log() -> String {
    String::from_utf8(std::mem::take(&mut LOGGED.lock().unwrap())).unwrap()
}

pub(crate) struct File {
    folder: TempDir,
    name: &'static str,
}

impl File {
    pub(crate) fn new(name: &'static str, text: &str) -> Self {
        let file = Self { folder: tempfile::tempdir().unwrap(), name };
        fs::write(file.folder.path().join(name), text).unwrap();
        file
    }

    pub(crate) fn text(&self) -> String {
        fs::read_to_string(self.folder.path().join(self.name)).unwrap()
    }

    pub(crate) async fn start(&self, root: &Root) -> Result<Loader, Report> {
        tracing_subscriber::fmt().with_ansi(false).with_writer(|| Log).try_init().ok();
        let refuse = |arguments: &[Value]| Err(format!("cannot open {arguments:?}").into());
        let options = Options::default().file(self.folder.path().join(self.name));
        Loader::start(root, options.function("open", refuse)).await
    }

    pub(crate) async fn report(&self) -> Report {
        let root = Root::new();
        self.start(&root).await.map_or_else(|report| report, |loader| loader.report())
    }

    /// What a command prints, on both streams.
    pub(crate) fn output_of(&self, command: &str) -> String {
        let output = Command::new(env::current_exe().unwrap())
            .args(["site::host", "--exact", "--ignored", "--nocapture"])
            .env(ARGUMENTS, format!("{command} {}", self.name))
            .current_dir(&self.folder)
            .output()
            .unwrap();
        let both = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        both.split_once(START).unwrap().1.to_owned()
    }
}

#[tokio::test]
#[ignore = "the other tests run it in a process of its own, to read what it prints"]
async fn host() {
    let Ok(arguments) = env::var(ARGUMENTS) else { return };
    print!("{START}");
    let code = Cli::default().run_with(["host"].into_iter().chain(arguments.split(' '))).await;
    // Before the harness prints its summary.
    process::exit(i32::from(code != ExitCode::SUCCESS));
}

pub(crate) async fn problems(name: &'static str, text: &str) -> String {
    File::new(name, text).report().await.to_string()
}

#[track_caller]
pub(crate) fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in:\n{text}");
}
