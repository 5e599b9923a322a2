//! What a build made, in a form that tells whether the next one made the same.
//!
//! Cargo's `fresh` flag cannot tell that: it is false after a save that changed nothing, and true
//! again after a build that was refused. The bytes of `.rmeta` files and of linked files are
//! reproducible, and those of `.rlib` files are not.

use std::{
    collections::{BTreeMap, HashMap},
    env::consts::DLL_EXTENSION,
    fs,
    path::{Path, PathBuf},
    sync::Arc,
    time::SystemTime,
};

use cargo_metadata::{PackageId, TargetKind};

/// What changes when a file is written.
#[derive(Clone, Copy, PartialEq)]
struct Stamp(u64, SystemTime);

impl Stamp {
    fn of(path: &Path) -> Option<Self> {
        let metadata = path.metadata().ok()?;
        Some(Self(metadata.len(), metadata.modified().ok()?))
    }
}

/// A file as it once was.
#[derive(Clone)]
pub(crate) struct Version {
    stamp: Option<Stamp>,
    /// Not kept for published crates, which are many and are not edited.
    pub(crate) bytes: Option<Arc<Vec<u8>>>,
}

impl Version {
    pub(crate) fn read(path: &Path) -> Self {
        Self { stamp: Stamp::of(path), bytes: fs::read(path).ok().map(Arc::new) }
    }

    pub(crate) fn is_still_at(&self, path: &Path) -> bool {
        self.stamp == Stamp::of(path) || *self == Self::read(path)
    }
}

impl PartialEq for Version {
    fn eq(&self, other: &Self) -> bool {
        self.stamp == other.stamp || (self.bytes.is_some() && self.bytes == other.bytes)
    }
}

/// The file that stands for one compiled target.
pub(crate) struct Artifact {
    pub(crate) package: PackageId,
    pub(crate) kind: Kind,
    pub(crate) path: PathBuf,
    pub(crate) features: Vec<String>,
    pub(crate) was_rebuilt: bool,
    /// From when Cargo announced it, and so still had the lock on its folder.
    stamp: Option<Stamp>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Program,
    /// A Rust dynamic library, which only links crates that have artifacts of their own.
    Bundle,
    Library,
}

impl Artifact {
    /// `None` for a build script, whose effect shows in its package's library.
    pub(crate) fn announced(artifact: cargo_metadata::Artifact) -> Option<Self> {
        let with =
            |extension| artifact.filenames.iter().find(|it| it.extension() == Some(extension));
        let library = || with("rmeta").or(with(DLL_EXTENSION)).or(artifact.filenames.first());
        let (kind, path) = match artifact.target.kind[..] {
            [TargetKind::CustomBuild] => return None,
            [TargetKind::Bin] => (Kind::Program, artifact.executable.as_ref()?),
            [TargetKind::DyLib] => (Kind::Bundle, library()?),
            _ => (Kind::Library, library()?),
        };
        let (path, was_rebuilt) = (PathBuf::from(path), !artifact.fresh);
        Some(Self {
            package: artifact.package_id,
            features: artifact.features,
            kind,
            was_rebuilt,
            stamp: Stamp::of(&path),
            path,
        })
    }
}

/// The libraries of one build. A package has two if build scripts use it as well.
#[derive(Clone, Default)]
pub(crate) struct Outputs(HashMap<PackageId, BTreeMap<PathBuf, Version>>);

impl Outputs {
    /// Reads what is not known from `earlier`. `None` if anything has been written since the build.
    pub(crate) fn read(
        artifacts: &[Artifact],
        earlier: &Self,
        is_local: impl Fn(&PackageId) -> bool,
    ) -> Option<Self> {
        let mut outputs = Self::default();
        for Artifact { package, path, stamp, .. } in libraries(artifacts) {
            let version = match earlier.version(package, path) {
                Some(known) if known.stamp == *stamp => known.clone(),
                _ if is_local(package) => Version::read(path),
                _ => Version { stamp: *stamp, bytes: None },
            };
            outputs.0.entry(package.clone()).or_default().insert(path.clone(), version);
        }
        artifacts.iter().all(|it| Stamp::of(&it.path) == it.stamp).then_some(outputs)
    }

    pub(crate) fn has(&self, package: &PackageId) -> bool {
        self.0.contains_key(package)
    }

    pub(crate) fn version(&self, package: &PackageId, path: &Path) -> Option<&Version> {
        self.0.get(package)?.get(path)
    }

    pub(crate) fn differs_from(&self, earlier: &Self, package: &PackageId) -> bool {
        self.0.get(package).is_some_and(|ours| earlier.0.get(package) != Some(ours))
    }

    /// The bytes of the package's `cdylib`.
    pub(crate) fn shared_library(&self, package: &PackageId) -> Option<&[u8]> {
        let mut files = self.0.get(package)?.iter();
        let (_, version) =
            files.find(|(path, _)| path.extension() == Some(DLL_EXTENSION.as_ref()))?;
        version.bytes.as_deref().map(Vec::as_slice)
    }
}

pub(crate) fn libraries(artifacts: &[Artifact]) -> impl Iterator<Item = &Artifact> {
    artifacts.iter().filter(|artifact| artifact.kind == Kind::Library)
}

/// The source files that went into a program or a `cdylib`, from the dep-info file beside it.
pub(crate) fn inputs(artifact: &Path) -> Vec<PathBuf> {
    let rule = fs::read_to_string(artifact.with_extension("d")).unwrap_or_default();
    let (_, files) = rule.lines().next().and_then(|it| it.split_once(": ")).unwrap_or_default();
    // A space within a path is escaped.
    let files = files.replace("\\ ", "\0");
    let paths = files.split(' ').map(|file| PathBuf::from(file.replace('\0', " ")));
    paths.filter(|path| path.is_file()).collect()
}
