//! What serde says is wrong, kept in pieces so that a secret can be left out.

use std::fmt;

use cordis_config::{
    Diagnostic,
    document::{Node, Origin, Place},
};
use serde::de::{self, Expected, Unexpected};

#[derive(Debug)]
pub struct Error(Box<State>);

#[derive(Debug)]
enum State {
    /// Not tied to a node yet.
    Loose {
        full: String,
        discreet: String,
        suggestion: Option<(String, &'static [&'static str])>,
    },
    Placed(Diagnostic),
}

impl Error {
    fn new(full: String, discreet: String) -> Self {
        Self(Box::new(State::Loose { full, discreet, suggestion: None }))
    }

    fn unknown(what: &str, name: &str, known: &'static [&'static str]) -> Self {
        let list = Vec::from_iter(known.iter().map(|it| format!("`{it}`"))).join(", ");
        let (full, discreet) = (
            format!("unknown {what} `{name}`, expected one of {list}"),
            format!("unknown {what}, expected one of {list}"),
        );
        Self(Box::new(State::Loose { full, discreet, suggestion: Some((name.to_owned(), known)) }))
    }

    /// Ties it to the innermost node that it passes.
    pub(super) fn about(self, node: &Node, place: &Place) -> Self {
        let State::Loose { full, discreet, suggestion } = *self.0 else { return self };
        let diagnostic = match (node.any(&mut |it| it.origin == Origin::Evaluated), suggestion) {
            (true, _) => Diagnostic::error(discreet),
            (false, Some((name, known))) => Diagnostic::error(full).suggest(&name, known),
            (false, None) => Diagnostic::error(full),
        };
        Self(Box::new(State::Placed(diagnostic.at(place))))
    }

    pub(super) fn into_diagnostic(self, node: &Node) -> Diagnostic {
        match *self.about(node, &node.place).0 {
            State::Placed(diagnostic) => diagnostic,
            State::Loose { discreet, .. } => Diagnostic::error(discreet),
        }
    }
}

impl de::Error for Error {
    fn custom<T: fmt::Display>(message: T) -> Self {
        let discreet = "this value is not valid; the reason is withheld, as it may quote the result of an expression";
        Self::new(message.to_string(), discreet.to_owned())
    }

    fn invalid_type(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        let kind = match found {
            Unexpected::Str(_) => "text",
            Unexpected::Float(number) if number.is_nan() => "NaN",
            Unexpected::Signed(_) | Unexpected::Unsigned(_) | Unexpected::Float(_) => "a number",
            _ => "something else",
        };
        let found =
            if found == Unexpected::Unit { "nothing".to_owned() } else { found.to_string() };
        Self::new(
            format!("expected {expected}, found {found}"),
            format!("expected {expected}, found {kind}"),
        )
    }

    fn invalid_value(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::new(
            format!("expected {expected}, found {found}"),
            format!("expected {expected}, found a value that does not fit"),
        )
    }

    fn invalid_length(length: usize, expected: &dyn Expected) -> Self {
        let message = format!("expected {expected}, found {length} items");
        Self::new(message.clone(), message)
    }

    fn unknown_variant(name: &str, known: &'static [&'static str]) -> Self {
        Self::unknown("choice", name, known)
    }

    fn unknown_field(name: &str, known: &'static [&'static str]) -> Self {
        Self::unknown("field", name, known)
    }

    fn missing_field(name: &'static str) -> Self {
        let message = format!("the field `{name}` is missing");
        Self::new(message.clone(), message)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &*self.0 {
            State::Loose { discreet, .. } => f.write_str(discreet),
            State::Placed(diagnostic) => f.write_str(diagnostic.message()),
        }
    }
}

impl std::error::Error for Error {}
