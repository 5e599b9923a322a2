//! Changing values in a file, and no other byte.
//!
//! Each change is made twice: to the text, and to the data that was read from it. The text is kept
//! only if it reads back as that data, so a layout that the editors mishandle is refused, not damaged.
//! Comments are counted too, and any that went with a value are put back.

mod comments;
pub(crate) mod diff;
mod item;
pub(crate) mod render;
mod splices;
mod text;
mod toml;

use cordis_config::{
    Diagnostic,
    document::{Document, Format, Node, Origin, Step},
};

pub(crate) use self::item::{Item, Reach, copy_item};
use self::{
    comments::Comments,
    diff::{Diff, Members, Pass},
};

/// A change to what `path` leads to, from the file's list.
pub(crate) struct Edit {
    pub(crate) path: Vec<Step>,
    pub(crate) change: Change,
}

pub(crate) enum Change {
    /// Changes what differs in the value, or adds the key.
    Set(Node),
    /// Removes a list item or a field. Its comments stay.
    Remove,
    /// Deletes these comments of a list item. No other change deletes any.
    DropComments(Reach),
    /// Adds an item before the one at that index.
    Insert(Item),
}

pub(crate) fn edited(document: &Document, edit: &Edit) -> Result<Document, Diagnostic> {
    let result = match &edit.change {
        Change::Set(value) => set(document, &edit.path, value),
        Change::Remove => remove(document, &edit.path),
        Change::DropComments(reach) => drop_comments(document, &edit.path, *reach),
        Change::Insert(item) => insert(document, &edit.path, item),
    };
    result.ok_or_else(|| refusal(document, &edit.path))
}

fn set(document: &Document, path: &[Step], value: &Node) -> Option<Document> {
    let mut new = document.clone();
    if document.list.at(path).is_none() {
        let (Step::Key(key), parent) = path.split_last()? else { return None };
        document.list.at(parent)?.fields()?;
        let added = vec![diff::field(key, value.clone())];
        new = changed(&new, parent, Diff::Members(Members { added, ..Members::default() }))?;
    }
    for pass in [Pass::Write, Pass::Remove] {
        if let Some(diff) = Diff::between(new.list.at(path)?, value, pass) {
            new = changed(&new, path, diff)?;
        }
    }
    (new.list.at(path)? == value).then_some(())?;
    with_comments(new, document, None)
}

fn remove(document: &Document, path: &[Step]) -> Option<Document> {
    let (last, parent) = path.split_last()?;
    let removed = vec![diff::position(document.list.at(parent)?, last)?];
    let new = changed(document, parent, Diff::Members(Members { removed, ..Members::default() }))?;
    with_comments(new, document, None)
}

fn drop_comments(document: &Document, path: &[Step], reach: Reach) -> Option<Document> {
    let comments = Comments::of(document);
    let extent = item::extent(document, &comments, path, reach).unwrap_or_default();
    reread(document, comments.without(&extent)?, &document.list)
}

fn insert(document: &Document, path: &[Step], item: &Item) -> Option<Document> {
    let (&Step::Index(index), parent) = path.split_last()? else { return None };
    document.list.at(parent)?.items()?.get(..index)?;
    // The editors write an item in its first form, or afresh if it has none.
    (0..=item.forms.len()).find_map(|skipped| {
        let inserted =
            vec![(index, Item { forms: item.forms[skipped..].to_vec(), ..item.clone() })];
        let diff = Diff::Members(Members { inserted, ..Members::default() });
        with_comments(changed(document, parent, diff)?, document, Some((item, path)))
    })
}

/// `diff` is about what `path` leads to.
fn changed(document: &Document, path: &[Step], diff: Diff) -> Option<Document> {
    let diff = diff.under(&document.list, path)?;
    let text = match document.format {
        Format::Toml => toml::edit(document, &diff),
        Format::Yaml | Format::Json => text::edit(document, &diff),
    };
    reread(document, text?, &diff.applied(&document.list))
}

/// `new` with every comment of `old`, and of the item that was inserted at a path.
fn with_comments(
    new: Document,
    old: &Document,
    inserted: Option<(&Item, &[Step])>,
) -> Option<Document> {
    let (brought, place) = match inserted {
        Some((item, path)) => (&item.comments[..], new.list.at(path)?.place.range.clone()),
        None => (&[][..], 0..0),
    };
    match Comments::of(&new).completed(&Comments::of(old), brought, place) {
        Some(text) => reread(&new, text, &new.list),
        None => Some(new),
    }
}

/// The document with this text, if that reads as `wanted`.
fn reread(document: &Document, text: String, wanted: &Node) -> Option<Document> {
    let new = if text == document.source().text {
        document.clone()
    } else {
        Document::parse(&document.source().path, text, document.encoding).ok()?
    };
    (new.list == *wanted).then_some(new)
}

fn refusal(document: &Document, path: &[Step]) -> Diagnostic {
    let place = (0..=path.len()).rev().find_map(|depth| document.list.at(&path[..depth]));
    let help = match document.format {
        Format::Yaml if document.list.any(&mut |it| it.origin == Origin::Alias) => {
            "an alias may share it with another entry; edit the file by hand"
        }
        Format::Yaml | Format::Json => "edit the file by hand",
        Format::Toml => {
            "TOML has no null and no integer beyond 64 bits; to clear a value, leave its key out"
        }
    };
    let error =
        Diagnostic::error("this cannot be changed in place without changing something else");
    error.at(&place.unwrap_or(&document.list).place).help(help)
}
