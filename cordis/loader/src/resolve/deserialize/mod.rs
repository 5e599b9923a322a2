//! From a node to a Rust value, with errors at the line that caused them.

mod convert;
mod error;

use std::cell::RefCell;

use cordis_config::{
    Diagnostic,
    document::{Field, Kind, Node, Origin, yaml},
};
use serde::{
    de::{
        self, DeserializeSeed, Deserializer, IntoDeserializer, MapAccess, Visitor,
        value::{MapAccessDeserializer, SeqDeserializer},
    },
    forward_to_deserialize_any,
};

use self::convert::{Answers, Wanted};
pub(crate) use self::error::Error;

/// Reads a node that has no expressions left in it. Unknown fields are added to `warnings`.
pub(crate) fn read<T>(
    node: &Node,
    with: fn(Input<'_>) -> Result<T, Error>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<T, Diagnostic> {
    let found = RefCell::new(Vec::new());
    let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        let answers = Answers::default();
        loop {
            let known = answers.count();
            let result = with(Input { node, warnings: &found, answers: &answers });
            if result.is_ok() || answers.count() == known {
                break result;
            }
            // A type refused a kind of value, which `convert` can now give it in another.
            found.borrow_mut().clear();
        }
    }));
    let panicked =
        || Diagnostic::error("the type's `Deserialize` panicked on this value").at(&node.place);
    let mut found = found.into_inner();
    let result = result.map_err(|_| panicked())?.map_err(|error| error.into_diagnostic(node));
    // With `deny_unknown_fields`, the error says the same.
    found.retain(|warning| {
        result.as_ref().err().is_none_or(|error| error.location() != warning.location())
    });
    warnings.extend(found);
    result
}

/// A node as a serde `Deserializer`.
#[derive(Clone, Copy)]
pub struct Input<'a> {
    node: &'a Node,
    warnings: &'a RefCell<Vec<Diagnostic>>,
    answers: &'a Answers,
}

impl<'a> Input<'a> {
    fn placed<T>(self, result: Result<T, Error>) -> Result<T, Error> {
        result.map_err(|error| error.about(self.node, &self.node.place))
    }

    fn fields(self) -> Fields<'a> {
        Fields { input: self, rest: self.node.fields().unwrap_or_default(), current: None }
    }

    fn warn_of_fields_beyond(self, known: &[&str]) {
        for Field { key, key_place, .. } in
            self.fields().rest.iter().filter(|it| !known.contains(&&*it.key))
        {
            let warning = match self.node.origin {
                Origin::Evaluated => Diagnostic::warning(
                    "this expression gives a field that is not known, and is ignored",
                ),
                _ => Diagnostic::warning(format!("the field `{key}` is not known, and is ignored"))
                    .suggest(key, known),
            };
            self.warnings.borrow_mut().push(warning.at(key_place));
        }
    }
}

/// Gives the visitor a value that is not a list or a map.
fn visit_scalar<'de, V: Visitor<'de>, E: de::Error>(
    kind: &Kind,
    visitor: V,
) -> Result<V::Value, E> {
    match kind {
        Kind::Bool(value) => visitor.visit_bool(*value),
        Kind::Integer(value) => match (u64::try_from(*value), i64::try_from(*value)) {
            (Ok(value), _) => visitor.visit_u64(value),
            (_, Ok(value)) => visitor.visit_i64(value),
            _ => visitor.visit_i128(*value),
        },
        // JavaScript has one kind of number, so `1e3` is as good an integer as `1000`.
        Kind::Float(value) if value.fract() == 0.0 && value.abs() < 9e15 => {
            visitor.visit_i64(*value as i64)
        }
        Kind::Float(value) => visitor.visit_f64(*value),
        Kind::Text(text) | Kind::Expression(text) => visitor.visit_str(text),
        Kind::Null | Kind::List(_) | Kind::Map(_) => visitor.visit_unit(),
    }
}

