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
    if let Some(first) = list.items().and_then(<[_]>::first) {
        // The first item gives the list its layout, and the rest follow it in one pass.
        let change = Change::Insert(first.clone().into());
        document = edited(&document, &Edit { path: vec![Step::Index(0)], change })?;
        document = edited(&document, &Edit { path: vec![], change: Change::Set(list.clone()) })?;
    }
    save::create(&document)
}
