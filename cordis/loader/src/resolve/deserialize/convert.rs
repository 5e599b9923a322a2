//! Gives a type the kind of value that it asks for where the file has another, as in `port: "8080"`.
//!
//! What a type asks for is only a hint. One that asks for a number may also take text, by rules of
//! its own, and must still get the text. Only trying tells, and trying uses the visitor up. So each
//! visitor is first tried with the value as it is, its [`Answer`] is noted, and after a refusal the
//! whole config is read again. That happens once for each type, however many values there are.

use std::{
    any::type_name,
    cell::RefCell,
    collections::HashMap,
    fmt,
    mem::{self, Discriminant},
};

use cordis_config::document::{Kind, Node};
use serde::de::{
    self, Deserializer, Expected, IntoDeserializer, Unexpected, Visitor, value::MapDeserializer,
};

use super::{Error, Input, visit_scalar};
use crate::resolve::spelling;

/// What a type asks for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Wanted {
    Number,
    Boolean,
    Text,
    /// A variant of an enum, by its name.
    Choice,
    Duration,
}

impl Wanted {
    fn can_come_from(self, kind: &Kind) -> bool {
        let is_number = matches!(kind, Kind::Integer(_) | Kind::Float(_));
        match self {
            Self::Number => matches!(kind, Kind::Text(_)),
            Self::Boolean | Self::Duration => is_number || matches!(kind, Kind::Text(_)),
            Self::Text | Self::Choice => is_number || matches!(kind, Kind::Bool(_)),
        }
    }

    fn visit<'de, V: Visitor<'de>>(self, node: &Node, visitor: V) -> Result<V::Value, Error> {
        let expected = (&visitor as &dyn Expected).to_string();
        match self {
            Self::Number => visit_scalar(&spelling::number(node, &expected)?, visitor),
            Self::Boolean => visitor.visit_bool(spelling::boolean(node, &expected)?),
            Self::Text => visitor.visit_string(spelling::text(node, &expected)?),
            Self::Choice => {
                visitor.visit_enum(spelling::text(node, &expected)?.into_deserializer())
            }
            Self::Duration => {
                let duration = spelling::duration(node, spelling::DURATION)?;
                let fields =
                    [("secs", duration.as_secs()), ("nanos", duration.subsec_nanos().into())];
                visitor.visit_map(MapDeserializer::new(fields.into_iter()))
            }
        }
    }
}

/// Why a visitor refused a value as it is.
#[derive(Debug, Clone, Copy)]
enum Answer {
    /// It takes no value of this kind.
    WrongKind,
    /// It takes the kind, and has its own reason.
    WrongValue,
}

/// The refusals so far, by the visitor's type and the kind of value.
#[derive(Default)]
pub(super) struct Answers(RefCell<HashMap<Question, Answer>>);

type Question = (&'static str, Wanted, Discriminant<Kind>);

impl Answers {
    pub(super) fn count(&self) -> usize {
        self.0.borrow().len()
    }
}

impl Input<'_> {
    pub(super) fn deserialize_as<'de, V: Visitor<'de>>(
        self,
        wanted: Wanted,
        visitor: V,
    ) -> Result<V::Value, Error> {
        let kind = &self.node.kind;
        if !wanted.can_come_from(kind) {
            return self.deserialize_any(visitor);
        }
        let question = (type_name::<V>(), wanted, mem::discriminant(kind));
        let answer = self.answers.0.borrow().get(&question).copied();
        match answer {
            Some(Answer::WrongKind) => self.placed(wanted.visit(self.node, visitor)),
            Some(Answer::WrongValue) => self.deserialize_any(visitor),
            None => visit_scalar(kind, visitor).map_err(|answer| {
                self.answers.0.borrow_mut().insert(question, answer);
                // The next reading replaces this error.
                de::Error::custom(answer)
            }),
        }
    }
}

impl de::Error for Answer {
    fn custom<T: fmt::Display>(_: T) -> Self {
        Self::WrongValue
    }

    fn invalid_type(_: Unexpected<'_>, _: &dyn Expected) -> Self {
        Self::WrongKind
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("this value is not valid")
    }
}

impl std::error::Error for Answer {}
