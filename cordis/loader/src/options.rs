//! What a loader reads, and how.

use std::{
    fmt,
    path::{Path, PathBuf},
    sync::Arc,
};

use cordis_config::{Diagnostic, env_file, expression::Globals};
use serde_json::Value;

/// What a [`Loader`](crate::Loader) reads, and how. The default is `cordis.yml` in the working
/// directory.
///
/// ```
/// use cordis::loader::Options;
///
/// let options = Options::default().file("bot.yml").patch("local.yml").strict().watch();
/// ```
#[derive(Clone)]
#[must_use]
pub struct Options {
    pub(crate) file: PathBuf,
    pub(crate) patches: Vec<PathBuf>,
    pub(crate) strict: bool,
    pub(crate) watch: bool,
    pub(crate) globals: Arc<Globals>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            file: absolute("cordis.yml".as_ref()),
            patches: Vec::new(),
            strict: false,
            watch: false,
            globals: Arc::default(),
        }
    }
}

impl Options {
    /// Sets the main file.
    pub fn file(self, path: impl AsRef<Path>) -> Self {
        Self { file: absolute(path.as_ref()), ..self }
    }

    /// Adds a file of patches, over the main file and the patch files before it.
    pub fn patch(mut self, path: impl AsRef<Path>) -> Self {
        self.patches.push(absolute(path.as_ref()));
        self
    }

    /// Applies each change whole or not at all. Otherwise a bad entry fails alone.
    ///
    /// A change with any error is not applied. One whose components then fail to load is taken back,
    /// so each operation waits for the entries that it changes, and for their dependents. A failure with
    /// a retry coming counts only if its entry was working before the change.
    pub fn strict(self) -> Self {
        Self { strict: true, ..self }
    }

    /// Reloads whenever the file, a patch file or an include is saved.
    pub fn watch(self) -> Self {
        Self { watch: true, ..self }
    }

    /// Lets expressions call `name(..)`. It should have no side effects, and gets `undefined` as null.
    pub fn function(
        mut self,
        name: &str,
        function: impl Fn(&[Value]) -> cordis::Result<Value> + Send + Sync + 'static,
    ) -> Self {
        let function =
            move |arguments: &[Value]| function(arguments).map_err(|error| format!("{error:#}"));
        Arc::make_mut(&mut self.globals).functions.insert(name.to_owned(), Arc::new(function));
        self
    }

    /// Makes `process.env` hold these variables in place of the process's own.
    pub fn env(
        mut self,
        variables: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>,
    ) -> Self {
        let variables = variables.into_iter().map(|(name, value)| (name.into(), value.into()));
        Arc::make_mut(&mut self.globals).env = Some(variables.collect());
        self
    }

    /// Reads a file of `NAME=value` lines now, and adds its variables to `process.env`. The process's
    /// own environment is not changed.
    ///
    /// A variable that is set in the environment, or by [`env`](Self::env), wins. Of two files, the
    /// later wins. Outside single quotes, `${NAME}` is filled in from the process's environment or an
    /// earlier line; any other `$` is text.
    ///
    /// It fails if the file cannot be read or has a bad line. The error quotes nothing from it.
    pub fn env_file(mut self, path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        let variables = env_file::read(path.as_ref())?;
        Arc::make_mut(&mut self.globals).env_defaults.extend(variables);
        Ok(self)
    }
}

/// So that a later change of the working directory does not move the file.
fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or_else(|_| path.to_owned())
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("file", &self.file)
            .field("patches", &self.patches)
            .finish_non_exhaustive()
    }
}
