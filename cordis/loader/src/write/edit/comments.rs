//! Finds a file's comments, and puts back those that an edit took along with a value.

use std::{collections::HashMap, ops::Range};

use cordis_config::document::{Document, Format, Node, Origin};

use super::splices::{Splices, line_end, line_start, starts_line};

/// A comment away from its file.
#[derive(Clone)]
pub(super) struct Comment {
    /// With its markers.
    text: String,
    /// Whether it followed the end of its entry, on the same line.
    pub(super) is_trailing: bool,
}

impl Comment {
    pub(super) fn new(text: &str, is_trailing: bool) -> Self {
        Self { text: text.to_owned(), is_trailing }
    }

    fn spelt_for(&self, format: Format) -> String {
        match (self.text.strip_prefix('#'), format == Format::Json) {
            (Some(words), true) => format!("//{words}"),
            (Some(_), false) | (None, true) => self.text.clone(),
            (None, false) => {
                let block = || self.text.strip_prefix("/*")?.strip_suffix("*/");
                let words = self.text.strip_prefix("//").or_else(block).unwrap_or_default();
                let lines = words.split('\n').map(|line| format!("#{}", line.trim_end()));
                Vec::from_iter(lines).join("\n")
            }
        }
    }
}

/// The comments of a document.
pub(super) struct Comments<'a> {
    text: &'a str,
    format: Format,
    pub(super) ranges: Vec<Range<usize>>,
    /// Scalars and comments, which no comment can go inside. In order.
    solid: Vec<Range<usize>>,
}

impl<'a> Comments<'a> {
    pub(super) fn of(document: &'a Document) -> Self {
        let text = &document.source().text;
        let mut this = Self { text, format: document.format, ranges: vec![], solid: vec![] };
        if document.format == Format::Yaml {
            this.scan_yaml(&document.list);
        } else {
            this.scan_quoted();
        }
        this
    }

    /// Only the parser can tell where a YAML scalar ends, so this looks between those that it found.
    fn scan_yaml(&mut self, list: &Node) {
        let mut scalars = Vec::new();
        collect_scalars(list, &mut scalars);
        scalars.push(self.text.len()..self.text.len());
        let bytes = self.text.as_bytes();
        let mut at = 0;
        for scalar in scalars {
            let mut header = None;
            while at < scalar.start {
                if bytes[at] == b'#' && (at == 0 || bytes[at - 1].is_ascii_whitespace()) {
                    let comment = at..line_end(self.text, at);
                    at = comment.end;
                    self.solid.extend(header.is_none().then(|| comment.clone()));
                    self.ranges.push(comment);
                    continue;
                }
                if matches!(bytes[at], b'|' | b'>') {
                    header.get_or_insert(at);
                }
                at += 1;
            }
            self.solid.push(header.unwrap_or(scalar.start)..scalar.end);
            at = at.max(scalar.end);
        }
    }

    /// In JSON and TOML, only quotes can hide a comment's marker.
    fn scan_quoted(&mut self) {
        let bytes = self.text.as_bytes();
        let mut at = 0;
        while at < bytes.len() {
            let (end, is_comment) = match &bytes[at..] {
                [b'#', ..] | [b'/', b'/', ..] => (line_end(self.text, at), true),
                [b'/', b'*', ..] => {
                    let length = self.text[at + 2..].find("*/");
                    (length.map_or(bytes.len(), |length| at + length + 4), true)
                }
                rest @ [b'"' | b'\'', ..] => (at + string_length(rest), false),
                _ => {
                    at += 1;
                    continue;
                }
            };
            self.solid.push(at..end);
            self.ranges.extend(is_comment.then_some(at..end));
            at = end;
        }
    }

    /// The text without the comments that start in `range`.
    pub(super) fn without(&self, range: &Range<usize>) -> Option<String> {
        let mut splices = Splices::default();
        for comment in self.ranges.iter().filter(|it| range.contains(&it.start)) {
            let start = self.text[..comment.start].trim_end_matches([' ', '\t']).len();
            let rest = self.text[comment.end..].trim_start_matches([' ', '\t', '\r']);
            if starts_line(self.text, start) && rest.starts_with('\n') {
                splices.delete(start..self.text.len() - rest.len() + 1);
            } else {
                splices.delete(start..comment.end);
            }
        }
        splices.apply(self.text)
    }

    /// The text with every comment of `old`, and with those that the item at `place` has `brought`.
    /// `None` if it has them all already.
    pub(super) fn completed(
        &self,
        old: &Comments<'_>,
        brought: &[Comment],
        place: Range<usize>,
    ) -> Option<String> {
        let mut missing = HashMap::<&str, isize>::new();
        for comment in &old.ranges {
            *missing.entry(old.words(comment)).or_default() += 1;
        }
        for comment in &self.ranges {
            *missing.entry(self.words(comment)).or_default() -= 1;
        }
        let mut splices = Splices::default();
        if missing.values().any(|count| *count > 0) {
            self.put_back(old, &mut missing, &mut splices);
        }

        // What is over by now came along in the item's text. That ends with its last comment.
        let mut left_behind = Vec::new();
        for comment in brought.iter().rev() {
            match missing.get_mut(comment.text.trim_end()) {
                Some(count) if *count < 0 => *count += 1,
                _ => left_behind.push(comment),
            }
        }
        let end = line_end(self.text, place.end);
        let mut is_end_free = self.text[place.end..end].trim_matches([',', ' ']).is_empty()
            && !self.text[place.clone()].ends_with(|c: char| !"]}".contains(c));
        for comment in left_behind.into_iter().rev() {
            let text = comment.spelt_for(self.format);
            if comment.is_trailing && is_end_free && !text.contains('\n') {
                splices.insert(end, format!(" {text}"));
                is_end_free = false;
            } else {
                self.add_line(line_start(self.text, place.start), &text, &mut splices);
            }
        }
        if splices.is_empty() { None } else { splices.apply(self.text) }
    }

