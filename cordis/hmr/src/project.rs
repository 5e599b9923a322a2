//! The newest code of the process. Libraries are opened for all of it, so there is one of these.

use std::{
    collections::{BTreeMap, HashSet},
    path::PathBuf,
    sync::Arc,
    time::{Duration, SystemTime},
};

use cargo_metadata::PackageId;
use cordis::Result;
use cordis_loader::hot::{Plugins, Registered};
use tokio::sync::{Mutex, MutexGuard, OnceCell};

use crate::{
    builder::Builder,
    cargo::Cargo,
    host::Host,
    library::Copies,
    outputs::{Outputs, Version},
    setup::{self, Program},
};

pub(crate) struct Project {
    builder: Builder,
    host: Host,
    copies: Copies,
    /// What `plugins` was opened from.
    outputs: Outputs,
    plugins: Plugins,
    /// When the last build that ran to its end began. One that is cancelled has read nothing.
    read_at: SystemTime,
}

impl Project {
    /// The first call builds and opens the plugins.
    pub(crate) async fn lock() -> Result<MutexGuard<'static, Self>> {
        static PROJECT: OnceCell<Mutex<Project>> = OnceCell::const_new();
        let opened = PROJECT.get_or_try_init(async || Self::open().await.map(Mutex::new));
        Ok(opened.await?.lock().await)
    }

    async fn open() -> Result<Self> {
        let cargo = Cargo::of_this_process()?;
        let program = Program::find(&cargo).await?;
        let running = Version::read(&program.path);
        let mut builder = Builder::new(cargo, program).await?;
        setup::check_plugins(&builder.workspace)?;

        let (artifacts, outputs) = builder.build(None).await?;
        let program = &builder.program;
        program.check_build(&artifacts, &running)?;
        let host = Host::new(&builder, &artifacts, &outputs);
        let copies = Copies::under(&program.path.with_file_name("cordis-plugins"))?;
        let read_at = builder.read_at;
        let mut project = Self {
            read_at,
            builder,
            host,
            copies,
            outputs: <_>::default(),
            plugins: <_>::default(),
        };
        project.open_stale(outputs)?;
        setup::check_registrations(&project.builder.workspace, &project.plugins)?;
        project.plugins.help =
            setup::help_for_unknown(&project.builder.workspace, &project.plugins);
        Ok(project)
    }

    /// Builds the plugins and opens those that are stale. Returns how long Cargo took.
    pub(crate) async fn rebuild(&mut self) -> Result<Duration> {
        self.builder.begin();
        let rebuilt = self.build_and_open().await;
        self.read_at = self.builder.read_at;
        rebuilt
    }

    async fn build_and_open(&mut self) -> Result<Duration> {
        self.host.check_sources()?;
        tracing::info!(target: "hmr", "building");
        let not_reloaded = |error| format!("not reloaded: {error}");
        let built = self.builder.build(Some(&self.outputs)).await;
        let (artifacts, outputs) = built.map_err(not_reloaded)?;
        self.host.check_outputs(&self.builder.workspace, &artifacts, &outputs)?;
        self.open_stale(outputs).map_err(not_reloaded)?;
        Ok(self.builder.in_cargo)
    }

    /// Algorithms 8 and 9. Cargo's graph has no cycles, so one walk from each crate decides.
    fn open_stale(&mut self, outputs: Outputs) -> Result<()> {
        let workspace = &self.builder.workspace;
        let tree = |root| workspace.tree(root, |id| self.host.has(id));
        let is_stale = |root| tree(root).iter().any(|id| outputs.differs_from(&self.outputs, id));
        let plugins = workspace.plugins();
        let is_current = |name: &str| {
            let mut crates = plugins.iter().flat_map(|plugin| tree(plugin));
            crates.any(|id| workspace.crate_name(id) == Some(name) && !is_stale(id))
        };
        let mut crates = self.plugins.crates.clone();
        crates.retain(|name, _| is_current(name));

        // A library registers every crate linked into it. The host's own copy comes first, then
        // that of a crate which is still current, then that in a plugin's own library.
        let (linked, mut helpers) = (Registered::linked().by_crate(), BTreeMap::new());
        for plugin in plugins.iter().filter(|plugin| is_stale(plugin)) {
            let name = workspace.name(plugin);
            let library =
                outputs.shared_library(plugin).ok_or_else(|| format!("`{name}` has no library"))?;
            let mut registered = self.copies.open(name, library)?.by_crate();
            let own = workspace.crate_name(plugin).and_then(|it| registered.remove_entry(it));
            crates.extend(own.map(|(name, own)| (name, Arc::new(own))));
            helpers.append(&mut registered);
        }
        for (name, registered) in helpers.into_iter().filter(|(name, _)| !linked.contains_key(name))
        {
            crates.entry(name).or_insert_with(|| Arc::new(registered));
        }
        (self.plugins.crates, self.outputs) = (crates, outputs);
        Ok(())
    }

    pub(crate) fn plugins(&self) -> Plugins {
        self.plugins.clone()
    }

    pub(crate) fn plugin_names(&self) -> impl Iterator<Item = &str> {
        let workspace = &self.builder.workspace;
        workspace.plugins().into_iter().map(|id| workspace.name(id))
    }

    /// The files to watch, and the folders in which modules may appear.
    pub(crate) fn sources(&self) -> (Vec<PathBuf>, Vec<PathBuf>) {
        let Builder { workspace, inputs, manifests, .. } = &self.builder;
        let known = self.host.sources().chain(inputs).chain(manifests.keys());
        let (mut files, mut folders) = (Vec::from_iter(known.cloned()), Vec::new());
        let trees =
            workspace.plugins().into_iter().map(|it| workspace.tree(it, |id| self.host.has(id)));
        for package in HashSet::<&PackageId>::from_iter(trees.flatten()) {
            let (modules, their_folders) = workspace.modules(package);
            files.extend(modules);
            folders.extend(their_folders);
        }
        (files, folders)
    }

    /// When the last build began. It has seen every save before that.
    pub(crate) fn read_at(&self) -> SystemTime {
        self.read_at
    }
}
