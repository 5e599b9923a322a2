//! The code that cannot be replaced: the paper's externals.

use std::{
    collections::{BTreeMap, HashSet},
    path::{Path, PathBuf},
};

use cargo_metadata::PackageId;
use cordis::Result;
use cordis_loader::hot::Registered;

use crate::{
    builder::Builder,
    outputs::{Artifact, Outputs, Version, inputs, libraries},
    wording::{CRATE_TYPE, listed},
    workspace::Workspace,
};

/// What the running program was built from.
pub(crate) struct Host {
    packages: HashSet<PackageId>,
    outputs: Outputs,
    features: HashSet<(PackageId, String)>,
    /// Those of the plugins too, to say which has changed the host's crates.
    manifests: BTreeMap<PathBuf, Version>,
    /// Each local source file, with the name of its package.
    sources: BTreeMap<PathBuf, (String, Version)>,
    /// Libraries with components, which could have been plugins.
    could_be_plugins: HashSet<String>,
}

impl Host {
    /// From a build that left the program as it is running.
    pub(crate) fn new(builder: &Builder, artifacts: &[Artifact], outputs: &Outputs) -> Self {
        let (workspace, program) = (&builder.workspace, &builder.program.path);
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
            features: artifacts.iter().flat_map(features).collect(),
            manifests: builder.manifests.clone(),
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
            true => format!("; if the host does not use it, make it a plugin with {CRATE_TYPE}"),
            false => String::new(),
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
        let differs = |Artifact { package, path, .. }: &&Artifact| {
            self.has(package)
                && self.outputs.version(package, path) != outputs.version(package, path)
        };
        let differing = Vec::from_iter(libraries(artifacts).filter(differs));
        // Most differ only because a dependency does. One with a new feature is a cause, and failing
        // that so is the first, since dependencies come first.
        let gains = differing.iter().map(|artifact| {
            let new = features(artifact).filter(|it| !self.features.contains(it));
            (artifact, listed(new.map(|(_, feature)| feature)))
        });
        let with_gain = gains
            .filter(|(_, new)| !new.is_empty())
            .min_by_key(|(it, _)| workspace.name(&it.package));
        let (cause, how) = match (with_gain, differing.first()) {
            (Some((artifact, new)), _) => (artifact, format!("would now have the features {new}")),
            (None, Some(first)) => (first, "is now built differently".to_owned()),
            (None, None) => return Ok(()),
        };
        let edited = self.manifests.iter().filter(|(path, version)| !version.is_still_at(path));
        let help = match listed(edited.map(|(path, _)| path.display())) {
            files if files.is_empty() => {
                "the compiler, a build script or Cargo's settings have changed".to_owned()
            }
            files => format!("undo the change to {files} to go on reloading"),
        };
        let name = workspace.name(&cause.package);
        Err(format!(
            "restart needed: `{name}` is linked into the running program, and {how}\nhelp: {help}"
        )
        .into())
    }
}

fn features(artifact: &Artifact) -> impl Iterator<Item = (PackageId, String)> {
    artifact.features.iter().map(|feature| (artifact.package.clone(), feature.clone()))
}
