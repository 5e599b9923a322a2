use std::{
    fmt,
    ops::Range,
    path::{Path, PathBuf},
    sync::Arc,
};

use once_cell::sync::OnceCell;

use crate::secrets::Visibility;

/// The text of a file at one moment.
pub struct Source {
    pub path: PathBuf,
    pub text: String,
    line_starts: OnceCell<Vec<usize>>,
    pub(crate) visibility: Visibility,
}

impl Source {
    pub fn new(path: &Path, text: String) -> Arc<Self> {
        let visibility = Visibility::default();
        Arc::new(Self { path: path.to_owned(), text, line_starts: OnceCell::new(), visibility })
    }

    pub fn place(self: &Arc<Self>, range: Range<usize>) -> Place {
        Place { source: Arc::clone(self), range }
    }

    /// Its path, from the working directory if it lies under that.
    pub fn name(&self) -> String {
        short_name(&self.path)
    }
}

/// From the working directory, if it is inside that.
pub fn short_name(path: &Path) -> String {
    let here = std::env::current_dir().unwrap_or_default();
    path.strip_prefix(here).unwrap_or(path).display().to_string()
}

/// A range of bytes in a [`Source`].
#[derive(Clone)]
pub struct Place {
    pub source: Arc<Source>,
    pub range: Range<usize>,
}

impl Place {
    /// Stands in for the place of a value that no file holds yet.
    pub fn nowhere() -> Self {
        Source::new(Path::new(""), String::new()).place(0..0)
    }

    fn line_starts(&self) -> &[usize] {
        let Source { text, line_starts, .. } = &*self.source;
        line_starts.get_or_init(|| {
            [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect()
        })
    }

    /// Counted from 1.
    pub fn line(&self) -> usize {
        self.line_starts().partition_point(|start| *start <= self.range.start)
    }

    /// The bytes of the line that it starts on, without the line break.
    pub(crate) fn line_range(&self) -> Range<usize> {
        let text = &self.source.text;
        let start = self.line_starts()[self.line() - 1];
        let end = self.line_starts().get(self.line()).map_or(text.len(), |next| next - 1);
        start..end - usize::from(text[start..end].ends_with('\r'))
    }

    /// The line that it starts on, and the part of that line that it covers.
    pub fn first_line(&self) -> (&str, Range<usize>) {
        let start = self.line_starts()[self.line() - 1];
        let line = self.source.text[start..].lines().next().unwrap_or_default();
        let within = |at: usize| line.floor_char_boundary(at.saturating_sub(start));
        (line, within(self.range.start)..within(self.range.end.max(self.range.start)))
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.source.name(), self.line())
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
