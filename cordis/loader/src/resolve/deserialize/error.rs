//! What serde says is wrong, without the value, which may be a secret.

use std::fmt;

use cordis_config::{
    Diagnostic,
    document::{Node, Origin, Place},
    secrets::without_values,
};
use serde::de::{self, Expected, Unexpected};

use crate::secret::INVALID_SECRET;

const WITHHELD: &str =
    "this value is not valid; the reason is withheld, as it may quote the result of an expression";

pub struct Error(Box<State>);

enum State {
    /// Not tied to a node yet.
    Loose(Problem),
    Placed(Diagnostic),
}

enum Problem {
    /// Said in words that have nothing of the value.
    Plain(String),
    /// Said by the config's type, which may quote the value.
    Custom(String),
    UnknownField(String, &'static [&'static str]),
    UnknownChoice(String, &'static [&'static str]),
}

impl Problem {
    /// What is safe to say of any value.
    fn discreet(&self) -> String {
        match self {
            Self::Plain(message) => message.clone(),
            Self::Custom(_) => WITHHELD.to_owned(),
            Self::UnknownField(_, known) => format!("unknown field, {}", one_of(known)),
            Self::UnknownChoice(_, known) => format!("unknown choice, {}", one_of(known)),
        }
    }

    fn describe(&self, node: &Node) -> Diagnostic {
        match self {
            Self::Custom(message) if message.starts_with(INVALID_SECRET) => {
                Diagnostic::error(message).about_secret()
            }
            // Even the keys of a result may be secret.
            _ if node.any(&mut |it| it.origin == Origin::Evaluated) => {
                Diagnostic::error(self.discreet())
            }
            Self::Plain(message) => Diagnostic::error(message),
            Self::Custom(message) => Diagnostic::error(without_values(message, node)),
            Self::UnknownField(name, known) => {
                Diagnostic::error(format!("unknown field `{name}`, {}", one_of(known)))
                    .suggest(name, *known)
            }
            Self::UnknownChoice(name, known) => {
                Diagnostic::error(self.discreet()).suggest(name, *known)
            }
        }
    }
}

fn one_of(known: &[&str]) -> String {
    format!(
        "expected one of {}",
        Vec::from_iter(known.iter().map(|it| format!("`{it}`"))).join(", ")
    )
}

fn kind_of(found: Unexpected<'_>) -> &'static str {
    match found {
        Unexpected::Unit => "nothing",
        Unexpected::Bool(_) => "a boolean",
        Unexpected::Str(_) | Unexpected::Char(_) | Unexpected::Bytes(_) => "text",
        Unexpected::Float(number) if number.is_nan() => "NaN",
        Unexpected::Float(number) if number.is_finite() && number.fract() != 0.0 => "a fraction",
        Unexpected::Signed(_) | Unexpected::Unsigned(_) | Unexpected::Float(_) => "a number",
        // serde's words for one beyond 64 bits, which go on to quote it.
        Unexpected::Other(what) if what.starts_with("integer") => "a very large number",
        Unexpected::Seq => "a list",
        Unexpected::Map => "a map",
        _ => "something else",
    }
}

impl Error {
    fn new(problem: Problem) -> Self {
        Self(Box::new(State::Loose(problem)))
    }

    /// Ties it to the innermost node that it passes.
    pub(super) fn about(self, node: &Node, place: &Place) -> Self {
        let State::Loose(problem) = &*self.0 else { return self };
        // One bad value in place of another is a new mistake, though the message is the same.
        let scalar = node.children().next().is_none().then(|| format!("{:?}", node.kind));
        let diagnostic = problem.describe(node).distinguished_by(scalar).at(place);
        Self(Box::new(State::Placed(diagnostic)))
    }

    pub(super) fn into_diagnostic(self, node: &Node) -> Diagnostic {
        match *self.about(node, &node.place).0 {
            State::Placed(diagnostic) => diagnostic,
            State::Loose(problem) => Diagnostic::error(problem.discreet()),
        }
    }
}

impl From<Diagnostic> for Error {
    fn from(placed: Diagnostic) -> Self {
        Self(Box::new(State::Placed(placed)))
    }
}

impl de::Error for Error {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self::new(Problem::Custom(message.to_string()))
    }

    fn invalid_type(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::new(Problem::Plain(format!("expected {expected}, found {}", kind_of(found))))
    }

    fn invalid_value(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        let found = match found {
            Unexpected::Signed(..0) => "a negative number".to_owned(),
            Unexpected::Other(_) => "a value that does not fit".to_owned(),
            _ => format!("{} that does not fit", kind_of(found)),
        };
        Self::new(Problem::Plain(format!("expected {expected}, found {found}")))
    }

    fn invalid_length(length: usize, expected: &dyn Expected) -> Self {
        Self::new(Problem::Plain(format!("expected {expected}, found {length} items")))
    }

    fn unknown_variant(name: &str, known: &'static [&'static str]) -> Self {
        Self::new(Problem::UnknownChoice(name.to_owned(), known))
    }

    fn unknown_field(name: &str, known: &'static [&'static str]) -> Self {
        Self::new(Problem::UnknownField(name.to_owned(), known))
    }

    fn missing_field(name: &'static str) -> Self {
        Self::new(Problem::Plain(format!("the field `{name}` is missing")))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &*self.0 {
            State::Loose(problem) => f.write_str(&problem.discreet()),
            State::Placed(diagnostic) => f.write_str(diagnostic.message()),
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
