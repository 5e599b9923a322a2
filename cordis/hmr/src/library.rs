//! Opens a plugin's library, for good.

use std::{
    env::consts::DLL_EXTENSION,
    error::Error,
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
};

use cordis::Result;
use cordis_loader::hot::Registered;

/// This process's copies of the libraries. Cargo overwrites its own, and the system opens each path
/// only once. They stay on disk for backtraces and debuggers, until a later run clears them away.
pub(crate) struct Copies {
    folder: PathBuf,
    _in_use: File,
}

const LOCK: &str = "in-use";

impl Copies {
    pub(crate) fn under(parent: &Path) -> Result<Self> {
        let create = || {
            fs::create_dir_all(parent)?;
            for earlier in fs::read_dir(parent)?.flatten().map(|entry| entry.path()) {
                if File::open(earlier.join(LOCK)).is_ok_and(|lock| lock.try_lock().is_ok()) {
                    fs::remove_dir_all(earlier).ok();
                }
            }
            let folder = tempfile::Builder::new().prefix("run-").tempdir_in(parent)?.keep();
            // Locked before it has its name, so that no other run finds it free.
            let lock = tempfile::NamedTempFile::new_in(&folder)?;
            lock.as_file().lock()?;
            io::Result::Ok(Self { _in_use: lock.persist(folder.join(LOCK))?, folder })
        };
        create().map_err(|error| format!("cannot write to `{}`: {error}", parent.display()).into())
    }

    /// Returns what the library registered, which includes the crates linked into it.
    ///
    /// `bytes` must be [whole](is_whole), and built against the running host.
    pub(crate) fn open(&self, name: &str, bytes: &[u8]) -> Result<Registered> {
        let copy = || {
            let (prefix, suffix) = (format!("{name}-"), format!(".{DLL_EXTENSION}"));
            let file = tempfile::Builder::new()
                .prefix(&prefix)
                .suffix(&suffix)
                .tempfile_in(&self.folder)?;
            file.as_file().write_all(bytes)?;
            io::Result::Ok(file.keep()?.1)
        };
        let path =
            copy().map_err(|error| format!("cannot copy the library of `{name}`: {error}"))?;
        Registered::during(|| open_for_good(&path)).map_err(|error| {
            fs::remove_file(&path).ok();
            let cause = error.source().unwrap_or(&error).to_string();
            let cause = cause.replace(&format!("{}: ", path.display()), "");
            format!("cannot load `{name}`: {cause}").into()
        })
    }
}

/// A linker that is killed can leave part of a file. Its table of sections comes last.
pub(crate) fn is_whole(library: &[u8]) -> bool {
    object::File::parse(library).is_ok()
}

/// Any `Arc<dyn _>`, waker or `&'static str` may point into a library, so none is ever closed.
#[expect(unsafe_code, reason = "opening a library runs its constructors")]
fn open_for_good(path: &Path) -> Result<(), libloading::Error> {
    // Binding every symbol now makes a missing one an error here, and not a crash at its first use.
    #[cfg(unix)]
    let library = {
        use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};
        // SAFETY: This is a private, whole copy of code that the user's own Cargo build made, with
        // the host's compiler and against the same build of every crate that the two share. Its
        // constructors are those that linking it statically would run.
        unsafe { Library::open(Some(path), RTLD_NOW | RTLD_LOCAL) }
    };
    #[cfg(not(unix))]
    // SAFETY: As above.
    let library = unsafe { libloading::Library::new(path) };
    library.map(std::mem::forget)
}
