//! The part of a line that a diagnostic quotes. Its cost does not depend on the line's length.

use std::ops::Range;

use super::{HIDDEN, message::is_unprintable, outline::Class, sketch::sketch};
use crate::document::{Format, Place, Source};

/// How many bytes are quoted before the marker, under it and after it, at most.
const REACH: usize = 120;
/// The bytes between two counts of characters.
const STRIDE: usize = 512;
const CUT: &str = "...";

/// What is worked out once for a file.
pub(super) struct Index {
    is_shown: Vec<bool>,
    /// How many characters come before each multiple of [`STRIDE`].
    characters: Vec<usize>,
}

impl Index {
    fn new(source: &Source) -> Self {
        let text = &source.text;
        let mut is_shown = sketch(text, Format::of(&source.path).unwrap_or(Format::Yaml));
        let outline = source.visibility.outline.get().into_iter().flatten();
        for ((is_shown, class), byte) in is_shown.iter_mut().zip(outline).zip(text.bytes()) {
            match class {
                Class::Other => {}
                Class::Shown => *is_shown = true,
                Class::Hidden | Class::Suspect => *is_shown &= b" \t\n\"'".contains(&byte),
            }
        }

        let mut characters = vec![0];
        let mut total = 0;
        for chunk in text.as_bytes().chunks(STRIDE) {
            total += count_characters(chunk);
            characters.push(total);
        }
        Self { is_shown, characters }
    }

    fn characters_before(&self, text: &str, at: usize) -> usize {
        self.characters[at / STRIDE] + count_characters(&text.as_bytes()[at - at % STRIDE..at])
    }
}

fn count_characters(bytes: &[u8]) -> usize {
    bytes.iter().filter(|byte| **byte & 0xc0 != 0x80).count()
}

/// The lines of a file, with `***` for each run of what may be a secret and is not in `revealed`,
/// and for what is in `concealed`.
pub fn masked_lines(
    source: &Source,
    revealed: &[Range<usize>],
    concealed: &[Range<usize>],
) -> Vec<String> {
    let mut is_shown = source.visibility.index.get_or_init(|| Index::new(source)).is_shown.clone();
    for range in revealed {
        is_shown.get_mut(range.clone()).unwrap_or_default().fill(true);
    }
    for range in concealed {
        is_shown.get_mut(range.clone()).unwrap_or_default().fill(false);
    }
    let mut lines = vec![String::new()];
    let mut is_in_run = false;
    for (at, c) in source.text.char_indices() {
        let is_hidden = !is_shown[at] && c != '\n';
        let last = lines.len() - 1;
        match c {
            '\n' => lines.push(String::new()),
            '\r' => {}
            _ if is_hidden && is_in_run => {}
            _ if is_hidden => lines[last].push_str(HIDDEN),
            _ if is_unprintable(c) && c != '\t' => lines[last].push(char::REPLACEMENT_CHARACTER),
            _ => lines[last].push(c),
        }
        is_in_run = is_hidden;
    }
    lines
}

pub(crate) struct Excerpt {
    /// With a `*` for each hidden character.
    pub(crate) text: String,
    /// In bytes of `text`.
    pub(crate) marker: Range<usize>,
    /// Of the marker in the whole line, in characters from 1.
    pub(crate) column: usize,
    /// A no-break or full-width space, which pasted text often has.
    pub(crate) has_odd_space: bool,
}

impl Excerpt {
    /// Of the line that `place` starts on. If `is_secret`, not even the keys in it are shown.
    pub(crate) fn new(place: &Place, is_secret: bool) -> Self {
        let source = &*place.source;
        let text = &source.text;
        let index = source.visibility.index.get_or_init(|| Index::new(source));
        let line = place.line_range();
        let within = |at: usize| text.floor_char_boundary(at.clamp(line.start, line.end));

        let start = within(place.range.start);
        let end = within(place.range.end.clamp(start, start + REACH));
        let window = within(start.saturating_sub(REACH))..within(end + REACH);
        let quote = |range: Range<usize>, quoted: &mut String| {
            for (offset, c) in text[range.clone()].char_indices() {
                let at = range.start + offset;
                let is_shown = index.is_shown[at] && !(is_secret && place.range.contains(&at));
                quoted.push(match c {
                    _ if !is_shown => '*',
                    _ if is_unprintable(c) && c != '\t' => char::REPLACEMENT_CHARACTER,
                    _ => c,
                });
            }
        };

        let mut quoted = String::from(if window.start > line.start { CUT } else { "" });
        quote(window.start..start, &mut quoted);
        let marker_start = quoted.len();
        quote(start..end, &mut quoted);
        let marker = marker_start..quoted.len();
        quote(end..window.end, &mut quoted);
        if window.end < line.end {
            quoted.push_str(CUT);
        }
        let before =
            index.characters_before(text, start) - index.characters_before(text, line.start);
        let has_odd_space = text[window].contains(['\u{a0}', '\u{3000}']);
        Self { text: quoted, marker, column: before + 1, has_odd_space }
    }

    /// The column that the marker has in the excerpt alone.
    pub(crate) fn own_column(&self) -> usize {
        self.text[..self.marker.start].chars().count() + 1
    }
}
