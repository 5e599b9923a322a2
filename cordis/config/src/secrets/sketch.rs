//! Finds the keys and the punctuation of a file that may not parse. What it does not recognise
//! stays hidden.

use super::{is_known_tag, is_name};
use crate::document::Format;

/// Longer than this, it is not taken for a key. That also bounds how far it looks ahead.
const MAX_KEY: usize = 100;

/// For each byte of `text`, whether it may be shown.
pub(super) fn sketch(text: &str, format: Format) -> Vec<bool> {
    let mut scanner = Scanner {
        text,
        format,
        shown: Vec::with_capacity(text.len()),
        brackets: Vec::new(),
        line_start: 0,
        parent_column: 0,
        may_be_key: true,
    };
    while let Some(first) = scanner.rest().chars().next() {
        scanner.token(first);
    }
    scanner.shown
}

struct Scanner<'a> {
    text: &'a str,
    format: Format,
    /// Its length is the position.
    shown: Vec<bool>,
    /// Those that are open.
    brackets: Vec<char>,
    line_start: usize,
    /// Of the last key or dash. A YAML block scalar lasts while lines are indented beyond it.
    parent_column: usize,
    may_be_key: bool,
}

impl<'a> Scanner<'a> {
    fn token(&mut self, first: char) {
        let rest = self.rest();
        let is_yaml = self.format == Format::Yaml;
        let is_json = self.format == Format::Json;
        match first {
            '\n' => {
                self.show(1);
                self.line_start = self.shown.len();
                self.may_be_key = true;
            }
            _ if first.is_whitespace() => self.show(first.len_utf8()),
            '#' => self.comment(1, "\n"),
            '/' if is_json && rest.starts_with("//") => self.comment(2, "\n"),
            '/' if is_json && rest.starts_with("/*") => {
                self.comment(2, "*/");
                self.show(self.rest().len().min(2));
            }
            '-' if is_yaml && starts_with_gap(&rest[1..]) => {
                self.parent_column = self.column();
                self.show(1);
            }
            _ if self.column() == 0 && (rest.starts_with("---\n") || rest.starts_with("```")) => {
                self.show(3);
            }
            _ => match self.header().or_else(|| self.key()) {
                Some(length) => {
                    self.parent_column = self.column();
                    self.show(length);
                    self.may_be_key = false;
                }
                None => self.value(first),
            },
        }
    }

    fn value(&mut self, first: char) {
        let is_yaml = self.format == Format::Yaml;
        match first {
            '{' | '[' => {
                self.brackets.push(first);
                self.punctuation();
            }
            '}' | ']' => {
                self.brackets.pop();
                self.show(1);
                self.may_be_key = false;
            }
            ',' => self.punctuation(),
            '"' | '\'' => self.quoted(first),
            '!' | '&' if is_yaml => self.property(),
            '|' | '>' if is_yaml && self.brackets.is_empty() => {
                self.show(1);
                self.block_scalar();
            }
            _ => self.bare(first),
        }
    }

    fn punctuation(&mut self) {
        self.show(1);
        self.may_be_key = self.brackets.last() == Some(&'{');
    }

    fn comment(&mut self, opening: usize, end: &str) {
        self.show(opening);
        self.hide(self.rest().find(end).unwrap_or(self.rest().len()));
    }

    /// The length of the TOML table header that starts here.
    fn header(&self) -> Option<usize> {
        if self.format != Format::Toml || !self.may_be_key || !self.brackets.is_empty() {
            return None;
        }
        let ahead = self.ahead();
        let name = ahead.strip_prefix('[')?.trim_start_matches('[');
        let after = name.trim_start_matches(|c| is_in_key(c) || c == '"' || c == '\'');
        Some(ahead.len() - after.trim_start_matches(']').len())
    }

    /// The length of the key that starts here, with its colon or equals sign.
    fn key(&self) -> Option<usize> {
        if !self.may_be_key {
            return None;
        }
        let ahead = self.ahead();
        let is_quoted = ahead.starts_with(['"', '\'']);
        let after = if is_quoted {
            let (name, after) = ahead[1..].split_once(&ahead[..1])?;
            (is_name(name) && !name.contains('\\')).then_some(after)?
        } else {
            ahead.trim_start_matches(is_in_key)
        };
        let after = after.trim_start_matches(' ');
        let length = ahead.len() - after.len() + 1;
        let value = self.rest().get(length..)?;
        let is_key = match after.chars().next()? {
            // Not the `user:password` of a login.
            ':' => is_quoted || starts_with_gap(value) || value.starts_with('\u{a0}'),
            // Not the end of a line of Base64.
            '=' => self.format == Format::Toml && !value.starts_with(['=', '\n']),
            _ => false,
        };
        is_key.then_some(length)
    }

