//! What the parser found each byte of a file to be.

use std::ops::Range;

use super::{
    code,
    role::{Role, is_stray, name_in},
    unquoted,
};
use crate::document::{EXPRESSION_KEY, Kind, Node, Origin};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Class {
    /// Punctuation, a comment or a keyword. The sketch decides.
    Other,
    Shown,
    Hidden,
    /// Hidden, in a place that messages quote: a key, a name or an expression.
    Suspect,
}

/// Notes in the source of `root` where its values are.
///
/// It is done while the tree is at hand, since a second parse would double the memory needed.
pub(crate) fn record_outline(root: &Node) {
    let source = &root.place.source;
    source.visibility.outline.get_or_init(|| {
        let classes = vec![Class::Other; source.text.len()];
        let mut outline = Outline { text: &source.text, classes };
        outline.node(Role::Entries, root);
        outline.classes
    });
}

struct Outline<'a> {
    text: &'a str,
    classes: Vec<Class>,
}

impl<'a> Outline<'a> {
    fn node(&mut self, role: Role, node: &Node) {
        let range = &node.place.range;
        match &node.kind {
            // What it holds is written at its anchor.
            _ if node.origin == Origin::Alias => self.mark(range, Class::Hidden),
            Kind::List(items) => {
                for item in items.iter() {
                    self.node(role.of_item(), item);
                }
            }
            Kind::Map(fields) => {
                let name = name_in(node);
                for field in fields.iter() {
                    let key = &field.key_place.range;
                    if is_stray(field) {
                        self.mark(key, Class::Suspect);
                    } else if self.written(key) == &*field.key {
                        self.mark(key, Class::Shown);
                    }
                    self.node(role.of_field(name, &field.key), &field.value);
                }
            }
            Kind::Expression(code) => self.expression(range, code),
            Kind::Null | Kind::Bool(_) => {}
            _ if !role.is_public() => self.mark(range, Class::Hidden),
            _ if role.shows(self.written(range)) => self.mark(range, Class::Shown),
            _ => self.mark(range, Class::Suspect),
        }
    }

    /// Follows `code` through the quotes and folds that it is written with. Whatever comes after
    /// an escape that it cannot follow stays hidden.
    fn expression(&mut self, range: &Range<usize>, code: &str) {
        let Some(written) = self.text.get(range.clone()) else { return };
        let after_key = written.split_once(EXPRESSION_KEY).map(|(_, rest)| rest);
        let value = after_key.and_then(|rest| rest.split_once([':', '=']));
        let written = value.map_or(written, |(_, value)| value);
        let start = range.end - written.len();
        let is_in_braces = value.is_some() && written.ends_with('}');
        self.mark(&(start..range.end - usize::from(is_in_braces)), Class::Suspect);

        let mut written = written.char_indices().peekable();
        for (piece, is_shown) in code::pieces(code) {
            for wanted in piece.chars() {
                if wanted.is_whitespace() {
                    if let Some((at, _)) = written.next_if(|(_, c)| is_shown && *c == ' ') {
                        self.mark(&(start + at..start + at + 1), Class::Shown);
                    }
                    continue;
                }
                loop {
                    let Some((at, found)) = written.next() else { return };
                    let is_syntax = found.is_whitespace() || matches!(found, '"' | '\'' | '\\');
                    if found != wanted && !is_syntax {
                        return;
                    }
                    if is_shown {
                        self.mark(&(start + at..start + at + found.len_utf8()), Class::Shown);
                    }
                    if found == wanted {
                        break;
                    }
                }
            }
        }
    }

    fn written(&self, range: &Range<usize>) -> &'a str {
        unquoted(self.text.get(range.clone()).unwrap_or_default())
    }

    fn mark(&mut self, range: &Range<usize>, class: Class) {
        if let Some(classes) = self.classes.get_mut(range.clone()) {
            classes.fill(class);
        }
    }
}
