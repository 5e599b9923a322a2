//! The part of JavaScript's standard library that expressions may use.
//!
//! Nothing here can make a value grow again each time that it is applied, as `join`, `repeat` or
//! `split('')` could, so a short expression cannot fill the memory.

use super::{
    js::{self, Js},
    operators::is_same,
};
use crate::Diagnostic;

pub(super) type Function = fn(&[Js]) -> Js;

/// A function of the host hides the one of its name.
pub(super) const FUNCTIONS: [(&str, Function); 4] = [
    ("String", |arguments| Js::Text(arguments.first().map(Js::to_text).unwrap_or_default())),
    ("Boolean", |arguments| Js::Bool(argument(arguments, 0).is_truthy())),
    ("parseFloat", |arguments| Js::Number(parse_float(arguments).unwrap_or(f64::NAN))),
    ("parseInt", |arguments| Js::Number(parse_int(arguments).unwrap_or(f64::NAN))),
];

fn argument(arguments: &[Js], index: usize) -> &Js {
    arguments.get(index).unwrap_or(&Js::Undefined)
}

fn parse_float(arguments: &[Js]) -> Option<f64> {
    let text = argument(arguments, 0).to_text();
    let (sign, text) = signed(text.trim_start_matches(js::is_space));
    if text.starts_with("Infinity") {
        return Some(sign * f64::INFINITY);
    }
    let mut rest = after_digits(text, 10);
    if let Some(fraction) = rest.strip_prefix('.') {
        rest = after_digits(fraction, 10);
    }
    if let Some((_, exponent)) = rest.strip_prefix(['e', 'E']).map(signed)
        && exponent.starts_with(|c: char| c.is_ascii_digit())
    {
        rest = after_digits(exponent, 10);
    }
    Some(sign * text[..text.len() - rest.len()].parse::<f64>().ok()?)
}

fn parse_int(arguments: &[Js]) -> Option<f64> {
    let text = argument(arguments, 0).to_text();
    let (sign, text) = signed(text.trim_start_matches(js::is_space));
    // JavaScript wraps it to 32 bits. The cast makes 0 of NaN, as JavaScript does.
    let radix = argument(arguments, 1).to_number().trunc().rem_euclid(2f64.powi(32)) as u32;
    let (radix, text) = match (radix, text.split_at_checked(2)) {
        (0 | 16, Some(("0x" | "0X", rest))) => (16, rest),
        (0, _) => (10, text),
        (2..=36, _) => (radix, text),
        _ => return None,
    };
    let digits = &text[..text.len() - after_digits(text, radix).len()];
    // Only `parse` rounds a long decimal correctly.
    let value = if radix == 10 { digits.parse().ok() } else { js::integer(digits, radix) };
    Some(sign * value?)
}

fn signed(text: &str) -> (f64, &str) {
    match text.strip_prefix('-') {
        Some(rest) => (-1.0, rest),
        None => (1.0, text.strip_prefix('+').unwrap_or(text)),
    }
}

fn after_digits(text: &str, radix: u32) -> &str {
    text.trim_start_matches(|c: char| c.is_digit(radix))
}

#[derive(Clone, Copy)]
pub(super) enum Method {
    Trim,
    ToLowerCase,
    ToUpperCase,
    Split,
    Includes,
    StartsWith,
    EndsWith,
}

const METHODS: [(&str, Method); 7] = [
    ("trim", Method::Trim),
    ("toLowerCase", Method::ToLowerCase),
    ("toUpperCase", Method::ToUpperCase),
    ("split", Method::Split),
    ("includes", Method::Includes),
    ("startsWith", Method::StartsWith),
    ("endsWith", Method::EndsWith),
];

impl Method {
    /// The method for a call with `count` arguments.
    pub(super) fn find(name: &str, count: usize) -> Result<Self, Diagnostic> {
        let Some((_, method)) = METHODS.into_iter().find(|(known, _)| *known == name) else {
            let names = METHODS.map(|(name, _)| name).join("`, `");
            let message = format!("`.{name}()` is not supported in a `!!js` expression");
            return Err(Diagnostic::error(message).help(format!("the methods are `{names}`")));
        };
        let (wanted, in_words) = match method {
            Self::Trim | Self::ToLowerCase | Self::ToUpperCase => (0, "no arguments"),
            Self::Split | Self::Includes | Self::StartsWith | Self::EndsWith => (1, "one argument"),
        };
        if count != wanted {
            return Err(Diagnostic::error(format!("`.{name}()` takes {in_words} here")));
        }
        Ok(method)
    }

