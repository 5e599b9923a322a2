//! JavaScript's values and conversions.

use serde_json::Value;

use crate::document::{Field, Kind, Node, Origin, Place};

#[derive(Debug, Clone)]
pub(super) enum Js {
    Undefined,
    Null,
    Bool(bool),
    Number(f64),
    Text(String),
    Array(Vec<Self>),
    /// No key comes twice.
    Object(Vec<(String, Self)>),
}

impl From<Value> for Js {
    fn from(value: Value) -> Self {
        match value {
            Value::Null => Self::Null,
            Value::Bool(value) => Self::Bool(value),
            Value::Number(number) => Self::Number(number.as_f64().unwrap_or(f64::NAN)),
            Value::String(text) => Self::Text(text),
            Value::Array(items) => Self::Array(items.into_iter().map(Self::from).collect()),
            Value::Object(fields) => {
                Self::Object(fields.into_iter().map(|(key, it)| (key, it.into())).collect())
            }
        }
    }
}

impl Js {
    /// For the host's functions.
    pub(super) fn into_json(self) -> Value {
        match self {
            Self::Undefined | Self::Null => Value::Null,
            Self::Bool(value) => value.into(),
            Self::Number(number) => whole(number).map_or(number.into(), Value::from),
            Self::Text(text) => text.into(),
            Self::Array(items) => items.into_iter().map(Self::into_json).collect(),
            Self::Object(fields) => {
                defined(fields).map(|(key, it)| (key, it.into_json())).collect()
            }
        }
    }

    /// As the result of the expression at `place`. Unlike JSON, a node can hold `NaN`.
    pub(super) fn into_node(self, place: &Place) -> Node {
        let kind = match self {
            Self::Undefined | Self::Null => Kind::Null,
            Self::Bool(value) => Kind::Bool(value),
            Self::Number(number) => {
                whole(number).map_or(Kind::Float(number), |it| Kind::Integer(it.into()))
            }
            Self::Text(text) => Kind::Text(text.into()),
            Self::Array(items) => {
                Kind::List(items.into_iter().map(|it| it.into_node(place)).collect())
            }
            Self::Object(fields) => {
                let field = |(key, value): (String, Self)| Field {
                    key: key.into(),
                    key_place: place.clone(),
                    value: value.into_node(place),
                };
                Kind::Map(defined(fields).map(field).collect())
            }
        };
        Node { origin: Origin::Evaluated, ..Node::new(kind, place.clone()) }
    }

    pub(super) fn is_nullish(&self) -> bool {
        matches!(self, Self::Undefined | Self::Null)
    }

    pub(super) fn is_object(&self) -> bool {
        matches!(self, Self::Array(_) | Self::Object(_))
    }

    /// Whether it is text once an operator has made it a primitive.
    pub(super) fn is_textual(&self) -> bool {
        matches!(self, Self::Text(_)) || self.is_object()
    }

    pub(super) fn is_truthy(&self) -> bool {
        match self {
            Self::Undefined | Self::Null => false,
            Self::Bool(value) => *value,
            Self::Number(number) => *number != 0.0 && !number.is_nan(),
            Self::Text(text) => !text.is_empty(),
            Self::Array(_) | Self::Object(_) => true,
        }
    }

    pub(super) fn to_text(&self) -> String {
        match self {
            Self::Undefined => "undefined".to_owned(),
            Self::Null => "null".to_owned(),
            Self::Bool(value) => value.to_string(),
            Self::Number(number) => ryu_js::Buffer::new().format(*number).to_owned(),
            Self::Text(text) => text.clone(),
            Self::Array(items) => {
                let item = |it: &Self| if it.is_nullish() { String::new() } else { it.to_text() };
                Vec::from_iter(items.iter().map(item)).join(",")
            }
            Self::Object(_) => "[object Object]".to_owned(),
        }
    }

    pub(super) fn to_number(&self) -> f64 {
        match self {
            Self::Undefined => f64::NAN,
            Self::Null => 0.0,
            Self::Bool(value) => f64::from(*value),
            Self::Number(number) => *number,
            Self::Text(_) | Self::Array(_) | Self::Object(_) => {
                match self.to_text().trim_matches(is_space) {
                    "" => 0.0,
                    "Infinity" | "+Infinity" => f64::INFINITY,
                    "-Infinity" => f64::NEG_INFINITY,
                    text => number(text).unwrap_or(f64::NAN),
                }
            }
        }
    }

    /// `===`. For two objects it is about identity, which these copies do not have.
    pub(super) fn is_same(&self, other: &Self) -> Option<bool> {
        Some(match (self, other) {
            _ if self.is_object() && other.is_object() => return None,
            (Self::Undefined, Self::Undefined) | (Self::Null, Self::Null) => true,
            (Self::Bool(a), Self::Bool(b)) => a == b,
            (Self::Number(a), Self::Number(b)) => a == b,
            (Self::Text(a), Self::Text(b)) => a == b,
            _ => false,
        })
    }

    pub(super) fn collect_text(&self, out: &mut Vec<String>) {
        match self {
            Self::Text(text) => out.push(text.clone()),
            Self::Array(items) => items.iter().for_each(|it| it.collect_text(out)),
            Self::Object(fields) => fields.iter().for_each(|(_, it)| it.collect_text(out)),
            _ => {}
        }
    }
}

/// A whole number becomes an integer, so that a field such as a `u16` takes it.
fn whole(number: f64) -> Option<i64> {
    (number.fract() == 0.0 && number.abs() < 2e18).then_some(number as i64)
}

/// A field that is `undefined` is left out, so that its default applies.
fn defined(fields: Vec<(String, Js)>) -> impl Iterator<Item = (String, Js)> {
    fields.into_iter().filter(|(_, value)| !matches!(value, Js::Undefined))
}

/// JavaScript's white space, which differs from Unicode's in two characters.
pub(super) fn is_space(c: char) -> bool {
    (c.is_whitespace() && c != '\u{85}') || c == '\u{feff}'
}

/// A decimal number, or a whole one after `0x`, `0o` or `0b`.
pub(super) fn number(text: &str) -> Option<f64> {
    let (radix, digits) = match text.split_at_checked(2) {
        Some(("0x" | "0X", digits)) => (16, digits),
        Some(("0o" | "0O", digits)) => (8, digits),
        Some(("0b" | "0B", digits)) => (2, digits),
        // Rust would also take `inf` and `nan`.
        _ => {
            return text
                .parse()
                .ok()
                .filter(|_| text.chars().all(|c| c.is_ascii_digit() || "+-.eE".contains(c)));
        }
    };
    integer(digits, radix)
}

/// `None` unless there are digits, and nothing else.
pub(super) fn integer(digits: &str, radix: u32) -> Option<f64> {
    let approximate = digits
        .chars()
        .try_fold(0.0, |sum, c| Some(sum * f64::from(radix) + f64::from(c.to_digit(radix)?)));
    let approximate = approximate.filter(|_| !digits.is_empty())?;
    Some(u128::from_str_radix(digits, radix).map_or(approximate, |exact| exact as f64))
}

/// `process.platform`, in Node's spelling.
pub(super) fn platform() -> &'static str {
    match std::env::consts::OS {
        "windows" => "win32",
        "macos" => "darwin",
        "solaris" | "illumos" => "sunos",
        same => same,
    }
}
