//! TOML, which cannot be a list at the top, so the list is its key `entries`.

use std::{cell::RefCell, ops::Range, sync::Arc};

use toml_edit::{Document, Item, TableLike, TomlError, Value};
use toml_parser::lexer::TokenKind;

use super::{Field, Kind, Node, Parsed, Source, Stray};
use crate::{
    Diagnostic,
    limits::{
        MAX_DEPTH, MAX_TOML_BYTES, MAX_TOML_DEPTH, MAX_TOML_VALUES, too_deep, too_many_values,
    },
};

pub(super) fn parse(source: &Arc<Source>) -> Result<Parsed, Diagnostic> {
    check_size(source)?;
    let document =
        Document::parse(source.text.as_str()).map_err(|error| syntax_error(source, &error))?;
    let strays = RefCell::default();
    let reader = Reader { source, strays: &strays, depth: 0, outer: 0..0 };
    let root = match document.get("entries") {
        Some(entries) => Some(reader.item(entries)?),
        None if document.is_empty() => None,
        None => Some(reader.item(document.as_item())?),
    };
    let mut strays = strays.into_inner();
    // Editors read `$schema`.
    for (key, item) in document.iter().filter(|(key, _)| !matches!(*key, "entries" | "$schema")) {
        let span = document.key(key).and_then(|key| key.span()).or(item.span());
        strays.push(Stray::BesideEntries(key.into(), source.place(span.unwrap_or_default())));
    }
    Ok(Parsed { root, strays, aliased: 0 })
}

/// Counts before the parser builds its tree, which cannot be stopped halfway.
fn check_size(source: &Arc<Source>) -> Result<(), Diagnostic> {
    if source.text.len() > MAX_TOML_BYTES {
        let limit = MAX_TOML_BYTES >> 20;
        let message =
            format!("`{}` is larger than the limit of {limit} MiB for TOML", source.name());
        return Err(Diagnostic::error(message).help("split it with includes, or use YAML or JSON"));
    }
    // Each word, each opening bracket, and each dot, which may stand for a table.
    let mut counted = toml_parser::Source::new(&source.text).lex().filter(|token| {
        token.kind().encoding().is_some()
            || matches!(
                token.kind(),
                TokenKind::Atom
                    | TokenKind::Dot
                    | TokenKind::LeftSquareBracket
                    | TokenKind::LeftCurlyBracket
            )
    });
    let Some(token) = counted.nth(MAX_TOML_VALUES) else { return Ok(()) };
    Err(too_many_values(MAX_TOML_VALUES, &source.place(token.span().start()..token.span().end())))
}

fn syntax_error(source: &Arc<Source>, error: &TomlError) -> Diagnostic {
    let message = if error.message().contains("recursion") {
        format!("this is nested too deep: TOML stops at {MAX_TOML_DEPTH} levels")
    } else {
        format!("invalid TOML: {}", error.message().trim())
    };
    Diagnostic::error(message).at(&source.place(error.span().unwrap_or_default()))
}

struct Reader<'a> {
    source: &'a Arc<Source>,
    strays: &'a RefCell<Vec<Stray>>,
    depth: usize,
    /// The place for a table that is only implied by a dotted key.
    outer: Range<usize>,
}

impl Reader<'_> {
    fn node(
        &self,
        span: Option<Range<usize>>,
        kind: impl FnOnce(&Self) -> Result<Kind, Diagnostic>,
    ) -> Result<Node, Diagnostic> {
        let inner = Self {
            source: self.source,
            strays: self.strays,
            depth: self.depth + 1,
            outer: span.unwrap_or(self.outer.clone()),
        };
        let place = self.source.place(inner.outer.clone());
        if self.depth > MAX_DEPTH {
            Err(too_deep(&place))
        } else {
            Ok(Node::new(kind(&inner)?, place))
        }
    }

    fn item(&self, item: &Item) -> Result<Node, Diagnostic> {
        match item {
            Item::None => self.node(None, |_| Ok(Kind::Null)),
            Item::Value(value) => self.value(value),
            Item::Table(table) => self.node(table.span(), |inner| inner.table(table)),
            Item::ArrayOfTables(tables) => self.node(tables.span(), |list| {
                let tables =
                    tables.iter().map(|table| list.node(table.span(), |inner| inner.table(table)));
                tables.collect::<Result<_, _>>().map(Kind::List)
            }),
        }
    }

    fn value(&self, value: &Value) -> Result<Node, Diagnostic> {
        self.node(value.span(), |inner| {
            Ok(match value {
                Value::String(text) => Kind::Text(text.value().as_str().into()),
                Value::Integer(integer) => Kind::Integer((*integer.value()).into()),
                Value::Float(float) => Kind::Float(*float.value()),
                Value::Boolean(boolean) => Kind::Bool(*boolean.value()),
                Value::Datetime(datetime) => Kind::Text(datetime.value().to_string().into()),
                Value::Array(items) => {
                    Kind::List(items.iter().map(|it| inner.value(it)).collect::<Result<_, _>>()?)
                }
                Value::InlineTable(table) => inner.table(table)?,
            })
        })
    }

    fn table(&self, table: &dyn TableLike) -> Result<Kind, Diagnostic> {
        let fields = table.iter().map(|(key, item)| {
            let span = table.key(key).and_then(|key| key.span()).unwrap_or(self.outer.clone());
            Ok(Field {
                key: key.into(),
                key_place: self.source.place(span),
                value: self.item(item)?,
            })
        });
        let fields = fields.collect::<Result<_, Diagnostic>>()?;
        Kind::map(fields, &mut self.strays.borrow_mut())
    }
}
