//! Text that was probably meant to be evaluated.

use super::Warnings;
use crate::{
    document::{EXPRESSION_KEY, Format, Kind, Node},
    records::Record,
};

/// A key that ends in one of these holds text for something else to expand.
const EXPANDED_ELSEWHERE: [&str; 11] = [
    "command", "commands", "cmd", "args", "script", "run", "shell", "template", "format",
    "pattern", "prompt",
];

/// `is_on` is whether the rest of the entry is used, beyond `disabled`.
pub(crate) fn check_text(record: &Record, is_on: bool, warnings: &mut Warnings) {
    if let Some(disabled) = record.get("disabled") {
        check_disabled(disabled, warnings);
    }
    if !is_on {
        return;
    }
    if let Some(config) = record.own_config() {
        check_value(config, false, warnings);
    }
    if let Some(intercept) = record.get("intercept") {
        check_value(intercept, false, warnings);
    }
    for label in record.get("isolate").into_iter().flat_map(Node::children) {
        let Some(text) = label.text() else { continue };
        if matches!(text, "true" | "false") || is_code(text) || has_variable(text) {
            warnings.add(
                &label.place,
                "this is only a label: every entry with the same text shares its realm",
                "for a private realm, write `true` without quotes",
            );
        }
    }
}

fn check_disabled(disabled: &Node, warnings: &mut Warnings) {
    let place = &disabled.place;
    match &disabled.kind {
        Kind::Text(text) => {
            let word = text.trim().to_lowercase();
            if ["no", "off", "false", "n", "0", "null", "none", "never"].contains(&&*word) {
                let message = format!("`{word}` is text here, and any text disables the entry");
                warnings.add(place, message, "write `false` to enable it");
            } else if is_condition(text) {
                let message = "this is text, not an expression, and any text disables the entry";
                warnings.add(
                    place,
                    message,
                    how_to_write(disabled, "process.platform === 'win32'"),
                );
            }
        }
        Kind::List(_) | Kind::Map(_) => warnings.add(
            place,
            format!("{} always disables the entry", disabled.kind.describe()),
            how_to_write(disabled, "process.platform === 'win32'"),
        ),
        _ => {}
    }
}

fn check_value(node: &Node, is_template: bool, warnings: &mut Warnings) {
    match &node.kind {
        Kind::Text(text) => {
            let message = if text.starts_with("!!js ") {
                "`!!js` inside quotes is plain text"
            } else if is_template {
                return;
            } else if is_code(text) {
                "this is plain text, not an expression"
            } else if has_variable(text) {
                "this is plain text: variables in it are not filled in"
            } else {
                return;
            };
            warnings.add(&node.place, message, how_to_write(node, "process.env.NAME"));
        }
        Kind::List(items) => {
            for item in items.iter() {
                check_value(item, is_template, warnings);
            }
        }
        Kind::Map(fields) => {
            for field in fields.iter() {
                let key = field.key.to_lowercase();
                let is_template = EXPANDED_ELSEWHERE.iter().any(|it| key.ends_with(it));
                check_value(&field.value, is_template, warnings);
            }
        }
        _ => {}
    }
}

fn how_to_write(node: &Node, example: &str) -> String {
    if matches!(Format::of(&node.place.source.path), Ok(Format::Json)) {
        format!("an expression is written `{{ \"{EXPRESSION_KEY}\": \"{example}\" }}`")
    } else if matches!(Format::of(&node.place.source.path), Ok(Format::Toml)) {
        format!("an expression is written `{{ {EXPRESSION_KEY} = \"{example}\" }}`")
    } else {
        format!("an expression is written `!!js {example}`, with `!!js` before any quotes")
    }
}

fn is_condition(text: &str) -> bool {
    let signs = ["process.env", "process.platform", "==", "!=", "&&", "||", "??", "${", "{{"];
    text.starts_with(['!', '$']) || signs.iter().any(|sign| text.contains(sign))
}

fn is_code(text: &str) -> bool {
    let calls = ["Number(", "JSON.parse(", "parseInt(", "parseFloat(", "!!js "];
    let inner = calls.iter().find_map(|call| text.strip_prefix(call)).unwrap_or(text);
    let starts = ["process.env.", "process.env[", "process.cwd()"];
    starts.iter().any(|start| inner.starts_with(start)) && !text.trim_end().contains('\n')
}

/// `$PORT`, or `${PORT}` in a word or two. Prose, and a placeholder such as `${user}`, are meant.
fn has_variable(text: &str) -> bool {
    if text.strip_prefix('$').is_some_and(is_variable) {
        return true;
    }
    let is_reference = |rest: &str| {
        let Some((inside, _)) = rest.split_once('}') else { return false };
        let name = inside.split([':', '-', '?']).next().unwrap_or_default();
        is_variable(name)
            || ["process.env.", "env.", "env:"].iter().any(|it| inside.starts_with(it))
    };
    text.split_whitespace().nth(2).is_none() && text.split("${").skip(1).any(is_reference)
}

fn is_variable(name: &str) -> bool {
    name.starts_with(|it: char| it.is_ascii_uppercase())
        && name.chars().all(|it| it.is_ascii_uppercase() || it.is_ascii_digit() || it == '_')
}
