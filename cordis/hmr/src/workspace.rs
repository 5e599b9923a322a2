//! Cargo's graph as the paper's import graph: a crate is a module.

use std::{
    collections::{HashMap, HashSet},
    fs,
    path::{Path, PathBuf},
};

use cargo_metadata::{DependencyKind, Metadata, Package, PackageId, Target};
use cordis::Result;

pub(crate) struct Workspace {
    packages: HashMap<PackageId, Package>,
    imports: HashMap<PackageId, Vec<PackageId>>,
    pub(crate) host: PackageId,
    root: PathBuf,
    pub(crate) target: PathBuf,
}

impl Workspace {
    pub(crate) fn new(metadata: Metadata, host: &str) -> Result<Self> {
        let member = metadata.workspace_packages().into_iter().find(|it| it.name == host);
        let host =
            member.ok_or_else(|| format!("`{host}` is no longer in the workspace"))?.id.clone();
        let imports = metadata.resolve.into_iter().flat_map(|it| it.nodes).map(|node| {
            let built = node.deps.into_iter().filter(|dependency| {
                dependency.dep_kinds.iter().any(|it| it.kind != DependencyKind::Development)
            });
            (node.id, built.map(|dependency| dependency.pkg).collect())
        });
        Ok(Self {
            packages: metadata.packages.into_iter().map(|it| (it.id.clone(), it)).collect(),
            imports: imports.collect(),
            host,
            root: metadata.workspace_root.into(),
            target: metadata.target_directory.into(),
        })
    }

    pub(crate) fn name(&self, id: &PackageId) -> &str {
        self.packages.get(id).map_or("?", |package| &package.name)
    }

    /// The name of the package's library, as `module_path!` gives it.
    pub(crate) fn crate_name(&self, id: &PackageId) -> Option<&str> {
        self.library(id).map(|target| &*target.name)
    }

    fn library(&self, id: &PackageId) -> Option<&Target> {
        self.packages.get(id)?.targets.iter().find(|it| {
            it.is_lib() || it.is_rlib() || it.is_cdylib() || it.is_dylib() || it.is_proc_macro()
        })
    }

    pub(crate) fn is_local(&self, id: &PackageId) -> bool {
        self.packages.get(id).is_some_and(|package| package.source.is_none())
    }

    pub(crate) fn manifest(&self, id: &PackageId) -> Option<&Path> {
        Some(self.packages.get(id)?.manifest_path.as_std_path())
    }

    /// The host's path dependencies that are built on Cordis.
    pub(crate) fn candidates(&self) -> impl Iterator<Item = &PackageId> {
        let is_ours = |id: &PackageId| self.name(id) == "cordis";
        self.imports(&self.host).filter(move |id| {
            self.is_local(id) && !is_ours(id) && self.tree(id, |_| false).into_iter().any(is_ours)
        })
    }

    /// Those of them that build a library which can be opened.
    pub(crate) fn plugins(&self) -> Vec<&PackageId> {
        let is_openable = |id: &&PackageId| self.library(id).is_some_and(Target::is_cdylib);
        let mut plugins = Vec::from_iter(self.candidates().filter(is_openable));
        plugins.sort_by_key(|id| self.name(id));
        plugins
    }

    fn imports(&self, id: &PackageId) -> impl Iterator<Item = &PackageId> + use<'_> {
        self.imports.get(id).into_iter().flatten()
    }

    /// `root` and all that it imports, up to the `declined` (Algorithm 9).
    pub(crate) fn tree<'a>(
        &'a self,
        root: &'a PackageId,
        declined: impl Fn(&PackageId) -> bool,
    ) -> HashSet<&'a PackageId> {
        let (mut tree, mut pending) = (HashSet::new(), vec![root]);
        while let Some(id) = pending.pop() {
            if !declined(id) && tree.insert(id) {
                pending.extend(self.imports(id));
            }
        }
        tree
    }

    /// The local package whose folder is the closest around `file`.
    pub(crate) fn owner(&self, file: &Path) -> Option<&PackageId> {
        let folders = self.local_packages().filter_map(|it| Some((it.manifest_path.parent()?, it)));
        let around = folders.filter(|(folder, _)| file.starts_with(folder));
        around.max_by_key(|(folder, _)| folder.as_str().len()).map(|(_, package)| &package.id)
    }

    fn local_packages(&self) -> impl Iterator<Item = &Package> {
        self.tree(&self.host, |id| !self.is_local(id)).into_iter().map(|id| &self.packages[id])
    }

    /// The files that decide the graph.
    pub(crate) fn manifests(&self) -> Vec<PathBuf> {
        let of_packages = self.local_packages().map(|it| it.manifest_path.clone().into());
        of_packages.chain(["Cargo.toml", "Cargo.lock"].map(|name| self.root.join(name))).collect()
    }

    /// The `.rs` files under the root of a package's library, and their folders. No build lists a
    /// module that does not compile yet.
    pub(crate) fn modules(&self, id: &PackageId) -> (Vec<PathBuf>, Vec<PathBuf>) {
        let root = self.library(id).and_then(|target| target.src_path.parent());
        let (mut files, mut folders) = (Vec::new(), Vec::new());
        let mut pending = Vec::from_iter(root.filter(|_| self.is_local(id)).map(PathBuf::from));
        while let Some(folder) = pending.pop() {
            for entry in fs::read_dir(&folder).into_iter().flatten().flatten() {
                let path = entry.path();
                if entry.file_name().as_encoded_bytes().starts_with(b".") || path == self.target {
                    continue;
                }
                if entry.file_type().is_ok_and(|it| it.is_dir()) {
                    pending.push(path);
                } else if path.extension().is_some_and(|it| it == "rs") {
                    files.push(path);
                }
            }
            folders.push(folder);
        }
        (files, folders)
    }
}
