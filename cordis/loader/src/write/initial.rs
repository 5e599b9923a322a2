//! Creates the missing file of an include from its `initial` list.

use std::path::Path;

use cordis_config::{
    Diagnostic,
    document::{Document, Encoding, Format, Node, Step},
};

use crate::write::{
    edit::{Change, Edit, edited},
    save,
};

pub(crate) fn create(path: &Path, list: &Node) -> Result<(), Diagnostic> {
    let empty = if Format::of(path)? == Format::Toml { "entries = []\n" } else { "[]\n" };
    let mut document = Document::parse(path, empty.to_owned(), Encoding::PLAIN)?;
    for (index, item) in list.items().unwrap_or_default().iter().enumerate() {
        let change = Change::Insert(item.clone().into());
        document = edited(&document, &Edit { path: vec![Step::Index(index)], change })?;
    }
    save::create(&document)
}
