//! Builds the plugins until their outputs are whole and of one build.

use std::{
    collections::BTreeMap,
    path::PathBuf,
    time::{Duration, Instant, SystemTime},
};

use cordis::Result;

use crate::{
    cargo::{Build, Cargo},
    library::is_whole,
    outputs::{Artifact, Outputs, Version, inputs},
    setup::Program,
    workspace::Workspace,
};

/// How often a build is made while something else keeps spoiling its outputs.
const ATTEMPTS: usize = 3;
/// A file's time comes from a coarser clock than ours.
const CLOCK_SLACK: Duration = Duration::from_millis(20);

pub(crate) struct Builder {
    cargo: Cargo,
    pub(crate) program: Program,
    pub(crate) workspace: Workspace,
    /// What `workspace` was read from.
    pub(crate) manifests: BTreeMap<PathBuf, Version>,
    /// The files that went into the last good build of the plugins.
    pub(crate) inputs: Vec<PathBuf>,
    pub(crate) read_at: SystemTime,
    /// The time spent in Cargo since `read_at`.
    pub(crate) in_cargo: Duration,
}

impl Builder {
    pub(crate) async fn new(cargo: Cargo, program: Program) -> Result<Self> {
        let read_at = SystemTime::now() - CLOCK_SLACK;
        let workspace = Workspace::new(cargo.graph(&program.package).await?, &program.package)?;
        let (manifests, (inputs, in_cargo)) = (manifests(&workspace), <_>::default());
        Ok(Self { cargo, program, workspace, manifests, inputs, read_at, in_cargo })
    }

    pub(crate) fn begin(&mut self) {
        (self.read_at, self.in_cargo) = (SystemTime::now() - CLOCK_SLACK, Duration::ZERO);
    }

    /// With no `earlier` outputs, it builds the host's program too.
    pub(crate) async fn build(
        &mut self,
        earlier: Option<&Outputs>,
    ) -> Result<(Vec<Artifact>, Outputs)> {
        for _ in 0..ATTEMPTS {
            let began = Instant::now();
            self.follow_manifests().await?;
            let (workspace, plugins) = (&self.workspace, self.workspace.plugins());
            let build = Build {
                host: &self.program.package,
                packages: plugins.iter().copied().chain([&workspace.host]).collect(),
                program: earlier.is_none().then_some(&self.program.name),
            };
            let artifacts = self.cargo.build(build).await?;
            self.in_cargo += began.elapsed();

            let is_local = |id: &_| workspace.is_local(id);
            let outputs =
                Outputs::read(&artifacts, earlier.unwrap_or(&Outputs::default()), is_local);
            let Some(outputs) = outputs.filter(|_| self.knows_the_graph()) else { continue };
            let is_spoilt = |id: &&&_| !outputs.shared_library(id).is_some_and(is_whole);
            if let Some(spoilt) = plugins.iter().find(is_spoilt).map(|id| workspace.name(id)) {
                tracing::warn!(target: "hmr", "the library of `{spoilt}` is incomplete; building it again");
                self.cargo.clean(spoilt).await?;
                continue;
            }
            let libraries = artifacts.iter().filter(|it| plugins.contains(&&it.package));
            self.inputs = libraries.flat_map(|it| inputs(&it.path)).collect();
            self.inputs.retain(|file| !file.starts_with(&workspace.target));
            return Ok((artifacts, outputs));
        }
        Err(format!("{ATTEMPTS} builds in a row left outputs that were incomplete or out of date")
            .into())
    }

    fn knows_the_graph(&self) -> bool {
        self.manifests.iter().all(|(path, version)| version.is_still_at(path))
    }

    async fn follow_manifests(&mut self) -> Result<()> {
        if !self.knows_the_graph() {
            // Read first, so that a save in the meantime is noticed. Cargo writes the lock file itself.
            let (host, mut read_first) = (&self.program.package, manifests(&self.workspace));
            read_first.retain(|path, _| !path.ends_with("Cargo.lock"));
            self.workspace = Workspace::new(self.cargo.graph(host).await?, host)?;
            self.manifests = manifests(&self.workspace);
            self.manifests.append(&mut read_first);
        }
        Ok(())
    }
}

fn manifests(workspace: &Workspace) -> BTreeMap<PathBuf, Version> {
    workspace.manifests().into_iter().map(|path| (path.clone(), Version::read(&path))).collect()
}