    /// Gives each missing comment a line of its own, after the last line above it that is still there.
    fn put_back<'o>(
        &self,
        old: &Comments<'o>,
        missing: &mut HashMap<&'o str, isize>,
        splices: &mut Splices,
    ) {
        let old_lines = Lines::of(old.text);
        let new_lines = Lines::of(self.text);
        let matches = old_lines.find_in(&new_lines);
        let line_of = |at: usize| old_lines.starts.partition_point(|start| *start <= at) - 1;
        // Of several with the same words, it is one on a changed line that has gone.
        let mut suspects = old.ranges.clone();
        suspects.sort_by_key(|comment| {
            let line = line_of(comment.start);
            matches.binary_search_by_key(&line, |(old, _)| *old).is_ok()
        });
        for comment in suspects {
            let Some(count @ 1..) = missing.get_mut(old.words(&comment)) else { continue };
            *count -= 1;
            let line = line_of(comment.start);
            let above = matches[..matches.partition_point(|(old, _)| *old < line)].last();
            let start = new_lines.starts.get(above.map_or(0, |(_, new)| new + 1));
            let start = start.map_or(self.text.len(), |it| *it);
            // The empty line above a heading comes back with it.
            let lost_its_gap =
                line > above.map_or(0, |(old, _)| old + 1) && old_lines.texts[line - 1].is_empty();
            if lost_its_gap && self.solid_at(start).is_none() {
                splices.insert(start, "\n".to_owned());
            }
            self.add_line(start, old.words(&comment), splices);
        }
    }

    /// Before the line that starts at `at`, or the first after it that is not inside a scalar.
    fn add_line(&self, mut at: usize, comment: &str, splices: &mut Splices) {
        while let Some(solid) = self.solid_at(at) {
            let rest = &self.text[solid.end..];
            at = rest.find('\n').map_or(self.text.len(), |it| solid.end + it + 1);
        }
        // As deep as the next line, so that it cannot continue a block scalar.
        let rest = &self.text[at..];
        let blank = &rest[..rest.len() - rest.trim_ascii_start().len()];
        let indent = blank.rsplit('\n').next().unwrap_or_default();
        if starts_line(self.text, at) {
            splices.insert(at, format!("{indent}{comment}\n"));
        } else {
            splices.insert(at, format!("\n{comment}"));
        }
    }

    fn solid_at(&self, at: usize) -> Option<&Range<usize>> {
        let before = &self.solid[..self.solid.partition_point(|it| it.start < at)];
        before.last().filter(|solid| solid.end > at)
    }

    fn words(&self, comment: &Range<usize>) -> &'a str {
        self.text[comment.clone()].trim_end()
    }
}

fn collect_scalars(node: &Node, scalars: &mut Vec<Range<usize>>) {
    match (node.fields(), node.items()) {
        _ if node.origin == Origin::Alias => scalars.push(node.place.range.clone()),
        (Some(fields), _) => {
            for field in fields {
                scalars.push(field.key_place.range.clone());
                collect_scalars(&field.value, scalars);
            }
        }
        (_, Some(items)) => items.iter().for_each(|item| collect_scalars(item, scalars)),
        _ if node.place.range.is_empty() => {}
        _ => scalars.push(node.place.range.clone()),
    }
}

/// Of the JSON or TOML string that `bytes` start with.
fn string_length(bytes: &[u8]) -> usize {
    let quote = bytes[0];
    let width = if bytes.starts_with(&[quote; 3]) { 3 } else { 1 };
    let mut at = width;
    while at < bytes.len() {
        let quotes = bytes[at..].iter().take_while(|byte| **byte == quote).count();
        if quotes >= width {
            // The text of a long string may end in quotes.
            return at + if width == 3 { quotes } else { 1 };
        }
        at += if quote == b'"' && bytes[at] == b'\\' { 2 } else { 1 };
    }
    bytes.len()
}

struct Lines<'a> {
    starts: Vec<usize>,
    /// Without the comma that comes and goes with the next member.
    texts: Vec<&'a str>,
}

impl<'a> Lines<'a> {
    fn of(text: &'a str) -> Self {
        let breaks = text.match_indices('\n').map(|(at, _)| at + 1);
        let texts = text.lines().map(|line| line.trim_end().trim_end_matches(','));
        Self { starts: [0].into_iter().chain(breaks).collect(), texts: texts.collect() }
    }

    /// Rising pairs of a line here and the same line in `new`.
    ///
    /// A line that each text has once is a fixed point, and the lines after it match while they are
    /// equal. Unlike a full diff, that takes linear time.
    fn find_in(&self, new: &Self) -> Vec<(usize, usize)> {
        let ours = self.unique();
        let theirs = new.unique();
        let mut matches = Vec::new();
        let mut next = 0;
        let mut is_in_step = true;
        for (line, text) in self.texts.iter().enumerate() {
            let found = if is_in_step && new.texts.get(next) == Some(text) {
                Some(next)
            } else {
                ours[text].and(theirs.get(text).copied().flatten()).filter(|it| *it >= next)
            };
            is_in_step = found.is_some();
            if let Some(found) = found {
                matches.push((line, found));
                next = found + 1;
            }
        }
        matches
    }

    /// The number of each line, or `None` if there are several like it.
    fn unique(&self) -> HashMap<&'a str, Option<usize>> {
        let mut lines = HashMap::new();
        for (line, text) in self.texts.iter().enumerate() {
            lines.entry(*text).and_modify(|it| *it = None).or_insert(Some(line));
        }
        lines
    }
}
