//! Errors and warnings that point into a file.

use std::{
    collections::HashMap,
    fmt,
    hash::{DefaultHasher, Hash, Hasher},
    path::Path,
};

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::{
    document::{Place, short_name},
    secrets::{Excerpt, printable, without_suspects},
};

/// How many bytes a message keeps of each thing that it has in backticks.
const MAX_QUOTED: usize = 500;
/// The cost of comparing two words is the product of their lengths.
const MAX_SUGGESTED: usize = 200;

/// One error or warning. It prints as the compiler's do, with the line it is about.
///
/// The line has a `*` for each character of a value or a comment, since any may be a secret.
#[derive(Clone)]
pub struct Diagnostic(Box<Parts>);

#[derive(Clone)]
struct Parts {
    is_error: bool,
    message: String,
    /// The first is the primary one.
    labels: Vec<(Place, String)>,
    help: Option<String>,
    /// Stands for what the message leaves out.
    fingerprint: u64,
    /// Whether the config's type says that the primary place holds a secret.
    is_about_secret: bool,
}

impl Diagnostic {
    #[doc(hidden)]
    pub fn error(message: impl Into<String>) -> Self {
        Self(Box::new(Parts {
            is_error: true,
            message: tidy(&message.into()),
            labels: Vec::new(),
            help: None,
            fingerprint: 0,
            is_about_secret: false,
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
        if let Some(message) = without_suspects(&self.0.message, place) {
            self.0.message = message;
        }
        self.0.labels.push((place.clone(), tidy(&label.into())));
        self
    }

    /// Points at `place`, unless it points somewhere already.
    #[doc(hidden)]
    pub fn or_at(self, place: &Place) -> Self {
        if self.0.labels.is_empty() { self.at(place) } else { self }
    }

    #[doc(hidden)]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(tidy(&help.into()));
        self
    }

    /// Puts `context` and a colon before the message.
    #[doc(hidden)]
    pub fn prefixed(mut self, context: &str) -> Self {
        self.0.message = format!("{}: {}", tidy(context), self.0.message);
        self
    }

    /// Tells it from others with the same message, by something that the message must not show.
    #[doc(hidden)]
    pub fn distinguished_by(mut self, withheld: impl Hash) -> Self {
        let mut hasher = DefaultHasher::new();
        withheld.hash(&mut hasher);
        self.0.fingerprint = hasher.finish();
        self
    }

    /// Equal for two that report the same mistake, though it has moved to another line.
    #[doc(hidden)]
    pub fn identity(&self) -> impl Hash + Eq {
        (self.message(), self.0.fingerprint)
    }

    /// Hides all that it points at, keys and booleans too.
    #[doc(hidden)]
    pub fn about_secret(mut self) -> Self {
        self.0.is_about_secret = true;
        self
    }

    /// Takes a path that came from an expression out of the message.
    #[doc(hidden)]
    pub fn hiding(mut self, path: &Path) -> Self {
        for shown in [path.display().to_string(), short_name(path)] {
            self.0.message =
                self.0.message.replace(&tidy(&format!("`{shown}`")), "the file at this path");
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
    pub fn place(&self) -> Option<&Place> {
        self.0.labels.first().map(|(place, _)| place)
    }

    /// What to do about it.
    pub fn advice(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    #[doc(hidden)]
    pub fn render(&self, renderer: &Renderer) -> String {
        let Parts { is_error, message, labels, help, is_about_secret, .. } = &*self.0;
        // One line is enough to find it, and an entry may have thousands.
        let excerpts =
            Vec::from_iter(labels.iter().map(|(place, _)| Excerpt::new(place, *is_about_secret)));
        let level = if *is_error { Level::ERROR } else { Level::WARNING };
        let mut group = Group::with_title(level.primary_title(message));
        for (index, ((place, label), excerpt)) in labels.iter().zip(&excerpts).enumerate() {
            let kind = if index == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
            let label = (!label.is_empty()).then_some(label);
            let snippet = Snippet::source(&excerpt.text)
                .line_start(place.line())
                .path(printable(&place.source.name()))
                .annotation(kind.span(excerpt.marker.clone()).label(label));
            group = group.element(snippet);
        }
        // The snippet cannot show it.
        if excerpts.first().is_some_and(|excerpt| excerpt.has_odd_space) {
            group = group.element(Level::NOTE.message(
                "this line has a no-break or full-width space, which does not count as a space",
            ));
        }
        if let Some(help) = help {
            group = group.element(Level::HELP.message(help));
        }

        // The renderer counts columns from the start of what it is given.
        let mut rendered = renderer.render(&[group]);
        let mut done = 0;
        for ((place, _), excerpt) in labels.iter().zip(&excerpts) {
            let line = place.line();
            let counted = format!(":{line}:{}\n", excerpt.own_column());
            let Some(offset) = rendered[done..].find(&counted) else { continue };
            let real = format!(":{line}:{}\n", excerpt.column);
            let start = done + offset;
            rendered.replace_range(start..start + counted.len(), &real);
            done = start + real.len();
        }
        rendered
    }
}

/// Escapes control characters, and shortens what is in backticks, which comes from a file. Line
/// breaks outside backticks are the message's own.
fn tidy(message: &str) -> String {
    let pieces = message.split('`').enumerate().map(|(index, piece)| {
        let is_quoted = index % 2 == 1;
        if !is_quoted {
            Vec::from_iter(piece.split('\n').map(printable)).join("\n")
        } else if piece.len() > MAX_QUOTED {
            printable(&piece[..piece.floor_char_boundary(MAX_QUOTED)]) + "..."
        } else {
            printable(piece)
        }
    });
    Vec::from_iter(pieces).join("`")
}

pub fn near_miss<S: AsRef<str>>(word: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    if word.len() > MAX_SUGGESTED {
        return None;
    }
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

impl fmt::Debug for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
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
    pub fn errors_beyond(self, known: &Self) -> Self {
        let mut counts = HashMap::<_, usize>::new();
        for error in known.errors() {
            *counts.entry(error.identity()).or_default() += 1;
        }
        let mut beyond = Self::default();
        for error in self.errors() {
            match counts.get_mut(&error.identity()) {
                Some(count @ 1..) => *count -= 1,
                _ => beyond.push(error.clone()),
            }
        }
        beyond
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
        for (index, diagnostic) in self.diagnostics.iter().enumerate() {
            let gap = if index == 0 { "" } else { "\n\n" };
            write!(f, "{gap}{diagnostic}")?;
        }
        Ok(())
    }
}

// `main` and `unwrap` print errors with `Debug`.
impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Report {}
