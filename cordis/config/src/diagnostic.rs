//! Errors and warnings that point into a file.

use std::{fmt, path::Path};

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::{
    document::{Place, short_name},
    secrets::masked,
};

/// One error or warning. It prints as the compiler's do, with the line it is about.
#[derive(Debug, Clone)]
pub struct Diagnostic(Box<Parts>);

#[derive(Debug, Clone)]
struct Parts {
    is_error: bool,
    message: String,
    /// The first is the primary one.
    labels: Vec<(Place, String)>,
    help: Option<String>,
}

impl Diagnostic {
    #[doc(hidden)]
    pub fn error(message: impl Into<String>) -> Self {
        Self(Box::new(Parts {
            is_error: true,
            message: message.into(),
            labels: Vec::new(),
            help: None,
        }))
    }

    #[doc(hidden)]
    pub fn warning(message: impl Into<String>) -> Self {
        Self::error(message).into_warning()
    }

    #[doc(hidden)]
    pub fn into_warning(mut self) -> Self {
        self.0.is_error = false;
        self
    }

    #[doc(hidden)]
    pub fn at(self, place: &Place) -> Self {
        self.label(place, "")
    }

    #[doc(hidden)]
    pub fn label(mut self, place: &Place, label: impl Into<String>) -> Self {
        self.0.labels.push((place.clone(), label.into()));
        self
    }

    /// Points at `place`, unless it points somewhere already.
    #[doc(hidden)]
    pub fn or_at(self, place: &Place) -> Self {
        if self.0.labels.is_empty() { self.at(place) } else { self }
    }

    #[doc(hidden)]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Puts `context` and a colon before the message.
    #[doc(hidden)]
    pub fn prefixed(mut self, context: &str) -> Self {
        self.0.message = format!("{context}: {}", self.0.message);
        self
    }

    /// Takes a path that came from an expression out of the message.
    #[doc(hidden)]
    pub fn hiding(mut self, path: &Path) -> Self {
        for shown in [path.display().to_string(), short_name(path)] {
            self.0.message = self.0.message.replace(&format!("`{shown}`"), "the file at this path");
        }
        self
    }

    /// Suggests the candidate that `word` is most likely a typo of, if there is one.
    #[doc(hidden)]
    pub fn suggest<S: AsRef<str>>(
        self,
        word: &str,
        candidates: impl IntoIterator<Item = S>,
    ) -> Self {
        match near_miss(word, candidates) {
            Some(right) => self.help(format!("did you mean `{}`?", right.as_ref())),
            None => self,
        }
    }

    /// Whether it is an error rather than a warning.
    pub fn is_error(&self) -> bool {
        self.0.is_error
    }

    /// What is wrong, without the place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The file that it is about, and the line, counted from 1.
    pub fn location(&self) -> Option<(&Path, usize)> {
        self.0.labels.first().map(|(place, _)| (place.source.path.as_path(), place.line()))
    }

    #[doc(hidden)]
    pub fn render(&self, renderer: &Renderer) -> String {
        let Parts { is_error, message, labels, help } = &*self.0;
        let level = if *is_error { Level::ERROR } else { Level::WARNING };
        let snippets = labels.iter().enumerate().map(|(index, (place, label))| {
            // One line is enough to find it, and an entry may have thousands.
            let (line, range) = place.first_line();
            let kind = if index == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
            let annotation = kind.span(range).label((!label.is_empty()).then_some(label));
            Snippet::source(masked(line))
                .line_start(place.line())
                .path(place.source.name())
                .annotation(annotation)
        });
        let group = Group::with_title(level.primary_title(message)).elements(snippets);
        // Pasted text often has one, and the snippet cannot show it.
        let has_odd_space = labels
            .first()
            .is_some_and(|(place, _)| place.first_line().0.contains(['\u{a0}', '\u{3000}']));
        let note = has_odd_space.then(|| {
            Level::NOTE.message(
                "this line has a no-break or full-width space, which does not count as a space",
            )
        });
        let help = help.iter().map(|help| Level::HELP.message(help));
        renderer.render(&[group.elements(note.into_iter().chain(help))])
    }
}

pub fn near_miss<S: AsRef<str>>(word: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    let limit = word.len().max(3) / 3;
    let similar =
        candidates.into_iter().filter(|it| it.as_ref().len().abs_diff(word.len()) <= limit);
    let scored = similar.map(|it| (strsim::osa_distance(word, it.as_ref()), it));
    scored
        .filter(|(distance, _)| *distance <= limit)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, it)| it)
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(&Renderer::plain()))
    }
}

impl std::error::Error for Diagnostic {}

/// Everything that is wrong with a set of files, or with an edit.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Report {
    /// Errors and warnings, by file and line.
    pub diagnostics: Vec<Diagnostic>,
}

impl Report {
    #[doc(hidden)]
    pub fn push(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    #[doc(hidden)]
    pub fn ok<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_err(|diagnostic| self.push(diagnostic)).ok()
    }

    /// The diagnostics that are errors.
    pub fn errors(&self) -> impl Iterator<Item = &Diagnostic> {
        self.diagnostics.iter().filter(|diagnostic| diagnostic.is_error())
    }

    /// The errors that `known` does not have as well.
    #[doc(hidden)]
    pub fn errors_beyond(mut self, known: &Self) -> Self {
        let mut known = Vec::from_iter(known.errors().map(Diagnostic::message));
        self.diagnostics.retain(|it| {
            let position = known.iter().position(|old| *old == it.message());
            it.is_error() && position.map(|at| known.swap_remove(at)).is_none()
        });
        self
    }

    #[doc(hidden)]
    pub fn sort(&mut self) {
        let place = |it: &Diagnostic| {
            it.0.labels.first().map(|(at, _)| (at.source.path.clone(), at.range.start))
        };
        self.diagnostics.sort_by_cached_key(place);
    }

    #[doc(hidden)]
    pub fn into_result(self) -> Result<(), Self> {
        if self.errors().next().is_some() { Err(self) } else { Ok(()) }
    }
}

impl FromIterator<Diagnostic> for Report {
    fn from_iter<I: IntoIterator<Item = Diagnostic>>(diagnostics: I) -> Self {
        Self { diagnostics: diagnostics.into_iter().collect() }
    }
}

impl From<Diagnostic> for Report {
    fn from(diagnostic: Diagnostic) -> Self {
        Self { diagnostics: vec![diagnostic] }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Vec::from_iter(self.diagnostics.iter().map(ToString::to_string)).join("\n\n"))
    }
}

// `main` and `unwrap` print errors with `Debug`.
impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Report {}
