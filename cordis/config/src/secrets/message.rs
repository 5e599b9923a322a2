//! Takes values and control characters out of messages.

use std::collections::HashSet;

use super::{HIDDEN, outline::Class, role::is_stray};
use crate::document::{Kind, Node, Place};

/// How many bytes are kept of a message that others wrote.
const MAX_FOREIGN: usize = 1000;
/// How many bytes of a place are searched for what a message quotes.
const MAX_SEARCHED: usize = 4096;
/// A shorter word is part of too many others to count as a quotation.
const MIN_FRAGMENT: usize = 4;

/// `text` with an escape for each character that a terminal or a log would act on.
pub fn printable(text: &str) -> String {
    let mut printed = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unprintable(c) {
            printed.extend(c.escape_default());
        } else {
            printed.push(c);
        }
    }
    printed
}

/// Controls, line separators, and what reverses the direction of text.
pub(super) fn is_unprintable(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// A message that a type or a function wrote about `node`, less each word that comes from one of
/// its values.
pub fn without_values(message: &str, node: &Node) -> String {
    let mut values = Vec::new();
    collect_values(node, &mut values);
    let all = values.join("\n");
    let own_words = HashSet::<&str>::from_iter(words(&all));

    let kept = &message[..message.floor_char_boundary(MAX_FOREIGN)];
    let lowercase = kept.to_lowercase();
    let long_words = own_words.iter().filter(|it| it.len() >= MIN_FRAGMENT);
    let embedded = Vec::from_iter(long_words.filter(|it| lowercase.contains(**it)));
    let is_quotation = |token: &str| {
        let token = token.to_lowercase();
        let inner = token.trim_end_matches([',', '.', ':', ';', ')']);
        let unquoted = inner.trim_matches(['`', '"', '\'']);
        let is_part = |part: &str| !part.is_empty() && all.contains(part);
        ((unquoted != inner || words(unquoted).next().is_none()) && is_part(unquoted))
            || embedded.iter().any(|word| token.contains(**word))
            || words(&token).any(|word| {
                own_words.contains(word) || (word.len() >= MIN_FRAGMENT && is_part(word))
            })
    };

    let mut tokens = Vec::new();
    for token in kept.split_whitespace() {
        if !is_quotation(token) {
            tokens.push(token);
        } else if tokens.last() != Some(&HIDDEN) {
            tokens.push(HIDDEN);
        }
    }
    if kept.len() < message.len() {
        // It may be the start of a value, too short to recognise.
        tokens.pop();
        tokens.push("...");
    }
    tokens.join(" ")
}

/// In lower case, and also as `Debug` would write them.
fn collect_values(node: &Node, values: &mut Vec<String>) {
    match &node.kind {
        Kind::Integer(number) => values.push(number.to_string()),
        Kind::Float(number) => values.push(format!("{number} {number:?}")),
        Kind::Text(text) | Kind::Expression(text) => {
            values.push(format!("{text} {}", text.escape_debug()).to_lowercase());
        }
        Kind::Map(fields) => {
            values.extend(fields.iter().filter(|it| is_stray(it)).map(|it| it.key.to_lowercase()));
        }
        Kind::Null | Kind::Bool(_) | Kind::List(_) => {}
    }
    for child in node.children() {
        collect_values(child, values);
    }
}

/// `message` with `***` for what it has in backticks, if that is hidden at `place`.
///
/// Messages quote keys, names and parts of expressions freely. This catches those that are values
/// gone astray. `None` if there are none.
pub(crate) fn without_suspects(message: &str, place: &Place) -> Option<String> {
    let text = &place.source.text;
    let start = place.range.start;
    let range = start..text.floor_char_boundary(place.range.end.min(start + MAX_SEARCHED));
    let classes = place.source.visibility.outline.get()?.get(range.clone())?;
    if !classes.contains(&Class::Suspect) {
        return None;
    }
    let mut suspects = HashSet::new();
    let mut shown = HashSet::new();
    let mut at = 0;
    for piece in text.get(range)?.split_inclusive(is_separator) {
        let word = piece.trim_end_matches(is_separator);
        match classes[at] {
            Class::Suspect => suspects.insert(word),
            Class::Shown => shown.insert(word),
            Class::Hidden | Class::Other => false,
        };
        at += piece.len();
    }
    let is_suspect = |word| suspects.contains(word) && !shown.contains(word);
    let pieces = message.split('`').enumerate().map(|(index, piece)| {
        let is_quoted = index % 2 == 1;
        if is_quoted && words(piece).any(is_suspect) { HIDDEN } else { piece }
    });
    Some(Vec::from_iter(pieces).join("`"))
}

fn is_separator(c: char) -> bool {
    !c.is_alphanumeric()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(is_separator).filter(|word| !word.is_empty())
}
