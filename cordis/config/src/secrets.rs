//! Hides passwords in the lines that diagnostics quote, since those are logged.

use std::ops::Range;

use crate::diagnostic::near_miss;

const KEYS: [&str; 3] = ["password", "secret", "token"];

/// `line` with a `*` for each byte of a secret, so that positions in it still hold.
pub(crate) fn masked(line: &str) -> String {
    let values = line.match_indices([':', '=']).filter_map(|(at, _)| secret_value(line, at));
    let logins = line.match_indices("://").filter_map(|(at, _)| login(line, at + 3));
    let mut is_secret = vec![false; line.len()];
    values.chain(logins).for_each(|secret| is_secret[secret].fill(true));
    let mut shown = String::with_capacity(line.len());
    for (at, character) in line.char_indices() {
        match is_secret[at] {
            true => shown.extend(std::iter::repeat_n('*', character.len_utf8())),
            false => shown.push(character),
        }
    }
    shown
}

/// The value after the separator at `at`, if the key before it names a secret or is a typo of one.
fn secret_value(line: &str, at: usize) -> Option<Range<usize>> {
    let before = line[..at].trim_end().trim_end_matches(['"', '\'']);
    let key = before.rsplit(|it: char| !it.is_alphabetic()).next()?.to_lowercase();
    if !KEYS.iter().any(|it| key.ends_with(it)) && near_miss(&key, KEYS).is_none() {
        return None;
    }
    let value = line[at + 1..].trim_start();
    let (start, mut is_escaped) = (line.len() - value.len(), false);
    let length = match value.chars().next()? {
        // An expression only says where the secret comes from.
        _ if value.starts_with("!!js") || value.starts_with('{') => return None,
        quote @ ('"' | '\'') => {
            let is_end = |it| !std::mem::replace(&mut is_escaped, it == '\\') && it == quote;
            value[1..].find(is_end).map(|end| end + 2)
        }
        _ if before.contains('{') => value.find([',', '}']),
        _ => None,
    };
    Some(start..start + length.unwrap_or(value.len()))
}

/// The `user:password` of a URL whose scheme ends at `start`.
fn login(line: &str, start: usize) -> Option<Range<usize>> {
    let url = line[start..].split([' ', '"', '\'', ',']).next()?;
    Some(start..start + url.rfind('@')?)
}
