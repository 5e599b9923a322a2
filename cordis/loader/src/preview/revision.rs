//! Telling whether the files are still those that a person saw.

use std::{
    collections::{BTreeMap, HashMap},
    fmt,
    hash::{BuildHasher, RandomState},
    num::ParseIntError,
    path::PathBuf,
    str::FromStr,
    sync::Arc,
};

use cordis_config::document::Source;
use once_cell::sync::Lazy;

/// Stands for the text of all the files. It prints and parses, and holds only within one process.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Revision(u64);

impl Revision {
    pub(crate) fn of(sources: &HashMap<PathBuf, Option<Arc<Source>>>) -> Self {
        // With a random key, nobody can test a guess of a secret against the hash.
        static HASHER: Lazy<RandomState> = Lazy::new(RandomState::new);
        let texts = sources.iter().map(|(path, source)| (path, source.as_ref().map(|it| &it.text)));
        Self(HASHER.hash_one(BTreeMap::from_iter(texts)))
    }
}

impl fmt::Display for Revision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

impl FromStr for Revision {
    type Err = ParseIntError;

    fn from_str(text: &str) -> Result<Self, ParseIntError> {
        u64::from_str_radix(text, 16).map(Self)
    }
}
