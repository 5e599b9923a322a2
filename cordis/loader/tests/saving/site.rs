//! A folder of config files, and a root that follows them.

use std::{fs, path::PathBuf, sync::Arc, time::Duration};

use cordis::loader::{Loader, Options};
pub(crate) use cordis::{
    loader::{Position, Value, json},
    prelude::*,
};
use tempfile::TempDir;
use tokio::sync::watch;

/// The config that `value` was last given.
#[service]
#[derive(Default)]
struct Latest(watch::Sender<Value>);

#[component]
#[inject(latest: Latest)]
async fn value(ctx: &Ctx<Self>, config: Value) {
    ctx.latest().0.send_replace(config);
}

pub(crate) struct Folder(TempDir);

impl Folder {
    pub(crate) fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        for (name, text) in files {
            folder.write(name, text);
        }
        folder
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn options(&self, main: &str) -> Options {
        Options::default().file(self.path(main)).env([("TOKEN", "hunter2")])
    }

    pub(crate) async fn load(&self, main: &str) -> Site {
        Site::start(self.options(main)).await
    }
}

pub(crate) struct Site {
    pub(crate) root: Root,
    pub(crate) loader: Loader,
    latest: Arc<Latest>,
}

impl Site {
    pub(crate) async fn start(options: Options) -> Self {
        Self::start_in(Root::new(), options).await
    }

    pub(crate) async fn start_in(root: Root, options: Options) -> Self {
        let latest = Arc::new(Latest::default());
        root.provide::<Latest>(Arc::clone(&latest)).unwrap();
        let loader = Loader::start(&root, options).await.unwrap();
        loader.settle().await;
        Self { root, loader, latest }
    }

    pub(crate) async fn until(&self, wanted: impl Fn(&Value) -> bool) {
        let mut latest = self.latest.0.subscribe();
        let seen = tokio::time::timeout(Duration::from_secs(60), latest.wait_for(wanted));
        assert!(seen.await.is_ok(), "it still runs {}", *self.latest.0.borrow());
    }

    pub(crate) async fn runs(&self, config: impl Into<Value>) {
        let config = config.into();
        self.until(|latest| *latest == config).await;
    }
}

/// A YAML file with the entry `v`.
pub(crate) fn file(config: u32) -> String {
    format!("- {{ id: v, name: value, config: {config} }}\n")
}

#[track_caller]
pub(crate) fn assert_has(text: impl ToString, part: &str) {
    assert!(text.to_string().contains(part), "{part:?} is not in:\n{}", text.to_string());
}
