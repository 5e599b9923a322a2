//! YAML as js-yaml reads it, with the tag `!!js`.
//!
//! It is built from the parser's events rather than through serde, which has no places, and would
//! resolve scalars by other rules.

use std::{collections::HashMap, sync::Arc};

use granit_parser::{ErrorKind, Event, Parser, ScalarStyle, ScanError, Span, StructureStyle, Tag};

use super::{Field, Kind, Node, Origin, Parsed, Place, Source, Stray};
use crate::{
    Diagnostic,
    limits::{MAX_ALIASED, MAX_DEPTH, MAX_VALUES, too_deep, too_many_values},
};

pub(super) fn parse(source: &Arc<Source>) -> Result<Parsed, Diagnostic> {
    let mut tree = Tree {
        source,
        open: Vec::new(),
        anchors: HashMap::new(),
        values: 0,
        parsed: Parsed::default(),
    };
    for event in Parser::new_from_str(&source.text) {
        let (event, span) = event.map_err(|error| syntax_error(source, &error))?;
        tree.take(event, &span)?;
    }
    Ok(tree.parsed)
}

struct Tree<'a> {
    source: &'a Arc<Source>,
    open: Vec<Open>,
    anchors: HashMap<usize, (Node, Bulk)>,
    values: usize,
    parsed: Parsed,
}

/// Makes a collection of its children.
type Build = fn(Vec<Node>, &mut Vec<Stray>) -> Result<Kind, Diagnostic>;

/// A collection whose end has not come yet.
struct Open {
    start: usize,
    anchor: usize,
    bracketed: bool,
    children: Vec<Node>,
    bulk: Bulk,
}

/// How large a node is with its aliases expanded.
#[derive(Clone, Copy)]
struct Bulk {
    size: usize,
    depth: usize,
}

impl Tree<'_> {
    fn take(&mut self, event: Event<'_>, span: &Span) -> Result<(), Diagnostic> {
        let mut place = self.source.place(span.byte_range().unwrap_or_default());
        match event {
            Event::DocumentStart { .. } if self.parsed.root.is_some() => {
                let error = Diagnostic::error("a config file holds one YAML document").at(&place);
                Err(error
                    .help("remove this `---`, or move what follows to a file that you include"))
            }
            Event::Scalar { value, style, anchor_id, tag, .. } => {
                // A block scalar's span runs on to the next token.
                place.range.end =
                    place.range.start + self.source.text[place.range.clone()].trim_end().len();
                let kind = scalar(
                    &value,
                    matches!(style, ScalarStyle::Plain { .. }),
                    tag.as_deref(),
                    &place,
                )?;
                self.add(
                    Node::new(kind, place),
                    anchor_id,
                    Bulk { size: 1 + value.len(), depth: 0 },
                )
            }
            Event::Alias { anchor_id, .. } => {
                let Some((node, bulk)) = self.anchors.get(&anchor_id).cloned() else {
                    return Err(Diagnostic::error("this alias refers to a value that contains it")
                        .at(&place));
                };
                self.parsed.aliased += bulk.size;
                if self.parsed.aliased > MAX_ALIASED {
                    let message = format!(
                        "the aliases in this file stand for more than {MAX_ALIASED} values and characters"
                    );
                    return Err(Diagnostic::error(message).at(&place));
                }
                self.add(Node { place, origin: Origin::Alias, ..node }, 0, bulk)
            }
            Event::SequenceStart { style, anchor_id, tag, .. }
            | Event::MappingStart { style, anchor_id, tag, .. } => {
                if let Some(tag) =
                    tag.filter(|tag| !matches!(tag.core_suffix(), Some("seq" | "map")))
                {
                    return Err(unknown_tag(&tag, &place));
                }
                if self.open.len() >= MAX_DEPTH {
                    return Err(too_deep(&place));
                }
                let (bracketed, bulk) = (style == StructureStyle::Flow, Bulk { size: 1, depth: 1 });
                self.open.push(Open {
                    start: place.range.start,
                    anchor: anchor_id,
                    bracketed,
                    children: Vec::new(),
                    bulk,
                });
                Ok(())
            }
            Event::SequenceEnd { .. } => self.close(place, |items, _| Ok(Kind::List(items.into()))),
            Event::MappingEnd { .. } => self.close(place, map),
            _ => Ok(()),
        }
    }

    fn close(&mut self, end: Place, kind: Build) -> Result<(), Diagnostic> {
        let Some(Open { start, anchor, bracketed, children, bulk }) = self.open.pop() else {
            return Ok(());
        };
        let (origin, end) = match children.iter().map(|child| child.place.range.end).max() {
            Some(last) if !bracketed => (Origin::Written, last),
            _ => (Origin::Bracketed, end.range.end.min(end.range.start + 1)),
        };
        let kind = kind(children, &mut self.parsed.strays)?;
        self.add(Node { kind, place: self.source.place(start..end), origin }, anchor, bulk)
    }

    fn add(&mut self, mut node: Node, anchor: usize, bulk: Bulk) -> Result<(), Diagnostic> {
        if self.open.len() + bulk.depth > MAX_DEPTH {
            return Err(too_deep(&node.place));
        }
        self.values += 1;
        if self.values > MAX_VALUES {
            return Err(too_many_values(MAX_VALUES, &node.place));
        }
        if anchor != 0 {
            self.anchors.insert(anchor, (node.clone(), bulk));
        }
        let Some(parent) = self.open.last_mut() else {
            self.parsed.root = Some(node);
            return Ok(());
        };
        // A value that is left out has no text, and the parser puts it at the next token.
        if let (true, Some(key)) = (node.place.range.is_empty(), parent.children.last()) {
            let rest = &self.source.text[key.place.range.end..];
            if rest.trim_start_matches(' ').starts_with(':') {
                let end = key.place.range.end + rest.find(':').unwrap_or(0) + 1;
                node.place.range = end..end;
            }
        }
        parent.bulk = Bulk {
            size: parent.bulk.size + bulk.size,
            depth: parent.bulk.depth.max(bulk.depth + 1),
        };
        parent.children.push(node);
        Ok(())
    }
}

