//! Copies of the repository and of the tests' workspace, in one folder that keeps their builds.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
    process::Stdio,
};

use tokio::process::Command;

const MANIFEST: &str = r#"[workspace]
resolver = "3"
members = ["host"]

[workspace.dependencies]
cordis = { path = "../repository/cordis" }
tokio = "1"
tracing = { version = "0.1", default-features = false, features = ["std"] }

[profile.hmr]
inherits = "dev"
"#;

pub(crate) const CONFIG: &str = "host/cordis.yml";
pub(crate) const SPEAKER: &str = "speaker/src/lib.rs";
pub(crate) const SQUARE: &str = "square/src/lib.rs";

pub(crate) struct Sandbox {
    /// Where Cargo runs, and what paths are relative to.
    pub(crate) folder: PathBuf,
    _turn: File,
}

impl Sandbox {
    /// Waits for the other tests, and takes back their edits.
    pub(crate) fn new() -> Self {
        Self::at("my workspace")
    }

    pub(crate) fn at(folder: &str) -> Self {
        let top = top();
        fs::create_dir_all(&top).unwrap();
        let turn = File::create(top.join("turn")).unwrap();
        turn.lock().unwrap();

        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
        // The copies build offline, and `hmr` has dependencies that these tests do not.
        static FETCH: std::sync::Once = std::sync::Once::new();
        FETCH.call_once(|| {
            let mut cargo = std::process::Command::new(env!("CARGO"));
            cargo.args(["fetch", "--quiet", "--locked", "--target", "host-tuple"]);
            assert!(cargo.current_dir(&source).status().unwrap().success());
        });
        let (repository, workspace) = (top.join("repository"), top.join("my workspace"));
        mirror(&source, &repository);
        mirror(&source.join("cordis/hmr/tests/workspace"), &workspace);
        write_if_new(&workspace.join("Cargo.toml"), MANIFEST.as_bytes());
        for copy in [workspace, repository.join("examples/lessons/hot")] {
            fs::copy(source.join("Cargo.lock"), copy.join("Cargo.lock")).unwrap();
        }
        // The workspaces share what they can of the build. Each would take another's library for its own.
        if !fs::read_to_string(top.join("last")).is_ok_and(|last| last == folder) {
            fs::remove_file(top.join("target/hmr/deps/libcordis_dylib.so")).ok();
            fs::write(top.join("last"), folder).unwrap();
        }
        Self { folder: top.join(folder), _turn: turn }
    }

    pub(crate) fn target(&self) -> PathBuf {
        top().join("target")
    }

    pub(crate) fn read(&self, file: &str) -> String {
        fs::read_to_string(self.folder.join(file)).unwrap()
    }

    pub(crate) fn write(&self, file: &str, text: &str) {
        let path = self.folder.join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    #[track_caller]
    pub(crate) fn edit(&self, file: &str, old: &str, new: &str) {
        let text = self.read(file);
        assert!(text.contains(old), "{old:?} is not in {file}");
        self.write(file, &text.replace(old, new));
    }

    pub(crate) fn append(&self, file: &str, more: &str) {
        self.write(file, &format!("{}{more}\n", self.read(file)));
    }

    pub(crate) fn cargo(&self, arguments: &str) -> Command {
        let mut command = self.command(env!("CARGO"));
        command.args(arguments.split(' '));
        command
    }

    pub(crate) fn command(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        command.current_dir(&self.folder).kill_on_drop(true);
        command.env("CARGO_TARGET_DIR", self.target()).env("CARGO_NET_OFFLINE", "true");
        command.env("CARGO_PROFILE_DEV_DEBUG", "line-tables-only");
        command.env("CARGO_TERM_COLOR", "never").env("RUST_BACKTRACE", "0");
        // A user's shell has none of what Cargo sets for a test.
        for (name, _) in std::env::vars() {
            if ["CARGO_MANIFEST_", "CARGO_PKG_", "LD_LIBRARY_PATH"]
                .iter()
                .any(|it| name.starts_with(it))
            {
                command.env_remove(name);
            }
        }
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }
}

fn top() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("reload")
}

/// Makes `to` like `from`. A file that is right already keeps its time, so Cargo keeps its build.
fn mirror(from: &Path, to: &Path) {
    let is_source = |name: &str| {
        !["target", "node_modules", "book"].contains(&name)
            && (name == ".cargo" || !name.starts_with('.'))
    };
    fs::create_dir_all(to).unwrap();
    for entry in to.read_dir().unwrap().map(Result::unwrap) {
        if !from.join(entry.file_name()).exists() && entry.file_name() != "Cargo.toml" {
            fs::remove_file(entry.path()).or_else(|_| fs::remove_dir_all(entry.path())).unwrap();
        }
    }
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        let copy = to.join(entry.file_name());
        match entry.file_type().unwrap().is_dir() {
            _ if !is_source(&entry.file_name().to_string_lossy()) => {}
            true => mirror(&entry.path(), &copy),
            false => write_if_new(&copy, &fs::read(entry.path()).unwrap()),
        }
    }
}

fn write_if_new(path: &Path, bytes: &[u8]) {
    if !fs::read(path).is_ok_and(|old| old == bytes) {
        fs::write(path, bytes).unwrap();
    }
}
