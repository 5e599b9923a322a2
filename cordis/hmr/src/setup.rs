//! Finds the running program in its workspace, and names the line of set-up that is missing.

use std::{collections::BTreeSet, env, path::PathBuf};

use cordis::Result;
use cordis_loader::hot::{Plugins, Registered};

use crate::{
    cargo::{Cargo, HMR},
    outputs::{Artifact, Kind, Version},
    wording::{CRATE_TYPE, listed},
    workspace::Workspace,
};

pub(crate) struct Program {
    pub(crate) path: PathBuf,
    pub(crate) name: String,
    pub(crate) package: String,
}

impl Program {
    pub(crate) async fn find(cargo: &Cargo) -> Result<Self> {
        let path = env::current_exe()?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let members = cargo.members().await?;
        let host = members.packages.iter().find(|package| {
            package.targets.iter().any(|target| target.is_bin() && target.name == name)
        });
        let host = host.ok_or_else(|| {
            let root = &members.workspace_root;
            format!(
                "the workspace at `{root}` has no program named `{name}`\n\
                 help: hot reload needs a `[[bin]]` target, started with `cargo run`"
            )
        })?;
        let program = Self { path, name, package: host.name.to_string() };
        if !host.features.contains_key(HMR) {
            let help = format!(
                "add `{HMR} = [\"cordis/{HMR}\"]` under `[features]` in `{}`",
                host.manifest_path
            );
            return Err(program.mistake(&format!("`{}` has no feature `{HMR}`", host.name), &help));
        }
        // In another profile, a build without the feature would overwrite the libraries.
        if !program.path.parent().is_some_and(|folder| folder.ends_with(HMR)) {
            let manifest = members.workspace_root.join("Cargo.toml");
            let help = format!("put `[profile.{HMR}]` with `inherits = \"dev\"` in `{manifest}`");
            return Err(program.mistake(&format!("hot reload needs the profile `{HMR}`"), &help));
        }
        Ok(program)
    }

    fn mistake(&self, problem: &str, first: &str) -> cordis::Error {
        let Self { package, name, .. } = self;
        let run = format!("cargo run -p {package} --bin {name} --profile {HMR} --features {HMR}");
        format!("{problem}\nhelp: {first},\nthen start it with `{run}`").into()
    }

    /// Checks that a build has made the very program that is running, which was `running` before it.
    pub(crate) fn check_build(&self, artifacts: &[Artifact], running: &Version) -> Result<()> {
        let is_same = |artifact: &Artifact| match artifact.kind {
            Kind::Program => {
                artifact.path.canonicalize().is_ok_and(|path| path == self.path)
                    && running.is_still_at(&artifact.path)
            }
            Kind::Bundle => !artifact.was_rebuilt,
            Kind::Library => true,
        };
        if artifacts.iter().all(is_same) {
            return Ok(());
        }
        let problem = format!("restart needed: `{}` is not what cargo builds now", self.package);
        Err(self
            .mistake(&problem, &format!("list any other features under `{HMR}` in its manifest")))
    }
}

/// Checks that there is something to reload, and that the host has no copy of it.
pub(crate) fn check_plugins(workspace: &Workspace) -> Result<()> {
    let (plugins, linked) = (workspace.plugins(), Registered::linked().by_crate());
    if plugins.is_empty() {
        let which = match listed(unseen(workspace, &Plugins::default())) {
            names if names.is_empty() => {
                "a library crate that the host depends on by path".to_owned()
            }
            names => names,
        };
        return Err(format!(
            "there is no plugin to reload\nhelp: put {CRATE_TYPE} under `[lib]` in {which}"
        )
        .into());
    }
    let mut names = plugins.iter().filter_map(|id| workspace.crate_name(id));
    match names.find(|name| linked.contains_key(*name)) {
        None => Ok(()),
        Some(name) => Err(format!(
            "the host links the plugin `{name}`, so that cannot be reloaded\n\
             help: name it only as `#[cfg(not(feature = \"{HMR}\"))] use {name} as _;`,\n\
             or by full paths in `check_config!`,\n\
             and move what both need to a crate without `cdylib`"
        )
        .into()),
    }
}

/// Only its registrations show whether the host links a crate, so a plugin must have some.
pub(crate) fn check_registrations(workspace: &Workspace, opened: &Plugins) -> Result<()> {
    let mut names = workspace.plugins().into_iter().filter_map(|id| workspace.crate_name(id));
    match names.find(|name| !opened.crates.contains_key(*name)) {
        None => Ok(()),
        Some(name) => Err(format!(
            "the plugin `{name}` has no component\nhelp: add one, or take `cdylib` out of its `crate-type`;\n\
             if it has one, another workspace has overwritten this build: give each its own target folder"
        )
        .into()),
    }
}

/// What to say of an unknown component.
pub(crate) fn help_for_unknown(workspace: &Workspace, opened: &Plugins) -> Option<String> {
    let unseen = unseen(workspace, opened);
    (!unseen.is_empty())
        .then(|| format!("if it is in {}, put {CRATE_TYPE} under `[lib]` there", listed(unseen)))
}

/// The crates that may have been meant as plugins, since they are neither linked nor opened.
fn unseen<'a>(workspace: &'a Workspace, opened: &Plugins) -> BTreeSet<&'a str> {
    let linked = Registered::linked().by_crate();
    let unseen = workspace.candidates().filter(|id| {
        let name = workspace.crate_name(id);
        name.is_some_and(|name| !linked.contains_key(name) && !opened.crates.contains_key(name))
    });
    unseen.map(|id| workspace.name(id)).collect()
}