fn map(children: Vec<Node>, strays: &mut Vec<Stray>) -> Result<Kind, Diagnostic> {
    let field = |[key, value]: &[Node; 2]| {
        let name = match &key.kind {
            Kind::Text(text) => Arc::clone(text),
            Kind::Null => "null".into(),
            Kind::Bool(value) => value.to_string().into(),
            Kind::Integer(value) => value.to_string().into(),
            Kind::Float(value) => ryu_js::Buffer::new().format(*value).into(),
            _ => {
                return Err(key
                    .expected("a name as the key")
                    .help("if this is meant as text, put it in quotes"));
            }
        };
        Ok(Field { key: name, key_place: key.place.clone(), value: value.clone() })
    };
    Kind::map(children.as_chunks().0.iter().map(field).collect::<Result<_, _>>()?, strays)
}

fn scalar(
    text: &str,
    is_plain: bool,
    tag: Option<&Tag>,
    place: &Place,
) -> Result<Kind, Diagnostic> {
    let Some(tag) = tag else {
        return Ok(if is_plain { resolve(text) } else { Kind::Text(text.into()) });
    };
    match (tag.suffix_in_namespace("tag:yaml.org,2002:").as_deref(), resolve(text)) {
        (Some("js"), _) => Ok(Kind::Expression(text.into())),
        (Some("str"), _) => Ok(Kind::Text(text.into())),
        (Some("float"), Kind::Integer(value)) => Ok(Kind::Float(value as f64)),
        (Some("null"), kind @ Kind::Null)
        | (Some("bool"), kind @ Kind::Bool(_))
        | (Some("int"), kind @ Kind::Integer(_))
        | (Some("float"), kind @ Kind::Float(_)) => Ok(kind),
        (Some(wanted @ ("null" | "bool" | "int" | "float")), _) => {
            Err(Diagnostic::error(format!("this is not a valid `!!{wanted}`")).at(place))
        }
        _ => Err(unknown_tag(tag, place)),
    }
}

