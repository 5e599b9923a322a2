use std::{collections::HashMap, sync::Arc};

use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::Value;

use super::{Place, Stray};
use crate::Diagnostic;

/// Outside YAML, an expression is a map with this key.
pub const EXPRESSION_KEY: &str = "__jsExpr";

/// Two nodes are equal when their data is, wherever and however it was written.
#[derive(Debug, Clone)]
pub struct Node {
    pub kind: Kind,
    pub place: Place,
    pub origin: Origin,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Origin {
    /// A scalar, or a collection laid out by indentation.
    Written,
    /// A collection in brackets.
    Bracketed,
    /// A YAML alias. Its children are placed at the anchor.
    Alias,
    /// The result of an expression, which may be a secret.
    Evaluated,
}

#[derive(Debug, Clone)]
pub enum Kind {
    Null,
    Bool(bool),
    Integer(i128),
    Float(f64),
    Text(Arc<str>),
    Expression(Arc<str>),
    List(Arc<[Node]>),
    Map(Arc<[Field]>),
}

#[derive(Debug, Clone)]
pub struct Field {
    pub key: Arc<str>,
    pub key_place: Place,
    pub value: Node,
}

/// One step from a node to a child.
#[derive(Debug, Clone, PartialEq)]
pub enum Step {
    Key(Arc<str>),
    Index(usize),
}

impl Kind {
    /// A map, or the expression that it spells.
    pub(super) fn map(fields: Vec<Field>, strays: &mut Vec<Stray>) -> Result<Self, Diagnostic> {
        let mut seen = HashMap::with_capacity(fields.len());
        for field in &fields {
            if let Some(first) = seen.insert(&field.key, &field.key_place) {
                let key = crate::secrets::shown_key(field);
                let error = Diagnostic::error(format!("the key `{key}` is given twice"));
                return Err(error.label(&field.key_place, "again here").label(first, "first here"));
            }
        }
        if fields.iter().any(|it| &*it.key == EXPRESSION_KEY && it.value.text().is_some()) {
            for field in fields.iter().filter(|it| &*it.key != EXPRESSION_KEY) {
                strays
                    .push(Stray::BesideExpression(Arc::clone(&field.key), field.key_place.clone()));
            }
        }
        Ok(Self::map_of_unique(fields))
    }

    fn map_of_unique(fields: Vec<Field>) -> Self {
        match fields.iter().find(|field| &*field.key == EXPRESSION_KEY).map(|it| &it.value.kind) {
            Some(Self::Text(code)) => Self::Expression(Arc::clone(code)),
            _ => Self::Map(fields.into()),
        }
    }

    pub fn describe(&self) -> &'static str {
        match self {
            Self::Null => "nothing",
            Self::Bool(_) => "a boolean",
            Self::Integer(_) | Self::Float(_) => "a number",
            Self::Text(_) => "text",
            Self::Expression(_) => "an expression",
            Self::List(_) => "a list",
            Self::Map(_) => "a map",
        }
    }
}

impl Node {
    pub fn new(kind: Kind, place: Place) -> Self {
        Self { kind, place, origin: Origin::Written }
    }

    /// Data from the API, in which a map may spell an expression.
    pub fn from_value(value: &Value) -> Self {
        Self::convert(value, &Place::nowhere(), Origin::Written)
    }

    /// The result of the expression at `place`. It is only ever data.
    pub fn evaluated(value: &Value, place: &Place) -> Self {
        Self::convert(value, place, Origin::Evaluated)
    }

