//! What a value means as people type it: text as a number, a boolean or a duration, and a number or
//! a boolean as text. Configs and policies share these rules.
//!
//! No error quotes the value, which may be a secret.

use std::{iter::zip, time::Duration};

use cordis_config::{
    Diagnostic,
    document::{Field, Kind, Node, Origin, yaml},
};

pub(super) const DURATION: &str = "a duration such as `200ms`, `30s` or `1m 30s`";

/// The number that the node is, or that its text would be in YAML without quotes.
pub(super) fn number(node: &Node, expected: &str) -> Result<Kind, Diagnostic> {
    let text = match &node.kind {
        Kind::Integer(_) | Kind::Float(_) => return Ok(node.kind.clone()),
        Kind::Text(text) => text.trim(),
        _ => return Err(node.expected(expected)),
    };
    let number = yaml::resolve(text);
    if !matches!(number, Kind::Integer(_) | Kind::Float(_)) {
        return Err(found_text(node, expected, "is not a number"));
    }
    // A mode such as `0644` is meant as octal, and an hour such as `08` is not.
    if let [b'0', b'0'..=b'9', ..] = text.trim_start_matches(['+', '-']).as_bytes() {
        return Err(found_text(node, expected, "starts with a zero")
            .help("leave the zero out, or start an octal number with `0o`"));
    }
    Ok(number)
}

pub(super) fn boolean(node: &Node, expected: &str) -> Result<bool, Diagnostic> {
    match &node.kind {
        Kind::Bool(value) => Ok(*value),
        Kind::Integer(value @ (0 | 1)) => Ok(*value == 1),
        Kind::Text(text) => match &*text.trim().to_ascii_lowercase() {
            "true" | "yes" | "on" | "1" => Ok(true),
            "false" | "no" | "off" | "0" => Ok(false),
            _ => Err(found_text(node, expected, "is neither true nor false")
                .help("write `true` or `false`")),
        },
        _ => Err(node.expected(expected)),
    }
}

fn found_text(node: &Node, expected: &str, fault: &str) -> Diagnostic {
    let is_empty = node.text().is_some_and(|text| text.trim().is_empty());
    let fault = if is_empty { "is empty" } else { fault };
    Diagnostic::error(format!("expected {expected}, found text that {fault}")).at(&node.place)
}

/// A number or a boolean as it was written, so that `1.10` and `007` keep their zeros.
pub(super) fn text(node: &Node, expected: &str) -> Result<String, Diagnostic> {
    match (&node.kind, node.origin) {
        (Kind::Bool(value), Origin::Evaluated) => Ok(value.to_string()),
        (Kind::Integer(value), Origin::Evaluated) => Ok(value.to_string()),
        // `NaN` comes of a mistake, such as a variable that is not set.
        (Kind::Float(value), Origin::Evaluated) if value.is_finite() => {
            Ok(ryu_js::Buffer::new().format(*value).to_owned())
        }
        (Kind::Float(_), Origin::Evaluated) => {
            Err(Diagnostic::error(format!("expected {expected}, found NaN or an infinite number"))
                .at(&node.place))
        }
        _ => as_written(node).map(str::to_owned).ok_or_else(|| {
            node.expected(expected).help("if this is meant as text, put it in quotes")
        }),
    }
}

/// `None` where the node's place has something else, such as an alias.
pub(crate) fn as_written(node: &Node) -> Option<&str> {
    if !matches!(node.kind, Kind::Bool(_) | Kind::Integer(_) | Kind::Float(_)) {
        return None;
    }
    let written = node.place.source.text.get(node.place.range.clone())?;
    // TOML has `1_000`.
    (yaml::resolve(&written.replace('_', "")) == node.kind).then_some(written)
}

/// A node that equals another only if every type reads them alike. `1.1` and `1.10` are equal nodes,
/// and two texts.
pub(crate) struct Spelt<'a>(pub(crate) &'a Node);

impl PartialEq for Spelt<'_> {
    fn eq(&self, other: &Self) -> bool {
        reads_alike(self.0, other.0)
    }
}

fn reads_alike(a: &Node, b: &Node) -> bool {
    match (&a.kind, &b.kind) {
        (Kind::List(a), Kind::List(b)) => {
            a.len() == b.len() && zip(&**a, &**b).all(|(a, b)| reads_alike(a, b))
        }
        (Kind::Map(a), Kind::Map(b)) => {
            let is_alike =
                |(a, b): (&Field, &Field)| a.key == b.key && reads_alike(&a.value, &b.value);
            a.len() == b.len() && zip(by_key(a), by_key(b)).all(is_alike)
        }
        _ => a == b && as_written(a) == as_written(b),
    }
}

fn by_key(fields: &[Field]) -> Vec<&Field> {
    let mut sorted = Vec::from_iter(fields);
    sorted.sort_unstable_by_key(|field| &field.key);
    sorted
}

pub(crate) fn duration(node: &Node, accepted: &str) -> Result<Duration, Diagnostic> {
    let refusal =
        |why: &str| Diagnostic::error(why).at(&node.place).help(format!("write {accepted}"));
    let no_unit = || refusal("a number needs a unit");
    let text = match &node.kind {
        Kind::Text(text) => text.trim(),
        Kind::Integer(_) | Kind::Float(_) => return Err(no_unit()),
        _ => return Err(node.expected(accepted)),
    };
    if text.parse().is_ok_and(f64::is_finite) {
        return Err(no_unit());
    }
    // Whoever writes `5M` here means minutes.
    if text.split(|it: char| !it.is_alphabetic()).any(|unit| unit == "M") {
        return Err(refusal("`M` would be months; minutes are `m`"));
    }
    // It panics on a sum that is exactly one nanosecond more than `Duration::MAX`.
    let parsed = std::panic::catch_unwind(|| humantime::parse_duration(text).ok());
    parsed
        .ok()
        .flatten()
        .ok_or_else(|| Diagnostic::error(format!("expected {accepted}")).at(&node.place))
}
