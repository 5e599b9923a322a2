//! A folder of files, and a component that shows its config.

use std::{
    fs,
    path::PathBuf,
    process::ExitCode,
    sync::{Arc, Mutex},
};

use cordis::loader::{Cli, Diagnostic, Loader, Options, Report, Value};
pub(crate) use cordis::{loader::json, prelude::*};
use tempfile::TempDir;

pub(crate) const MAIN: &str = "cordis.yml";

/// The config that `show` was last given.
#[service]
#[derive(Default)]
pub(crate) struct Shown(Mutex<Value>);

#[component]
#[inject(shown: Shown)]
async fn show(ctx: &Ctx<Self>, config: Value) {
    *ctx.shown().0.lock().unwrap() = config;
}

pub(crate) struct Folder {
    folder: TempDir,
    main: String,
}

impl Folder {
    /// The first file is the main one.
    pub(crate) fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self { folder: tempfile::tempdir().unwrap(), main: files[0].0.to_owned() };
        for (name, text) in files {
            folder.write(name, text);
        }
        folder
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub(crate) fn options(&self) -> Options {
        Options::default().file(self.path(&self.main)).env([("REAL", "real")])
    }

    pub(crate) async fn check(&self, arguments: &[&str]) -> ExitCode {
        let cli = Cli::new(self.options())
            .setup(|root| Ok(root.provide::<Shown>(Shown::default()).map(drop)?));
        cli.run_with(["host", "check"].iter().chain(arguments)).await
    }
}

pub(crate) struct Site {
    _root: Root,
    pub(crate) loader: Loader,
    shown: Arc<Shown>,
}

impl Site {
    pub(crate) async fn start(options: Options) -> Result<Self, Report> {
        let root = Root::new();
        let shown = Arc::new(Shown::default());
        root.provide::<Shown>(Arc::clone(&shown)).unwrap();
        let loader = Loader::start(&root, options).await?;
        Ok(Self { _root: root, loader, shown })
    }

    pub(crate) async fn shown(&self) -> Value {
        self.loader.settle().await;
        self.shown.0.lock().unwrap().clone()
    }
}

/// The warnings of files that start in strict mode.
pub(crate) async fn warnings(files: &[(&str, &str)]) -> Vec<Diagnostic> {
    let folder = Folder::with(files);
    Site::start(folder.options().strict()).await.unwrap().loader.report().diagnostics
}

#[track_caller]
pub(crate) fn assert_has(text: impl ToString, part: &str) {
    assert!(text.to_string().contains(part), "{part:?} is not in:\n{}", text.to_string());
}
