//! Runs Cargo as the user's own command did, so that it reuses that build.

use std::{
    env,
    path::{Path, PathBuf},
    process::Stdio,
};

use cargo_metadata::{Message, Metadata, PackageId};
use cordis::Result;
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    process::Command,
};

use crate::outputs::Artifact;

/// The name of both the profile and the host's feature.
pub(crate) const HMR: &str = "hmr";

#[derive(Clone)]
pub(crate) struct Cargo {
    /// Where the program started, which decides the Cargo configuration that applies.
    folder: PathBuf,
    manifest: Option<PathBuf>,
}

/// What to build. Every build selects the host too, so that features unify as they did for it.
pub(crate) struct Build<'a> {
    pub(crate) host: &'a str,
    pub(crate) packages: Vec<&'a PackageId>,
    /// The host's program, which only the first build checks.
    pub(crate) program: Option<&'a str>,
}

impl Cargo {
    pub(crate) fn of_this_process() -> Result<Self> {
        let manifest = env::var_os("CARGO_MANIFEST_PATH").map(PathBuf::from);
        Ok(Self { folder: env::current_dir()?, manifest })
    }

    /// The members of the workspace, without resolving anything.
    pub(crate) async fn members(&self) -> Result<Metadata> {
        self.metadata(&["--no-deps"]).await
    }

    pub(crate) async fn graph(&self, host: &str) -> Result<Metadata> {
        let features = format!("--features={host}/{HMR}");
        self.metadata(&["--filter-platform=host-tuple", &features]).await
    }

    async fn metadata(&self, arguments: &[&str]) -> Result<Metadata> {
        let mut command = self.command("metadata");
        let output = command.arg("--format-version=1").args(arguments).output().await;
        let output = output.map_err(cannot_run)?;
        if !output.status.success() {
            let message = String::from_utf8_lossy(&output.stderr);
            return Err(format!("cargo cannot read the workspace:\n{}", message.trim_end()).into());
        }
        Ok(serde_json::from_slice(&output.stdout)?)
    }

    /// Returns the artifacts, each after those it depends on. Cargo shows its own progress and errors.
    pub(crate) async fn build(&self, build: Build<'_>) -> Result<Vec<Artifact>> {
        let mut command = self.command("build");
        command.args(["--profile", HMR, "--message-format=json-render-diagnostics", "--lib"]);
        command.arg(format!("--features={}/{HMR}", build.host));
        command.args(build.packages.iter().map(|id| format!("--package={id}")));
        command.args(build.program.into_iter().flat_map(|name| ["--quiet", "--bin", name]));
        let mut child = command.stdout(Stdio::piped()).spawn().map_err(cannot_run)?;

        let mut artifacts = Vec::new();
        let mut lines = BufReader::new(child.stdout.take().ok_or("no pipe to cargo")?).split(b'\n');
        while let Some(line) = lines.next_segment().await? {
            // A proc macro may print anything, and most messages are of no interest.
            if let Ok(Message::CompilerArtifact(artifact)) = serde_json::from_slice(&line) {
                artifacts.extend(Artifact::announced(artifact));
            }
        }
        match child.wait().await?.success() {
            true => Ok(artifacts),
            false => Err("the build failed".into()),
        }
    }

    /// Makes the next build of `package` start afresh.
    pub(crate) async fn clean(&self, package: &str) -> Result<()> {
        let mut command = self.command("clean");
        command.args(["--quiet", "--profile", HMR, "--package", package]);
        command.status().await.map(drop).map_err(cannot_run)
    }

    fn command(&self, subcommand: &str) -> Command {
        let mut command = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()));
        command.arg(subcommand).current_dir(&self.folder).stdin(Stdio::null()).kill_on_drop(true);
        command.args(self.manifest.iter().flat_map(|path| [Path::new("--manifest-path"), path]));
        // `cargo run` sets these for the host. A build script that watches one would run again.
        let about_the_host = ["CARGO_MANIFEST_", "CARGO_PKG_", "OUT_DIR"];
        for (name, _) in env::vars_os() {
            if about_the_host.iter().any(|it| name.as_encoded_bytes().starts_with(it.as_bytes())) {
                command.env_remove(name);
            }
        }
        command
    }
}

fn cannot_run(error: std::io::Error) -> cordis::Error {
    format!("cannot run cargo: {error}").into()
}
