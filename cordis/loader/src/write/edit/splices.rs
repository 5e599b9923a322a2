//! Many changes to one text, made in one pass.

use std::ops::Range;

/// Ranges are those of the text before any change. Insertions at one place keep their order.
#[derive(Default)]
pub(super) struct Splices(Vec<(Range<usize>, String)>);

impl Splices {
    pub(super) fn replace(&mut self, range: Range<usize>, with: String) {
        self.0.push((range, with));
    }

    pub(super) fn insert(&mut self, at: usize, text: String) {
        self.replace(at..at, text);
    }

    /// Deletions may overlap.
    pub(super) fn delete(&mut self, range: Range<usize>) {
        self.replace(range, String::new());
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// `None` if a range does not fit the text.
    pub(super) fn apply(mut self, text: &str) -> Option<String> {
        self.0.sort_by_key(|(range, _)| (range.start, range.end));
        let mut result = String::with_capacity(text.len());
        let mut at = 0;
        for (range, with) in self.0 {
            result.push_str(text.get(at..range.start.max(at))?);
            result.push_str(&with);
            at = at.max(range.end);
        }
        Some(result + text.get(at..)?)
    }
}

pub(super) fn line_start(text: &str, at: usize) -> usize {
    let before = &text.as_bytes()[..at.min(text.len())];
    before.iter().rposition(|byte| *byte == b'\n').map_or(0, |it| it + 1)
}

/// Before the line break.
pub(super) fn line_end(text: &str, at: usize) -> usize {
    let rest = text.as_bytes().get(at..).unwrap_or_default();
    rest.iter().position(|byte| matches!(byte, b'\r' | b'\n')).map_or(text.len(), |it| at + it)
}

/// Whether only indentation comes before `at` on its line.
pub(super) fn starts_line(text: &str, at: usize) -> bool {
    let before = text.get(..at).unwrap_or(text).trim_end_matches([' ', '\t']);
    before.is_empty() || before.ends_with('\n')
}