    fn convert(value: &Value, place: &Place, origin: Origin) -> Self {
        let field = |(key, value): (&String, _)| Field {
            key: key.as_str().into(),
            key_place: place.clone(),
            value: Self::convert(value, place, origin),
        };
        let kind = match value {
            Value::Null => Kind::Null,
            Value::Bool(value) => Kind::Bool(*value),
            Value::Number(number) => number
                .as_i128()
                .map_or_else(|| Kind::Float(number.as_f64().unwrap_or(f64::NAN)), Kind::Integer),
            Value::String(text) => Kind::Text(text.as_str().into()),
            Value::Array(items) => {
                Kind::List(items.iter().map(|it| Self::convert(it, place, origin)).collect())
            }
            Value::Object(fields) if origin == Origin::Evaluated => {
                Kind::Map(fields.iter().map(field).collect())
            }
            Value::Object(fields) => Kind::map_of_unique(fields.iter().map(field).collect()),
        };
        Self { kind, place: place.clone(), origin }
    }

    pub fn items(&self) -> Option<&[Self]> {
        if let Kind::List(items) = &self.kind { Some(items) } else { None }
    }

    pub fn fields(&self) -> Option<&[Field]> {
        if let Kind::Map(fields) = &self.kind { Some(fields) } else { None }
    }

    pub fn text(&self) -> Option<&str> {
        if let Kind::Text(text) = &self.kind { Some(text) } else { None }
    }

    /// The value of a key, unless it is absent or null.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let field = self.fields()?.iter().find(|field| &*field.key == key)?;
        Some(&field.value).filter(|value| value.kind != Kind::Null)
    }

    pub fn child(&self, step: &Step) -> Option<&Self> {
        match step {
            Step::Key(key) => Some(&self.fields()?.iter().find(|field| field.key == *key)?.value),
            Step::Index(index) => self.items()?.get(*index),
        }
    }

    pub fn at(&self, path: &[Step]) -> Option<&Self> {
        path.iter().try_fold(self, |node, step| node.child(step))
    }

    pub fn children(&self) -> impl Iterator<Item = &Self> {
        let values = self.fields().unwrap_or_default().iter().map(|field| &field.value);
        self.items().unwrap_or_default().iter().chain(values)
    }

    /// Whether it or anything in it satisfies `wanted`.
    pub fn any(&self, wanted: &mut impl FnMut(&Self) -> bool) -> bool {
        wanted(self) || self.children().any(|child| child.any(wanted))
    }

    pub fn has_expression(&self) -> bool {
        self.any(&mut |node| matches!(node.kind, Kind::Expression(_)))
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        Diagnostic::error(format!("expected {what}, found {}", self.kind.describe()))
            .at(&self.place)
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind
    }
}

impl PartialEq for Kind {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Null, Self::Null) => true,
            (Self::Bool(a), Self::Bool(b)) => a == b,
            (Self::Integer(a), Self::Integer(b)) => a == b,
            (Self::Float(a), Self::Float(b)) => a == b || (a.is_nan() && b.is_nan()),
            (Self::Text(a), Self::Text(b)) | (Self::Expression(a), Self::Expression(b)) => a == b,
            (Self::List(a), Self::List(b)) => a == b,
            (Self::Map(a), Self::Map(b)) => a.len() == b.len() && by_key(a).eq(by_key(b)),
            _ => false,
        }
    }
}

fn by_key(fields: &[Field]) -> impl Iterator<Item = (&str, &Node)> {
    let mut pairs = Vec::from_iter(fields.iter().map(|field| (&*field.key, &field.value)));
    pairs.sort_unstable_by_key(|(key, _)| *key);
    pairs.into_iter()
}

/// As JSON would hold it, with keys in their order.
impl Serialize for Node {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.kind {
            Kind::Null => serializer.serialize_unit(),
            Kind::Bool(value) => serializer.serialize_bool(*value),
            Kind::Integer(value) => serializer.serialize_i128(*value),
            Kind::Float(value) => serializer.serialize_f64(*value),
            Kind::Text(text) => serializer.serialize_str(text),
            Kind::List(items) => serializer.collect_seq(items.iter()),
            Kind::Map(fields) => {
                serializer.collect_map(fields.iter().map(|it| (&*it.key, &it.value)))
            }
            Kind::Expression(code) => {
                let mut map = serializer.serialize_map(Some(1))?;
                map.serialize_entry(EXPRESSION_KEY, &**code)?;
                map.end()
            }
        }
    }
}
