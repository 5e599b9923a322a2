//! A folder with a file, and a root that follows it.

use std::{collections::BTreeMap, fs, path::PathBuf, sync::Arc, time::Duration};

use cordis::{
    Root, State,
    loader::{Loader, Options},
};
use tempfile::TempDir;

use crate::{
    components::{Outside, Phase, World},
    file::Settings,
};

/// Longer than any chain of slow steps, retries and time limits.
pub(crate) const LONG: Duration = Duration::from_secs(120);

/// For each entry with a fiber, its config and its database's if it is running.
pub(crate) type Picture = BTreeMap<String, Option<(Settings, Option<Settings>)>>;

pub(crate) struct Site {
    pub(crate) root: Root,
    pub(crate) loader: Loader,
    pub(crate) world: Arc<World>,
    path: PathBuf,
    _folder: TempDir,
}

impl Site {
    pub(crate) async fn start(text: &str, is_strict: bool, is_calm: bool) -> Result<Self, String> {
        // Each save waits for the disk, unless there is none.
        let folder = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
        let path = folder.path().join("cordis.json");
        fs::write(&path, text).unwrap();
        let world = Arc::new(World::default());
        world.set_calm(is_calm);
        let root = Root::new();
        root.provide::<Outside>(Outside(Arc::clone(&world))).unwrap();
        let options = Options::default().file(&path);
        let options = if is_strict { options.strict() } else { options };
        let loader = Loader::start(&root, options).await.map_err(|it| format!("no start: {it}"))?;
        Ok(Self { root, loader, world, path, _folder: folder })
    }

    pub(crate) fn text(&self) -> String {
        fs::read_to_string(&self.path).unwrap()
    }

    pub(crate) fn write(&self, text: &str) {
        fs::write(&self.path, text).unwrap();
    }

    pub(crate) fn has_errors(&self) -> bool {
        self.loader.report().errors().next().is_some()
    }

    pub(crate) fn picture(&self) -> Picture {
        let runs = self.world.runs();
        let mut picture = Picture::new();
        for entry in self.loader.entries() {
            let Some(fiber) = entry.fiber else { continue };
            let run =
                runs.iter().rfind(|run| run.fiber == fiber.id() && run.phase == Phase::Running);
            let given = run.filter(|_| fiber.state() == State::Active).map(|run| {
                (run.settings.clone(), run.database.map(|it| runs[it].settings.clone()))
            });
            picture.insert(entry.id, given);
        }
        picture
    }

    /// What a fresh load of `text` runs.
    pub(crate) async fn fresh_picture(text: &str) -> Result<Picture, String> {
        let site = Self::start(text, false, true).await?;
        tokio::time::sleep(LONG).await;
        let picture = site.picture();
        site.root.shutdown().await.map_err(|error| error.to_string())?;
        Ok(picture)
    }
}

impl Drop for Site {
    fn drop(&mut self) {
        self.world.take_runs();
    }
}
