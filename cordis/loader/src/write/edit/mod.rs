//! Changing one value in a file, and no other byte.
//!
//! Each change is made twice: to the text, and to the data that was read from it. The text is kept
//! only if it reads back as that data, so a layout that the editors mishandle is refused, not damaged.

pub(crate) mod render;
mod text;
mod toml;

use std::sync::Arc;

use cordis_config::{
    Diagnostic,
    document::{Document, Field, Format, Kind, Node, Origin, Place, Step},
};

/// A change to what `path` leads to, from the file's list.
pub(crate) struct Edit {
    pub(crate) path: Vec<Step>,
    pub(crate) change: Change,
}

pub(crate) enum Change {
    /// Replaces the value, or adds the key.
    Set(Node),
    Remove,
    /// Adds an item before the one at that index.
    Insert(Item),
}

/// A list item, with the form that it had where it was cut from.
#[derive(Clone)]
pub(crate) struct Item {
    pub(crate) node: Node,
    written: Option<Written>,
}

#[derive(Clone)]
enum Written {
    /// Its lines, with their comments, from column 0.
    Yaml(String),
    Toml(Box<toml_edit::Table>),
}

impl From<Node> for Item {
    fn from(node: Node) -> Self {
        Self { node, written: None }
    }
}

/// A copy of the list item at `path`, to insert somewhere else.
pub(crate) fn copy_item(document: &Document, path: &[Step]) -> Option<Item> {
    let node = document.list.at(path)?.clone();
    // The anchor of an alias might come after its new place.
    let written = match document.format {
        Format::Yaml if !node.any(&mut |it| it.origin == Origin::Alias) => {
            text::copy(document, path).map(Written::Yaml)
        }
        Format::Toml => toml::copy(document, path).map(|table| Written::Toml(Box::new(table))),
        _ => None,
    };
    Some(Item { node, written })
}

pub(crate) fn edited(document: &Document, edit: &Edit) -> Result<Document, Diagnostic> {
    let refusal = || {
        let place =
            (0..=edit.path.len()).rev().find_map(|depth| document.list.at(&edit.path[..depth]));
        let help = match document.format {
            Format::Yaml if document.list.any(&mut |it| it.origin == Origin::Alias) => {
                "an alias may share it with another entry; edit the file by hand"
            }
            Format::Yaml | Format::Json => "edit the file by hand",
            Format::Toml => "TOML has no null and no integer beyond 64 bits; edit the file by hand",
        };
        let error =
            Diagnostic::error("this cannot be changed in place without changing something else");
        error.at(&place.unwrap_or(&document.list).place).help(help)
    };
    let wanted = applied(&document.list, &edit.path, &edit.change).ok_or_else(refusal)?;
    let text = match document.format {
        Format::Toml => toml::edit(document, edit),
        Format::Yaml | Format::Json => text::edit(document, edit, &wanted),
    };
    let reread = text
        .and_then(|text| Document::parse(&document.source().path, text, document.encoding).ok());
    reread.filter(|reread| reread.list == wanted).ok_or_else(refusal)
}
/// What the data becomes.
fn applied(node: &Node, path: &[Step], change: &Change) -> Option<Node> {
    let (step, rest) = path.split_first()?;
    let value = match change {
        _ if !rest.is_empty() => Some(applied(node.child(step)?, rest, change)?),
        Change::Set(value) | Change::Insert(Item { node: value, .. }) => Some(value.clone()),
        Change::Remove => None,
    };
    let kind = match step {
        Step::Index(index) => {
            let items = node.items()?;
            let replaced = usize::from(!rest.is_empty() || !matches!(change, Change::Insert(_)));
            let (before, after) = (items.get(..*index)?, items.get(index + replaced..)?);
            Kind::List(before.iter().cloned().chain(value).chain(after.iter().cloned()).collect())
        }
        Step::Key(key) => {
            let mut fields = node.fields()?.to_vec();
            let field = value.map(|value| Field {
                key: Arc::clone(key),
                key_place: Place::nowhere(),
                value,
            });
            let at = fields.iter().position(|field| field.key == *key);
            fields.splice(at.map_or(fields.len()..fields.len(), |at| at..at + 1), field);
            Kind::Map(fields.into())
        }
    };
    Some(Node { kind, ..node.clone() })
}

/// The smallest edits that turn `old`, which is at `path`, into `new`.
pub(crate) fn difference(
    path: &[Step],
    old: Option<&Node>,
    new: Option<&Node>,
    edits: &mut Vec<Edit>,
) {
    let mut descend = |step: Step, old: &Node, new: &Node| {
        difference(
            &[path, std::slice::from_ref(&step)].concat(),
            old.child(&step),
            new.child(&step),
            edits,
        );
    };
    match (old, new) {
        _ if old == new => {}
        (Some(old), Some(new))
            if let (Some(before), Some(after)) = (old.fields(), new.fields()) =>
        {
            // Additions first, so that a map is never empty on the way.
            let removed = before.iter().filter(|field| after.iter().all(|it| it.key != field.key));
            for field in after.iter().chain(removed) {
                descend(Step::Key(Arc::clone(&field.key)), old, new);
            }
        }
        (Some(old), Some(new)) if let (Some(before), Some(after)) = (old.items(), new.items()) => {
            if before.len() == after.len() {
                return (0..after.len()).for_each(|index| descend(Step::Index(index), old, new));
            }
            let same = |(a, b): &(&Node, &Node)| a == b;
            let head = before.iter().zip(after).take_while(same).count();
            let tail = before[head..]
                .iter()
                .rev()
                .zip(after[head..].iter().rev())
                .take_while(same)
                .count();
            let at = |index| [path, &[Step::Index(index)]].concat();
            let added = after[head..after.len() - tail].iter().zip(head..);
            edits.extend(added.map(|(item, index)| Edit {
                path: at(index),
                change: Change::Insert(item.clone().into()),
            }));
            edits.extend(
                (head..before.len() - tail)
                    .map(|_| Edit { path: at(after.len() - tail), change: Change::Remove }),
            );
        }
        _ => edits.push(Edit {
            path: path.to_vec(),
            change: new.cloned().map_or(Change::Remove, Change::Set),
        }),
    }
}
