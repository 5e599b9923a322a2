//! TOML, which cannot be a list at the top, so the list is its key `entries`.

use std::{ops::Range, sync::Arc};

use toml_edit::{Document, Item, TableLike, Value};

use super::{Field, Kind, MAX_DEPTH, Node, Source, too_deep};
use crate::Diagnostic;

pub(super) fn parse(source: &Arc<Source>) -> Result<Option<Node>, Diagnostic> {
    let document = Document::parse(source.text.as_str()).map_err(|error| {
        let place = source.place(error.span().unwrap_or_default());
        Diagnostic::error(format!("invalid TOML: {}", error.message().trim())).at(&place)
    })?;
    let reader = Reader { source, depth: 0, outer: 0..0 };
    match document.get("entries") {
        Some(entries) => reader.item(entries).map(Some),
        None if document.is_empty() => Ok(None),
        None => reader.item(document.as_item()).map(Some),
    }
}

struct Reader<'a> {
    source: &'a Arc<Source>,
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
        Kind::map(fields.collect::<Result<_, Diagnostic>>()?)
    }
}