    fn quoted(&mut self, quote: char) {
        let rest = self.rest();
        let is_triple = self.format == Format::Toml && rest.chars().take(3).eq([quote; 3]);
        let delimiter = &rest[..if is_triple { 3 } else { 1 }];
        let spans_lines = is_triple || self.format == Format::Yaml;
        self.show(delimiter.len());
        self.may_be_key = false;

        let rest = self.rest();
        let mut chars = rest.char_indices();
        while let Some((at, c)) = chars.next() {
            let is_doubled = self.format == Format::Yaml && rest[at..].starts_with("''");
            if (quote == '"' && c == '\\') || (quote == '\'' && is_doubled) {
                chars.next();
            } else if rest[at..].starts_with(delimiter) {
                self.hide(at);
                return self.show(delimiter.len());
            } else if c == '\n' && !spans_lines {
                return self.hide(at);
            }
        }
        self.hide(rest.len());
    }

    /// A YAML tag or anchor, or a password that starts as one does.
    fn property(&mut self) {
        let rest = self.rest();
        let word = &rest[..rest.find(char::is_whitespace).unwrap_or(rest.len())];
        if is_known_tag(word) { self.show(word.len()) } else { self.hide(word.len()) }
    }

    /// From the rest of its first line on.
    fn block_scalar(&mut self) {
        let mut lines = self.rest().split_inclusive('\n');
        let header = lines.next().unwrap_or_default();
        let is_inside = |line: &&str| {
            let indent = line.len() - line.trim_start().len();
            indent > self.parent_column || indent == line.len()
        };
        let length = header.len() + lines.take_while(is_inside).map(str::len).sum::<usize>();
        // The last line break is left to start the next line.
        self.hide(self.rest()[..length].trim_end_matches('\n').len());
    }

    fn bare(&mut self, first: char) {
        let rest = self.rest();
        let is_in_brackets = !self.brackets.is_empty();
        let is_end = |&(at, c): &(usize, char)| {
            c == '\n'
                || (is_in_brackets && matches!(c, ',' | ']' | '}'))
                || (is_in_brackets
                    && matches!(c, '"' | '\'')
                    && rest[..at].ends_with([' ', '=', ':']))
                || (c == ' ' && rest[at + 1..].starts_with('#'))
                || (self.format == Format::Json && rest[at..].starts_with("/*"))
        };
        let end = rest.char_indices().skip(1).find(is_end).map_or(rest.len(), |(at, _)| at);
        let word = rest[..end].trim_end();
        if matches!(word, "true" | "false" | "null" | "~") {
            self.show(word.len());
        } else {
            self.hide(word.len().max(first.len_utf8()));
        }
        // A block scalar whose key is damaged.
        let is_header = word.trim_end_matches(['-', '+']).ends_with(['|', '>']);
        if self.format == Format::Yaml && is_header && rest[end..].starts_with('\n') {
            self.block_scalar();
        }
        self.may_be_key = false;
    }

    fn rest(&self) -> &'a str {
        &self.text[self.shown.len()..]
    }

    fn ahead(&self) -> &'a str {
        &self.rest()[..self.rest().floor_char_boundary(MAX_KEY)]
    }

    fn column(&self) -> usize {
        self.shown.len() - self.line_start
    }

    fn show(&mut self, length: usize) {
        self.shown.resize(self.shown.len() + length, true);
    }

    /// All but line breaks and indentation.
    fn hide(&mut self, length: usize) {
        let mut is_indent = false;
        for byte in self.rest().bytes().take(length) {
            is_indent = byte == b'\n' || (is_indent && matches!(byte, b' ' | b'\t'));
            self.shown.push(is_indent);
            if byte == b'\n' {
                self.line_start = self.shown.len();
            }
        }
    }
}

fn is_in_key(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '-' | '.' | '<')
}

fn starts_with_gap(text: &str) -> bool {
    text.is_empty() || text.starts_with([' ', '\t', '\r', '\n'])
}
