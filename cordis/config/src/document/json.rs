//! JSON. Comments and trailing commas are accepted, and survive an edit.

use std::sync::Arc;

use jsonc_parser::{
    CollectOptions, ParseOptions, Scanner, ScannerOptions, ast::Value, common::Ranged,
    errors::ParseErrorKind, parse_to_ast, tokens::Token,
};

use super::{Field, Kind, Node, Origin, Parsed, Source, Stray};
use crate::{
    Diagnostic,
    limits::{MAX_DEPTH, MAX_VALUES, too_deep, too_many_values},
};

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

pub(super) fn parse(source: &Arc<Source>) -> Result<Parsed, Diagnostic> {
    check_size(source)?;
    let parsed =
        parse_to_ast(&source.text, &CollectOptions::default(), &DIALECT).map_err(|error| {
            let place = source.place(error.range().start..error.range().end);
            match error.kind() {
                ParseErrorKind::NestingDepthExceeded => too_deep(&place),
                kind => Diagnostic::error(format!("invalid JSON: {kind}")).at(&place),
            }
        })?;
    let mut strays = Vec::new();
    let root = parsed.value.map(|value| node(source, &value, 0, &mut strays)).transpose()?;
    Ok(Parsed { root, strays, aliased: 0 })
}

/// Counts before the parser builds its tree, which cannot be stopped halfway.
fn check_size(source: &Arc<Source>) -> Result<(), Diagnostic> {
    let mut scanner = Scanner::new(&source.text, &ScannerOptions::default());
    let mut values = 0;
    // A syntax error is the parser's to report.
    while let Ok(Some(token)) = scanner.scan() {
        match token {
            Token::CloseBrace | Token::CloseBracket | Token::Comma | Token::Colon => {}
            Token::CommentLine(_) | Token::CommentBlock(_) => {}
            _ => values += 1,
        }
        if values > MAX_VALUES {
            let place = source.place(scanner.token_start()..scanner.token_end());
            return Err(too_many_values(MAX_VALUES, &place));
        }
    }
    Ok(())
}

fn node(
    source: &Arc<Source>,
    value: &Value<'_>,
    depth: usize,
    strays: &mut Vec<Stray>,
) -> Result<Node, Diagnostic> {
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
                .map(|it| node(source, it, depth + 1, strays))
                .collect::<Result<_, _>>()?,
        ),
        Value::Object(object) => {
            let fields = object.properties.iter().map(|property| {
                let key_place = source.place(property.name.start()..property.name.end());
                Ok(Field {
                    key: property.name.as_str().into(),
                    key_place,
                    value: node(source, &property.value, depth + 1, strays)?,
                })
            });
            Kind::map(fields.collect::<Result<_, Diagnostic>>()?, strays)?
        }
    };
    Ok(Node { kind, place, origin: Origin::Bracketed })
}