/// What an unquoted scalar means.
pub fn resolve(text: &str) -> Kind {
    let (sign, unsigned) = match text.split_at_checked(1) {
        Some(("-", rest)) => (-1, rest),
        Some(("+", rest)) => (1, rest),
        _ => (1, text),
    };
    let (radix, digits) = match unsigned.split_at_checked(2) {
        Some(("0x", digits)) => (16, digits),
        Some(("0o", digits)) => (8, digits),
        Some(("0b", digits)) => (2, digits),
        _ => (10, unsigned),
    };
    let is_numeric = digits.starts_with(|c: char| c.is_digit(radix) || c == '.');
    match text {
        "" | "~" | "null" | "Null" | "NULL" => Kind::Null,
        "true" | "True" | "TRUE" => Kind::Bool(true),
        "false" | "False" | "FALSE" => Kind::Bool(false),
        ".nan" | ".NaN" | ".NAN" => Kind::Float(f64::NAN),
        _ if matches!(unsigned, ".inf" | ".Inf" | ".INF") => {
            Kind::Float(f64::INFINITY.copysign(sign as f64))
        }
        _ if is_numeric && let Ok(value) = i128::from_str_radix(digits, radix) => {
            Kind::Integer(sign * value)
        }
        _ if is_numeric
            && let Some(value) = text.parse().ok().filter(|it: &f64| it.is_finite()) =>
        {
            Kind::Float(value)
        }
        _ => Kind::Text(text.into()),
    }
}

fn unknown_tag(tag: &Tag, place: &Place) -> Diagnostic {
    if !crate::secrets::is_known_tag(&tag.original()) {
        return Diagnostic::error("this has a tag that cannot be used here")
            .at(place)
            .help("put text in quotes if it starts with `!`; an expression starts with `!!js`");
    }
    let help = match tag.original().as_str() {
        "!js" => "an expression has two marks: `!!js`",
        "!!js" => {
            "an expression is one piece of text; put it in quotes if it has `: ` or starts with a bracket"
        }
        _ => "the only tag beyond YAML's basic types is `!!js`",
    };
    Diagnostic::error(format!("the tag `{}` cannot be used here", tag.original()))
        .at(place)
        .help(help)
}

fn syntax_error(source: &Arc<Source>, error: &ScanError) -> Diagnostic {
    let at = source.text.floor_char_boundary(error.marker().byte_offset().unwrap_or(0));
    let place = source.place(at..at + 1);
    if matches!(error.kind(), ErrorKind::RecursionLimitExceeded) {
        return too_deep(&place);
    }
    // The parser may stop on the line before or after the cause, and with any message.
    let line_start = |end: usize| source.text[..end].rfind('\n').map_or(0, |it| it + 1);
    let mut start = line_start(line_start(at).saturating_sub(1));
    for line in source.text[start..].split_inclusive('\n').take(3) {
        let content = line.trim_start_matches([' ', '\t']);
        if let Some(tab) =
            line[..line.len() - content.len()].find('\t').filter(|_| !content.trim().is_empty())
        {
            let error =
                Diagnostic::error("this line is indented with a tab, which YAML does not allow");
            return error
                .at(&source.place(start + tab..start + tab + 1))
                .help("indent with spaces");
        }
        if let Some(space) = line.find(":\u{a0}").or(line.find("-\u{a0}")) {
            return Diagnostic::error("invalid YAML: expected a space")
                .at(&source.place(start + space + 1..start + space + 3));
        }
        start += line.len();
    }
    let invalid = Diagnostic::error(format!("invalid YAML: {}", error.info())).at(&place);
    match place.first_line().0.contains("!!js") {
        true => invalid.help("put an expression in quotes if it starts with a sign or a quote, or has `: ` or ` #` in it"),
        false => invalid,
    }
}
