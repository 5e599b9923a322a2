//! The code that cannot be replaced: the paper's externals.

use std::{
    collections::{BTreeMap, HashSet},
    path::{Path, PathBuf},
};

use cargo_metadata::PackageId;
use cordis::Result;
use cordis_loader::hot::Registered;

use crate::{
    outputs::{Artifact, Outputs, Version, inputs, libraries},
    workspace::Workspace,
};

/// What the running program was built from.
pub(crate) struct Host {
    packages: HashSet<PackageId>,
    outputs: Outputs,
    /// Each local source file, with the name of its package.
    sources: BTreeMap<PathBuf, (String, Version)>,
    /// Libraries with components, which could have been plugins.
    could_be_plugins: HashSet<String>,
}

impl Host {
    /// `outputs` must be from a build that left `program` as it is running.
    pub(crate) fn new(workspace: &Workspace, program: &Path, outputs: &Outputs) -> Self {
        let plugins = workspace.plugins();
        let linked = workspace.tree(&workspace.host, |id| plugins.contains(&id));
        // The graph also has optional dependencies that only other members of the workspace turn on.
        let is_built = |id: &&PackageId| outputs.has(id) || **id == workspace.host;
        let packages = HashSet::from_iter(linked.into_iter().filter(is_built).cloned());

        let local = packages.iter().filter(|id| workspace.is_local(id));
        let manifests = local.filter_map(|id| workspace.manifest(id)).map(Path::to_owned);
        let files = inputs(program).into_iter().filter(|it| !it.starts_with(&workspace.target));
        let sources = files.chain(manifests).filter_map(|file| {
            let owner = workspace.owner(&file).filter(|id| packages.contains(id))?;
            let source = (workspace.name(owner).to_owned(), Version::read(&file));
            Some((file, source))
        });
        let registered = Registered::linked().by_crate();
        let could_be_plugins = workspace.candidates().filter(|id| {
            let own = workspace.crate_name(id).and_then(|name| registered.get(name));
            own.is_some_and(Registered::has_components)
        });
        Self {
            sources: sources.collect(),
            could_be_plugins: could_be_plugins.map(|id| workspace.name(id).to_owned()).collect(),
            outputs: outputs.clone(),
            packages,
        }
    }

    pub(crate) fn has(&self, package: &PackageId) -> bool {
        self.packages.contains(package)
    }

    pub(crate) fn sources(&self) -> impl Iterator<Item = &PathBuf> {
        self.sources.keys()
    }

    /// Spares the user a build whose result could not be used.
    pub(crate) fn check_sources(&self) -> Result<()> {
        let edited = self.sources.iter().find(|(file, (_, version))| !version.is_still_at(file));
        let Some((file, (package, _))) = edited else { return Ok(()) };
        let or = match self.could_be_plugins.contains(package) {
            true => {
                "; if the host does not use it, make it a plugin with `crate-type = [\"rlib\", \"cdylib\"]`"
            }
            false => "",
        };
        Err(format!(
            "restart needed: `{package}` is linked into the running program, and `{}` has changed\n\
             help: undo that change to go on reloading{or}",
            file.display()
        )
        .into())
    }

    /// The guard that makes opening a plugin sound: whatever it shares with the host was compiled to
    /// the same result. This also catches features, versions, build scripts and compilers.
    pub(crate) fn check_outputs(
        &self,
        workspace: &Workspace,
        artifacts: &[Artifact],
        outputs: &Outputs,
    ) -> Result<()> {
        // Dependencies come first, so this finds the cause and not a crate that follows from it.
        let differing = libraries(artifacts).find(|Artifact { package, path, .. }| {
            self.has(package)
                && self.outputs.version(package, path) != outputs.version(package, path)
        });
        let Some(artifact) = differing else { return Ok(()) };
        Err(format!(
            "restart needed: `{}` is linked into the running program, and is now built differently\n\
             help: a feature, a version or the profile has changed; undo that to go on reloading",
            workspace.name(&artifact.package)
        )
        .into())
    }
}
