//! How much may be read. Whatever is inside these fits in 2 GB. They are in the book too.

use crate::{
    Diagnostic,
    document::{Kind, Node, Place},
};

/// Of one file.
pub(crate) const MAX_BYTES: u64 = 32 << 20;
/// Of all files, with what their aliases stand for. A file counts each time that it is included.
const MAX_TOTAL_BYTES: u64 = 64 << 20;
/// Keys and values, in one file and in all of them.
pub(crate) const MAX_VALUES: usize = 2_000_000;
pub(crate) const MAX_ENTRIES: usize = 200_000;
/// Of values in a file, and of entries in groups and includes.
pub const MAX_DEPTH: usize = 100;
pub(crate) const MAX_INCLUDE_DEPTH: usize = 32;
/// How many nodes and bytes of text all the aliases of a file may stand for.
pub(crate) const MAX_ALIASED: usize = 10_000_000;
pub(crate) const MAX_WARNINGS: usize = 100_000;

// `toml_edit` takes 48 bytes for each byte of a file, and a kilobyte for each table.
pub(crate) const MAX_TOML_BYTES: usize = 8 << 20;
pub(crate) const MAX_TOML_VALUES: usize = 1_000_000;
/// `toml_edit` sets this. Its feature `unbounded` would lift it for every crate in the program.
pub(crate) const MAX_TOML_DEPTH: usize = 80;

pub(crate) fn too_deep(place: &Place) -> Diagnostic {
    Diagnostic::error(format!("this is nested more than {MAX_DEPTH} levels deep")).at(place)
}

pub(crate) fn too_many_values(limit: usize, place: &Place) -> Diagnostic {
    Diagnostic::error(format!("this file has more than {limit} keys and values"))
        .at(place)
        .help("keep bulk data in a file of its own, which the component reads")
}

/// What the files of one composition have used so far.
#[derive(Default)]
pub(crate) struct Budget {
    values: usize,
    bytes: u64,
    entries: usize,
}

impl Budget {
    /// Counts the list of a file, with its aliases expanded.
    pub(crate) fn add_list(&mut self, list: &Node) -> Result<(), Diagnostic> {
        self.count(list);
        if self.values > MAX_VALUES {
            let message = format!("the files have more than {MAX_VALUES} keys and values in all");
            return Err(Diagnostic::error(message).help(COUNTED_AGAIN));
        }
        Ok(())
    }

    pub(crate) fn add_bytes(&mut self, bytes: u64) -> Result<(), Diagnostic> {
        self.bytes += bytes;
        if self.bytes > MAX_TOTAL_BYTES {
            let message = format!("the files come to more than {} MiB", MAX_TOTAL_BYTES >> 20);
            return Err(Diagnostic::error(message).help(COUNTED_AGAIN));
        }
        Ok(())
    }

    pub(crate) fn add_entry(&mut self, depth: usize, place: &Place) -> Result<(), Diagnostic> {
        self.entries += 1;
        let message = if self.entries > MAX_ENTRIES {
            format!("there are more than {MAX_ENTRIES} entries")
        } else if depth > MAX_DEPTH {
            format!("this entry is inside more than {MAX_DEPTH} groups and includes")
        } else {
            return Ok(());
        };
        Err(Diagnostic::error(message).at(place))
    }

    fn count(&mut self, node: &Node) {
        self.values += 1;
        match &node.kind {
            // It may spell a list or a map.
            Kind::Expression(code) => self.values += code.matches([',', ':', '[', '{']).count(),
            Kind::Map(fields) => self.values += fields.len(),
            _ => {}
        }
        for child in node.children() {
            self.count(child);
        }
    }
}

const COUNTED_AGAIN: &str = "an included file or an alias counts each time that it is used";