    pub(super) fn call(self, this: &Js, arguments: &[Js]) -> Result<Js, Diagnostic> {
        let argument = argument(arguments, 0);
        let text = match (self, this) {
            (_, Js::Text(text)) => text,
            (Self::Includes, Js::Array(items)) => return includes(items, argument).map(Js::Bool),
            _ => {
                return Err(Diagnostic::error(
                    "this expression calls a method of text on something else",
                ));
            }
        };
        let part = argument.to_text();
        Ok(match self {
            Self::Trim => Js::Text(text.trim_matches(js::is_space).to_owned()),
            Self::ToLowerCase => Js::Text(text.to_lowercase()),
            Self::ToUpperCase => Js::Text(text.to_uppercase()),
            Self::Split if matches!(argument, Js::Undefined) => Js::Array(vec![this.clone()]),
            Self::Split if part.is_empty() => {
                return Err(Diagnostic::error("`.split()` needs a separator that is not empty"));
            }
            Self::Split => Js::Array(text.split(&part).map(|it| Js::Text(it.into())).collect()),
            Self::Includes => Js::Bool(text.contains(&part)),
            Self::StartsWith => Js::Bool(text.starts_with(&part)),
            Self::EndsWith => Js::Bool(text.ends_with(&part)),
        })
    }
}

/// As by `===`, except that `NaN` is found.
fn includes(items: &[Js], wanted: &Js) -> Result<bool, Diagnostic> {
    let is_nan = |value: &Js| matches!(value, Js::Number(number) if number.is_nan());
    for item in items {
        if is_same(item, wanted)? || (is_nan(item) && is_nan(wanted)) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// What every value inherits, besides names that start with `__`.
const INHERITED: [&str; 7] = [
    "constructor",
    "hasOwnProperty",
    "isPrototypeOf",
    "propertyIsEnumerable",
    "toLocaleString",
    "toString",
    "valueOf",
];

const OF_NUMBERS: [&str; 3] = ["toExponential", "toFixed", "toPrecision"];

/// `object[key]`. A name that JavaScript might find on a prototype is an error.
pub(super) fn member(object: Js, key: &str) -> Result<Js, Diagnostic> {
    let index = key.parse::<usize>().ok().filter(|index| index.to_string() == key);
    let is_name = key.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_');
    let is_inherited = INHERITED.contains(&key) || key.starts_with("__");
    let unsupported = || {
        Diagnostic::error("this expression reads a member that is not supported")
            .help("an object has its own fields; text and arrays have `length` and indexes")
    };
    let found = match (object, index) {
        (Js::Object(fields), _) => {
            let found = fields.into_iter().find(|(name, _)| name == key);
            if found.is_none() && is_inherited {
                return Err(unsupported());
            }
            found.map(|(_, value)| value)
        }
        (Js::Array(items), Some(index)) => items.into_iter().nth(index),
        (Js::Array(items), _) if key == "length" => Some(Js::Number(items.len() as f64)),
        (Js::Text(text), Some(index)) => text.encode_utf16().nth(index).map(unit).transpose()?,
        (Js::Text(text), _) if key == "length" => {
            Some(Js::Number(text.encode_utf16().count() as f64))
        }
        (Js::Bool(_) | Js::Number(_), _) if !is_inherited && !OF_NUMBERS.contains(&key) => None,
        _ if is_name => return Err(unsupported()),
        _ => None,
    };
    Ok(found.unwrap_or(Js::Undefined))
}

fn unit(unit: u16) -> Result<Js, Diagnostic> {
    String::from_utf16(&[unit])
        .map(Js::Text)
        .map_err(|_| Diagnostic::error("this expression takes half of a surrogate pair"))
}
