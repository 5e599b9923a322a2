//! A list item on its way from one place to another.

use std::ops::Range;

use cordis_config::document::{Document, Format, Node, Origin, Step};

use super::{
    comments::{Comment, Comments},
    splices::{line_end, line_start, starts_line},
    text, toml,
};

/// A list item, with the form and the comments that it had where it was copied from.
#[derive(Clone)]
pub(crate) struct Item {
    pub(crate) node: Node,
    /// The most faithful first. If none suits its new place, it is written afresh.
    pub(super) forms: Vec<Form>,
    pub(super) comments: Vec<Comment>,
}

#[derive(Clone)]
pub(super) enum Form {
    /// The lines of an item of an indented YAML list, from column 0.
    Lines(String),
    /// A member of a list in brackets, from column 0.
    Bracketed(Format, String),
    Table(Box<toml_edit::Table>),
}

impl From<Node> for Item {
    fn from(node: Node) -> Self {
        Self { node, forms: Vec::new(), comments: Vec::new() }
    }
}

/// Which comments count as an item's.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reach {
    /// Those inside it, and at the end of its last line.
    Own,
    /// Also those right above it, unless they open the file. They may be a heading or an entry that
    /// is commented out, so they can move but must not be deleted.
    Above,
}

/// A copy of the list item at `path`, to insert somewhere else. It has the comments that a removal
/// of the item deletes.
pub(crate) fn copy_item(document: &Document, path: &[Step]) -> Option<Item> {
    let mut item = Item::from(document.list.at(path)?.clone());
    item.forms = match document.format {
        Format::Toml => Vec::from_iter(toml::copy(document, path)),
        Format::Yaml | Format::Json => text::copy(document, path).unwrap_or_default(),
    };
    Some(item.with_comments(document, path, Reach::Own))
}

impl Item {
    /// With the comments of the item at `path`.
    pub(crate) fn with_comments(self, document: &Document, path: &[Step], reach: Reach) -> Self {
        let all = Comments::of(document);
        let range = extent(document, &all, path, reach).unwrap_or_default();
        let end = end_of(&self.node);
        let own = all.ranges.iter().filter(|comment| range.contains(&comment.start));
        let text = &document.source().text;
        let comments = own.map(|it| Comment::new(&text[it.clone()], it.start >= end)).collect();
        Self { comments, ..self }
    }
}

/// The text in which the comments of the item at `path` start.
pub(super) fn extent(
    document: &Document,
    comments: &Comments<'_>,
    path: &[Step],
    reach: Reach,
) -> Option<Range<usize>> {
    let text = &document.source().text;
    let node = document.list.at(path)?;
    let mut start = match document.format {
        Format::Toml => node.place.range.start,
        Format::Yaml | Format::Json => text::start_of(document, path)?,
    };
    let mut end = end_of(node);
    // A comment after several members on one line is about them all.
    if !starts_line(text, start) {
        return Some(start..end);
    }
    let rest = text.get(end..line_end(text, end))?.trim_start_matches([' ', '\t', ',']);
    if rest.starts_with('#') || rest.starts_with("//") || is_one_block_comment(rest) {
        end = line_end(text, end);
    }
    if reach == Reach::Above {
        let own = start;
        let column = own - line_start(text, own);
        for comment in comments.ranges.iter().rev().skip_while(|it| it.start >= own) {
            let gap = &text[comment.end..start];
            let is_right_above = gap.trim().is_empty() && gap.matches('\n').count() == 1;
            let is_aligned = starts_line(text, comment.start)
                && comment.start - line_start(text, comment.start) == column;
            if !is_right_above || !is_aligned {
                break;
            }
            start = comment.start;
        }
        if text[..start].trim().is_empty() {
            start = own;
        }
    }
    Some(start..end)
}

fn is_one_block_comment(text: &str) -> bool {
    text.starts_with("/*") && text.split_once("*/").is_some_and(|(_, rest)| rest.trim().is_empty())
}

/// The place of a TOML table leaves out the tables under it.
fn end_of(node: &Node) -> usize {
    let children = node.children().filter(|_| node.origin != Origin::Alias);
    children.map(end_of).fold(node.place.range.end, usize::max)
}
