//! The identity of a service.

use std::{
    any::{TypeId, type_name},
    fmt,
    hash::{Hash, Hasher},
    panic::Location,
};

use crate::model::manifest::Link;

/// The identity of a service, as a value. Two keys are equal when their types are.
#[derive(Clone, Copy)]
pub struct Key {
    pub(crate) type_id: TypeId,
    /// Stands in for `type_id` at compile time, where that cannot be compared. All instances of a
    /// generic service share it.
    pub(crate) fingerprint: u64,
    pub(crate) declaration: Declaration,
    type_name: fn() -> &'static str,
}

/// What `#[service]` knows about its item.
#[derive(Clone, Copy)]
pub struct Declaration {
    /// `dyn Store` or `Metrics`.
    pub name: &'static str,
    /// The name for config files.
    pub short_name: &'static str,
    /// The same in kebab case, which is how names are compared.
    pub file_name: &'static str,
    /// From `module_path!`.
    pub module: &'static str,
    /// The package's version, when Cargo is building.
    pub version: Option<&'static str>,
    /// Whether the item has generic parameters.
    pub generic: bool,
    /// The component that this service is, if it provides itself.
    pub provider: Option<Link>,
}

/// Makes the key of a service declared at the caller's location.
#[track_caller]
pub const fn key<K: ?Sized + 'static>(declaration: Declaration) -> Key {
    // The line tells apart items of one name in two functions of one module.
    let own = hash(Location::caller().line() as u64, declaration.name);
    let mut fingerprint = hash(own, declaration.module);
    if let Some(version) = declaration.version {
        fingerprint = hash(fingerprint, version);
    }
    // The order picks the member that reports a cycle, which should not move with the crate's name.
    let fingerprint = (own >> 16 << 48) | (fingerprint >> 16);
    Key { type_id: TypeId::of::<K>(), fingerprint, declaration, type_name: type_name::<K> }
}

impl Key {
    /// The name for config files: `store` for `dyn Store`, unless `#[service(name = "..")]` set
    /// another.
    pub const fn short_name(&self) -> &'static str {
        self.declaration.short_name
    }

    /// The type's full path and the part of its crate's version that compatible releases share,
    /// such as `dyn bot::store::Store@0.3`.
    pub fn qualified_name(&self) -> String {
        let path = (self.type_name)();
        match self.declaration.version {
            Some(version) => format!("{path}@{}", compatible_prefix(version)),
            None => path.to_owned(),
        }
    }
}

/// A version up to its first number other than zero, which is what Cargo treats as the major one.
fn compatible_prefix(version: &str) -> &str {
    let zeros = version.len() - version.trim_start_matches("0.").len();
    let end = version[zeros..].find(['.', '-', '+']).map_or(version.len(), |end| zeros + end);
    &version[..end]
}

/// The type without module paths, such as `dyn Repo<User>`.
impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&without_paths((self.type_name)()))
    }
}

/// Shortens every path in a type's name to its last segment.
pub(crate) fn without_paths(type_name: &str) -> String {
    let in_path = |c: char| c.is_alphanumeric() || matches!(c, '_' | ':' | '{' | '}');
    type_name
        .split_inclusive(|c| !in_path(c))
        .map(|piece| piece.rsplit_once("::").map_or(piece, |(_, last)| last))
        .collect()
}

impl fmt::Debug for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str((self.type_name)())
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.type_id == other.type_id
    }
}

impl Eq for Key {}

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.type_id.hash(state);
    }
}

/// FNV-1a, continued from `seed`.
pub(crate) const fn hash(seed: u64, text: &str) -> u64 {
    let mut hash = seed ^ 0xcbf2_9ce4_8422_2325;
    let mut rest = text.as_bytes();
    while let [byte, tail @ ..] = rest {
        // Widened rather than `wrapping_mul`: a call is slow in the compiler's interpreter.
        hash = ((hash ^ *byte as u64) as u128 * 0x0100_0000_01b3) as u64;
        rest = tail;
    }
    hash
}
