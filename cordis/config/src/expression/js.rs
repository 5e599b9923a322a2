//! JavaScript's values and conversions.

use serde_json::Value;

#[derive(Debug, Clone)]
pub(super) enum Js {
    Undefined,
    Null,
    Bool(bool),
    Number(f64),
    Text(String),
    /// An array or an object.
    Object(Value),
}

impl From<Value> for Js {
    fn from(value: Value) -> Self {
        match value {
            Value::Null => Self::Null,
            Value::Bool(value) => Self::Bool(value),
            Value::Number(number) => Self::Number(number.as_f64().unwrap_or(f64::NAN)),
            Value::String(text) => Self::Text(text),
            object => Self::Object(object),
        }
    }
}

impl Js {
    /// A whole number becomes an integer, so that a field such as a `u16` takes it.
    pub(super) fn into_json(self) -> Value {
        match self {
            Self::Undefined | Self::Null => Value::Null,
            Self::Bool(value) => value.into(),
            Self::Number(number) if number.fract() == 0.0 && number.abs() < 2e18 => {
                (number as i64).into()
            }
            Self::Number(number) => number.into(),
            Self::Text(text) => text.into(),
            Self::Object(Value::Array(items)) => {
                items.into_iter().map(|it| Self::from(it).into_json()).collect()
            }
            Self::Object(Value::Object(fields)) => {
                fields.into_iter().map(|(key, it)| (key, Self::from(it).into_json())).collect()
            }
            Self::Object(other) => other,
        }
    }

    pub(super) fn is_truthy(&self) -> bool {
        match self {
            Self::Undefined | Self::Null => false,
            Self::Bool(value) => *value,
            Self::Number(number) => *number != 0.0 && !number.is_nan(),
            Self::Text(text) => !text.is_empty(),
            Self::Object(_) => true,
        }
    }

    pub(super) fn to_text(&self) -> String {
        match self {
            Self::Undefined => "undefined".to_owned(),
            Self::Null => "null".to_owned(),
            Self::Bool(value) => value.to_string(),
            Self::Number(number) => ryu_js::Buffer::new().format(*number).to_owned(),
            Self::Text(text) => text.clone(),
            Self::Object(Value::Array(items)) => {
                let item = |item: &Value| {
                    if item.is_null() { String::new() } else { Self::from(item.clone()).to_text() }
                };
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
            Self::Text(_) | Self::Object(_) => match self.to_text().trim_matches(is_space) {
                "" => 0.0,
                "Infinity" | "+Infinity" => f64::INFINITY,
                "-Infinity" => f64::NEG_INFINITY,
                text => number(text).unwrap_or(f64::NAN),
            },
        }
    }

    pub(super) fn add(&self, other: &Self) -> Self {
        match [self, other].iter().any(|it| matches!(it, Self::Text(_) | Self::Object(_))) {
            true => Self::Text(self.to_text() + &other.to_text()),
            false => Self::Number(self.to_number() + other.to_number()),
        }
    }

    /// `===`. For two objects it is about identity, which these copies do not have.
    pub(super) fn is_same(&self, other: &Self) -> Option<bool> {
        Some(match (self, other) {
            (Self::Object(_), Self::Object(_)) => return None,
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
            Self::Object(Value::Array(items)) => {
                items.iter().for_each(|it| Self::from(it.clone()).collect_text(out))
            }
            Self::Object(Value::Object(fields)) => {
                fields.values().for_each(|it| Self::from(it.clone()).collect_text(out))
            }
            _ => {}
        }
    }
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
