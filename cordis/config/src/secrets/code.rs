//! An expression says where a secret comes from, which may be shown, and its literals may be one.

use super::HIDDEN;

/// Any other bare word may be a literal whose quotes were forgotten.
const KNOWN_WORDS: &str = "process ctx true false null undefined NaN Infinity JSON Number String \
                           Math Date Object Array new typeof await import require globalThis \
                           __dirname __filename";

/// The only literals that are shown, since many files compare `process.platform` with them.
const PLATFORMS: [&str; 3] = ["win32", "darwin", "linux"];

/// `code` in pieces, each with whether it may be shown. The code need not be valid.
pub(super) fn pieces(code: &str) -> Vec<(&str, bool)> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_' || c == '$';
    let mut pieces = Vec::new();
    let mut rest = code;
    while let Some(first) = rest.chars().next() {
        if matches!(first, '"' | '\'' | '`') {
            let (quote, after) = rest.split_at(1);
            let (text, after) = after.split_at(text_length(after, first));
            let (closing, after) = after.split_at(after.len().min(1));
            pieces.extend([(quote, true), (text, PLATFORMS.contains(&text)), (closing, true)]);
            rest = after;
        } else if is_word(first) {
            let length = rest.find(|c| !is_word(c) && c != '.').unwrap_or(rest.len());
            let (path, after) = rest.split_at(length);
            let root = path.split('.').next().unwrap_or(path);
            let is_known = KNOWN_WORDS.split(' ').any(|word| word == root);
            let is_call = after.starts_with('(') && !first.is_numeric();
            pieces.push((path, is_known || is_call));
            rest = after;
        } else {
            let (sign, after) = rest.split_at(first.len_utf8());
            pieces.push((sign, first.is_ascii() || first.is_whitespace()));
            rest = after;
        }
    }
    pieces
}

/// The bytes before the closing quote, or all if there is none.
fn text_length(text: &str, quote: char) -> usize {
    let mut chars = text.char_indices();
    while let Some((at, c)) = chars.next() {
        if c == quote {
            return at;
        }
        if c == '\\' {
            chars.next();
        }
    }
    text.len()
}

/// With `***` for each literal.
pub fn redacted(code: &str) -> String {
    let pieces = pieces(code).into_iter();
    pieces.map(|(text, is_shown)| if is_shown || text.is_empty() { text } else { HIDDEN }).collect()
}
