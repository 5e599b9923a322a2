//! JSON. Comments and trailing commas are accepted, and survive an edit.

use std::sync::Arc;

use jsonc_parser::{
    CollectOptions, ParseOptions, ast::Value, common::Ranged, errors::ParseErrorKind, parse_to_ast,
};

use super::{Field, Kind, MAX_DEPTH, Node, Origin, Source, too_deep};
use crate::Diagnostic;

const DIALECT: ParseOptions = ParseOptions {
    allow_comments: true,
    allow_trailing_commas: true,
    allow_loose_object_property_names: false,
    allow_missing_commas: false,
    allow_single_quoted_strings: false,
    allow_hexadecimal_numbers: false,
    allow_unary_plus_numbers: false,
    allow_bare_decimal_point_numbers: false,
    allow_non_finite_numbers: false,
    allow_extended_string_escapes: false,
};

pub(super) fn parse(source: &Arc<Source>) -> Result<Option<Node>, Diagnostic> {
    let parsed =
        parse_to_ast(&source.text, &CollectOptions::default(), &DIALECT).map_err(|error| {
            let place = source.place(error.range().start..error.range().end);
            match error.kind() {
                ParseErrorKind::NestingDepthExceeded => too_deep(&place),
                kind => Diagnostic::error(format!("invalid JSON: {kind}")).at(&place),
            }
        })?;
    parsed.value.map(|value| node(source, &value, 0)).transpose()
}

fn node(source: &Arc<Source>, value: &Value<'_>, depth: usize) -> Result<Node, Diagnostic> {
    let place = source.place(value.start()..value.end());
    let kind = match value {
        _ if depth > MAX_DEPTH => return Err(too_deep(&place)),
        Value::NullKeyword(_) => Kind::Null,
        Value::BooleanLit(literal) => Kind::Bool(literal.value),
        Value::StringLit(literal) => Kind::Text((*literal.value).into()),
        Value::NumberLit(literal) => match literal.value.parse() {
            Ok(integer) => Kind::Integer(integer),
            Err(_) => Kind::Float(
                literal
                    .value
                    .parse()
                    .map_err(|_| Diagnostic::error("invalid JSON: not a number").at(&place))?,
            ),
        },
        Value::Array(array) => Kind::List(
            array
                .elements
                .iter()
                .map(|it| node(source, it, depth + 1))
                .collect::<Result<_, _>>()?,
        ),
        Value::Object(object) => {
            let fields = object.properties.iter().map(|property| {
                let key_place = source.place(property.name.start()..property.name.end());
                Ok(Field {
                    key: property.name.as_str().into(),
                    key_place,
                    value: node(source, &property.value, depth + 1)?,
                })
            });
            Kind::map(fields.collect::<Result<_, Diagnostic>>()?)?
        }
    };
    Ok(Node { kind, place, origin: Origin::Bracketed })
}
