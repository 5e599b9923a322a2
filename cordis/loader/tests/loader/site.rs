//! A folder of config files, and a root that follows them.

use std::{fs, path::PathBuf, sync::Arc, time::Duration};

use cordis::loader::{Loader, Options, Position, Report, Value};
pub(crate) use cordis::{loader::json, prelude::*};
use tempfile::TempDir;

use crate::components::Journal;

pub(crate) const MAIN: &str = "cordis.yml";

pub(crate) struct Folder(TempDir);

impl Folder {
    pub(crate) fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn options(&self, main: &str) -> Options {
        Options::default().file(self.path(main)).env([("TOKEN", "hunter2"), ("PORT", "8080")])
    }

    pub(crate) async fn start(
        self,
        options: impl FnOnce(&Self) -> Options,
    ) -> Result<Site, Report> {
        let (root, journal) = (Root::new(), Arc::new(Journal::default()));
        root.provide::<Journal>(Arc::clone(&journal)).unwrap();
        let loader = Loader::start(&root, options(&self)).await?;
        Ok(Site { root, loader, journal, folder: self })
    }
}

pub(crate) struct Site {
    pub(crate) root: Root,
    pub(crate) loader: Loader,
    pub(crate) journal: Arc<Journal>,
    pub(crate) folder: Folder,
}

/// Loads `text` as the main file, and checks what that did.
pub(crate) async fn load(text: &str, loads: &str) -> Site {
    load_all(&[(MAIN, text)], loads).await
}

/// The first file is the main one.
pub(crate) async fn load_all(files: &[(&str, &str)], loads: &str) -> Site {
    let site = Folder::with(files).start(|it| it.options(files[0].0)).await.unwrap();
    assert_eq!(site.changes().await, loads, "{}", site.report());
    site
}

/// The printed errors and warnings of a main file with this text.
pub(crate) async fn problems(name: &str, bytes: impl AsRef<[u8]>) -> String {
    let folder = Folder::with(&[]);
    folder.write(name, bytes);
    let prefix = folder.path("").display().to_string();
    let report = folder.start(|it| it.options(name)).await.map(|site| site.loader.report());
    report.unwrap_or_else(|report| report).to_string().replace(&prefix, "")
}

#[track_caller]
pub(crate) fn assert_has(text: impl ToString, part: &str) {
    assert!(text.to_string().contains(part), "{part:?} is not in:\n{}", text.to_string());
}

impl Site {
    /// The loads and unloads since the last call, sorted, once they are over.
    pub(crate) async fn changes(&self) -> String {
        self.loader.settle().await;
        let mut lines = self.journal.lines.send_replace(Vec::new());
        lines.sort_by_key(|line| (line.starts_with('+'), line.clone()));
        lines.join(" ")
    }

    pub(crate) async fn until(&self, line: &str) {
        let mut lines = self.journal.lines.subscribe();
        let seen = lines.wait_for(|lines| lines.iter().any(|it| it == line));
        tokio::time::timeout(Duration::from_secs(60), seen).await.expect(line).unwrap();
    }

    pub(crate) async fn save(&self, text: &str) -> String {
        self.save_as(MAIN, text).await
    }

    /// Saves a file as an editor would, and reloads. Reading must not write.
    pub(crate) async fn save_as(&self, name: &str, text: &str) -> String {
        self.folder.write(name, text);
        self.loader.reload().await.ok();
        let changes = self.changes().await;
        assert_eq!(self.folder.read(name), text);
        changes
    }

    pub(crate) async fn update(&self, id: &str, fields: Value) -> String {
        self.loader.update(id, fields).await.unwrap();
        self.changes().await
    }

    pub(crate) async fn move_into(&self, id: &str, parent: Option<&str>) -> String {
        self.loader.move_to(id, parent.map(Position::inside).unwrap_or_default()).await.unwrap();
        self.changes().await
    }

    pub(crate) fn text(&self) -> String {
        self.folder.read(MAIN)
    }

    pub(crate) fn ids(&self) -> String {
        Vec::from_iter(self.loader.entries().into_iter().map(|entry| entry.id)).join(" ")
    }

    pub(crate) fn fiber(&self, id: &str) -> Fiber {
        self.loader.entry(id).and_then(|entry| entry.fiber).expect(id)
    }

    pub(crate) fn report(&self) -> String {
        self.loader.report().to_string()
    }

    pub(crate) fn value(&self) -> Value {
        self.journal.value.lock().unwrap().clone()
    }
}

/// A seeded property test. `PROPTEST_CASES` overrides the number of cases.
pub(crate) fn check<S: proptest::strategy::Strategy>(
    cases: u32,
    inputs: S,
    test: impl Fn(S::Value),
) {
    use proptest::test_runner::{Config, RngSeed, TestRunner};

    let cases = std::env::var("PROPTEST_CASES").map_or(cases, |count| count.parse().unwrap());
    let config =
        Config { cases, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..<_>::default() };
    let result = TestRunner::new(config).run(&inputs, |input| {
        test(input);
        Ok(())
    });
    result.unwrap_or_else(|failure| panic!("{failure}"));
}
