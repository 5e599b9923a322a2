//! Writes values as YAML that reads back the same, here and in other tools.

use cordis_config::document::{Format, Kind, Node, yaml::resolve};

use crate::resolve::spelling::as_written;

/// Lines from column 0, with no final line break. A scalar or an empty collection is one line.
pub(crate) fn block(node: &Node) -> String {
    let lines: Vec<_> = match &node.kind {
        Kind::List(items) if is_nested(node) => items.iter().map(item).collect(),
        Kind::Map(fields) if is_nested(node) => {
            fields.iter().map(|it| field(&it.key, &it.value)).collect()
        }
        Kind::Expression(code) if is_plain(code, "()'?|&=!+ ") => return format!("!!js {code}"),
        _ => return flow(node),
    };
    lines.join("\n")
}

/// Whether [`block`] needs lines of its own.
pub(super) fn is_nested(node: &Node) -> bool {
    node.children().next().is_some()
}

pub(super) fn item(node: &Node) -> String {
    format!("- {}", &indent(&block(node), 2)[2..])
}

pub(super) fn field(key: &str, value: &Node) -> String {
    format!("{}:{}", text(key), after_colon(value, 0))
}

/// What follows the colon of a key in `column`.
pub(super) fn after_colon(value: &Node, column: usize) -> String {
    match is_nested(value) {
        true => format!("\n{}", indent(&block(value), column + 2)),
        false => format!(" {}", block(value)),
    }
}

/// On one line, and safe between brackets.
pub(crate) fn flow(node: &Node) -> String {
    match &node.kind {
        _ if let Some(spelling) = spelling(node, Format::Yaml) => spelling.to_owned(),
        Kind::Null => "null".to_owned(),
        Kind::Bool(value) => value.to_string(),
        Kind::Integer(value) => value.to_string(),
        Kind::Float(value) if value.is_nan() => ".nan".to_owned(),
        Kind::Float(value) if value.is_infinite() => {
            (if *value < 0.0 { "-.inf" } else { ".inf" }).to_owned()
        }
        Kind::Float(value) => format!("{value:?}"),
        Kind::Text(value) => text(value),
        Kind::Expression(code) => format!("!!js {}", quoted(code)),
        Kind::List(items) => format!("[{}]", Vec::from_iter(items.iter().map(flow)).join(", ")),
        Kind::Map(fields) if fields.is_empty() => "{}".to_owned(),
        Kind::Map(fields) => {
            let fields = fields.iter().map(|it| format!("{}: {}", text(&it.key), flow(&it.value)));
            format!("{{ {} }}", Vec::from_iter(fields).join(", "))
        }
    }
}

pub(crate) fn text(value: &str) -> String {
    // Text here, but booleans to a reader of YAML 1.1.
    let is_old_boolean =
        ["y", "n", "yes", "no", "on", "off"].iter().any(|it| value.eq_ignore_ascii_case(it));
    let stays_text = matches!(resolve(value), Kind::Text(_)) && !is_old_boolean;
    if stays_text && is_plain(value, " ") { value.to_owned() } else { quoted(value) }
}

/// How its file spells a number or a boolean, if `target` can too. Read as text, `007` is not `7`.
pub(super) fn spelling(node: &Node, target: Format) -> Option<&str> {
    let text = as_written(node)?;
    let is_native = Format::of(&node.place.source.path).is_ok_and(|format| format == target);
    let is_portable = match (target, &node.kind) {
        (Format::Yaml, kind) => resolve(text) == *kind,
        (_, Kind::Float(value)) => serde_json::from_str(text).ok() == Some(*value),
        _ => false,
    };
    (is_native || is_portable).then_some(text)
}

fn is_plain(value: &str, also: &str) -> bool {
    value.starts_with(|c: char| c.is_alphabetic() || c == '_' || c == '/')
        && !value.ends_with(' ')
        && value.chars().all(|c| c.is_alphanumeric() || "_-./".contains(c) || also.contains(c))
}

fn quoted(value: &str) -> String {
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        '\n' => "\\n".to_owned(),
        _ if c.is_control() || "\u{2028}\u{2029}\u{feff}\u{fffe}\u{ffff}".contains(c) => {
            format!("\\u{:04x}", c as u32)
        }
        _ => c.to_string(),
    };
    format!("\"{}\"", String::from_iter(value.chars().map(escape)))
}

pub(crate) fn indent(lines: &str, columns: usize) -> String {
    let padded = |line: &str| {
        if line.trim().is_empty() { line.to_owned() } else { format!("{:columns$}{line}", "") }
    };
    lines.split_inclusive('\n').map(padded).collect()
}

/// JSON on one line, spaced as people write it.
pub(super) fn json(node: &Node) -> String {
    match &node.kind {
        Kind::List(items) => format!("[{}]", Vec::from_iter(items.iter().map(json)).join(", ")),
        Kind::Map(fields) if is_nested(node) => {
            let fields = fields
                .iter()
                .map(|it| format!("{}: {}", serde_json::Value::from(&*it.key), json(&it.value)));
            format!("{{ {} }}", Vec::from_iter(fields).join(", "))
        }
        _ if let Some(spelling) = spelling(node, Format::Json) => spelling.to_owned(),
        _ => serde_json::to_string(node).unwrap_or_default(),
    }
}
