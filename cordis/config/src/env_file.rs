//! Files of `NAME=value` lines. Any line may hold a secret, so no error here quotes one.

use std::{
    cell::Cell,
    collections::HashMap,
    io::{self, Read},
    path::Path,
};

use crate::{
    Diagnostic,
    document::{Encoding, short_name},
    files::read_bytes,
};

// Each `${NAME}` can double the size of a value.
const MAX_REFERENCES: usize = 1000;
const MAX_VALUE_BYTES: usize = 128 << 10;

/// Stands in for a `$` that is only text. No variable can hold it.
const DOLLAR: char = '\0';
/// A space that is taken out again.
const PADDING: char = '\u{b}';

/// The variables of the file. Of two with one name, the later wins.
pub fn read(path: &Path) -> Result<HashMap<String, String>, Diagnostic> {
    let refusal =
        |why: String| Diagnostic::error(format!("cannot read `{}`: {why}", short_name(path)));
    let text = prepared(&text_of(path).map_err(refusal)?);
    if text.matches("${").count() > MAX_REFERENCES {
        return Err(refusal(format!("it uses `${{..}}` more than {MAX_REFERENCES} times")));
    }

    let mut variables = HashMap::new();
    let position = Cell::new(0);
    let mut start = 0;
    for variable in dotenvy::from_read_iter(LineByLine { text: &text, position: &position }) {
        let Ok((name, value)) = variable else {
            let why = format!("line {} is not `NAME=value`", next_line(&text, start));
            let help = "put a value in single quotes if it has spaces, quotes or backslashes";
            return Err(refusal(why).help(help));
        };
        if value.len() > MAX_VALUE_BYTES {
            let line = next_line(&text, start);
            let limit = MAX_VALUE_BYTES >> 10;
            return Err(refusal(format!("the value on line {line} is longer than {limit} KiB")));
        }
        variables.insert(name, value.replace(DOLLAR, "$").replace(PADDING, ""));
        start = position.get();
    }
    Ok(variables)
}

/// The names that the file seems to set, even if [`read`] would refuse it.
pub(crate) fn names(path: &Path) -> Vec<String> {
    let text = text_of(path).unwrap_or_default();
    let name = |line: &str| {
        let name = line.split_once('=')?.0.trim();
        Some(name.strip_prefix("export ").unwrap_or(name).trim().to_owned())
    };
    text.lines().filter_map(name).collect()
}

fn text_of(path: &Path) -> Result<String, String> {
    let bytes = read_bytes(path).map_err(|error| error.to_string())?;
    match Encoding::decode(path, &bytes) {
        Ok((_, text)) if !text.contains([DOLLAR, PADDING]) => Ok(text),
        _ => Err("it is not text in UTF-8 or UTF-16".to_owned()),
    }
}

/// Works around three habits of `dotenvy`, of which the first two lose data in silence.
fn prepared(text: &str) -> String {
    let mut prepared = String::with_capacity(text.len() + 1);
    let mut is_escaped = false;
    let mut spaces = 0;
    for (at, character) in text.char_indices() {
        match character {
            // It would cut the password `pa$word` short.
            '$' if !is_escaped && !text[at..].starts_with("${") => prepared.push(DOLLAR),
            // It sees a comment only after an odd number of spaces. Otherwise a quote in the comment
            // swallows the lines that follow.
            '#' if spaces > 0 && spaces % 2 == 0 => prepared.extend([PADDING, '#']),
            _ => prepared.push(character),
        }
        is_escaped = character == '\\' && !is_escaped;
        spaces = if matches!(character, ' ' | '\t') { spaces + 1 } else { 0 };
    }
    // It refuses a file that ends in a space.
    prepared + "\n"
}

/// The number of the first line from `start` on that is neither blank nor a comment.
fn next_line(text: &str, start: usize) -> usize {
    let is_skipped = |line: &&str| line.trim().is_empty() || line.trim().starts_with('#');
    1 + text[..start].lines().count() + text[start..].lines().take_while(is_skipped).count()
}

/// Keeps `dotenvy` from reading ahead, so that `position` is how far it has parsed.
struct LineByLine<'a> {
    text: &'a str,
    position: &'a Cell<usize>,
}

impl Read for LineByLine<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let rest = &self.text.as_bytes()[self.position.get()..];
        let rest = &rest[..rest.len().min(buffer.len())];
        let mut line = rest.split_inclusive(|byte| *byte == b'\n').next().unwrap_or_default();
        let length = line.read(buffer)?;
        self.position.set(self.position.get() + length);
        Ok(length)
    }
}