macro_rules! wanting {
    ($wanted:ident: $($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            self.deserialize_as(Wanted::$wanted, visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for Input<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.placed(match &self.node.kind {
            Kind::List(items) => {
                SeqDeserializer::new(items.iter().map(|node| Input { node, ..self }))
                    .deserialize_any(visitor)
            }
            Kind::Map(_) => visitor.visit_map(self.fields()),
            scalar => visit_scalar(scalar, visitor),
        })
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.placed(if self.node.kind == Kind::Null {
            visitor.visit_none()
        } else {
            visitor.visit_some(self)
        })
    }

    /// A component with no config can still be given one, which is then all unknown.
    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.warn_of_fields_beyond(&[]);
        if self.node.fields().is_some() {
            visitor.visit_unit()
        } else {
            self.deserialize_any(visitor)
        }
    }

    /// Nothing is as good as an empty map, so that defaults apply.
    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if self.node.kind == Kind::Null {
            self.placed(visitor.visit_map(self.fields()))
        } else {
            self.deserialize_any(visitor)
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &str,
        known: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        // This is how `std::time::Duration` asks.
        let is_duration = name == "Duration" && known == ["secs", "nanos"];
        if is_duration && !matches!(self.node.kind, Kind::Map(_) | Kind::Null) {
            return self.deserialize_as(Wanted::Duration, visitor);
        }
        self.warn_of_fields_beyond(known);
        self.deserialize_map(visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.placed(visitor.visit_newtype_struct(self))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        match &self.node.kind {
            Kind::Text(text) => self.placed(visitor.visit_enum(text.into_deserializer())),
            Kind::Map(fields) if fields.len() == 1 => {
                self.placed(visitor.visit_enum(MapAccessDeserializer::new(self.fields())))
            }
            _ => self.deserialize_as(Wanted::Choice, visitor),
        }
    }

    wanting! { Boolean: deserialize_bool }
    wanting! { Text: deserialize_char deserialize_str deserialize_string }
    wanting! {
        Number: deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128
        deserialize_f32 deserialize_f64
    }

    forward_to_deserialize_any! {
        bytes byte_buf unit_struct seq tuple tuple_struct identifier ignored_any
    }
}

impl IntoDeserializer<'_, Error> for Input<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

struct Fields<'a> {
    input: Input<'a>,
    rest: &'a [Field],
    current: Option<&'a Node>,
}

impl<'de> MapAccess<'de> for Fields<'_> {
    type Error = Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, Error> {
        let Some(field) = self.rest.split_off_first() else { return Ok(None) };
        self.current = Some(&field.value);
        let key = Node {
            origin: self.input.node.origin,
            ..Node::new(Kind::Text(field.key.clone()), field.key_place.clone())
        };
        seed.deserialize(Key(Input { node: &key, ..self.input }))
            .map(Some)
            .map_err(|error| error.about(&key, &key.place))
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Error> {
        let input = Input { node: self.current.take().unwrap_or(self.input.node), ..self.input };
        input.placed(seed.deserialize(input))
    }
}

/// Keys are kept as text, which a map with number or boolean keys has to read again.
struct Key<'a>(Input<'a>);

macro_rules! read_again {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            let kind = yaml::resolve(self.0.node.text().unwrap_or_default());
            Input { node: &Node { kind, ..self.0.node.clone() }, ..self.0 }.$method(visitor)
        }
    )*};
}

macro_rules! read_as_a_value {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            self.0.$method(visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for Key<'_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.0.deserialize_any(visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        known: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.0.deserialize_enum(name, known, visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        known: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.0.deserialize_struct(name, known, visitor)
    }

    read_as_a_value! { deserialize_i128 deserialize_u128 deserialize_f32 deserialize_f64 }

    read_again! {
        deserialize_bool deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64
    }

    forward_to_deserialize_any! {
        char str string bytes byte_buf option unit unit_struct seq tuple tuple_struct map
        identifier ignored_any
    }
}
