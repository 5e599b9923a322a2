//! Which values of a config may be shown, going by its schema.

use std::{net::IpAddr, ops::Range};

use cordis_config::{
    document::{EXPRESSION_KEY, Kind, Node, Origin},
    secrets::{is_stray, redacted_code},
};
use serde_json::{Value, json};

use crate::{
    resolve::spelling,
    write::hidden::{HIDDEN_KEY, escaped},
};

/// JavaScript rounds any integer above this.
const MOST_EXACT: u128 = 1 << 53;

/// Which values of a config are shown. Any other is replaced by `{ "__hidden": POINTER }`, which an
/// [update](super::Edit::Update) can send back in the same field to keep the value.
///
/// A [`Secret`](crate::Secret) is never shown. Only a schema tells one apart, so without a schema
/// nothing is shown but keys, booleans and expressions that have no literal.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reveal {
    /// What the schema says is a number, a variant, an IP address or a duration.
    Typed,
    /// Text too. A password is then shown, unless its type is `Secret`.
    Text,
}

/// A config without its secrets.
pub(super) struct Shown {
    pub(super) value: Value,
    /// Where in its file the scalars that are shown were written.
    pub(super) ranges: Vec<Range<usize>>,
    /// Where the keys and booleans of its secrets were, which a masked line would otherwise show.
    pub(super) concealed: Vec<Range<usize>>,
}

impl Shown {
    pub(super) fn of(config: &Node, schema: Option<&Value>, reveal: Reveal) -> Self {
        let mut walk = Walk { reveal, ranges: Vec::new(), concealed: Vec::new() };
        let value = walk.node(config, schema.into_iter().collect(), "");
        Self { value, ranges: walk.ranges, concealed: walk.concealed }
    }
}

struct Walk {
    reveal: Reveal,
    ranges: Vec<Range<usize>>,
    concealed: Vec<Range<usize>>,
}

impl Walk {
    /// `schemas` are all that may describe `node`.
    fn node(&mut self, node: &Node, schemas: Vec<&Value>, pointer: &str) -> Value {
        let schemas = with_alternatives(schemas);
        // What a reference leads to is not looked at, and may be secret.
        let is_secret = schemas.iter().any(|it| it["writeOnly"] == true || it["$ref"].is_string());
        let hidden = json!({ HIDDEN_KEY: pointer });
        match &node.kind {
            Kind::Null => Value::Null,
            Kind::Expression(code) => match redacted_code(code) {
                whole if *whole == **code => json!({ EXPRESSION_KEY: whole }),
                outline => json!({ HIDDEN_KEY: pointer, "expression": outline }),
            },
            _ if is_secret => {
                self.conceal(node);
                hidden
            }
            Kind::Bool(value) => json!(value),
            Kind::List(items) => Value::from_iter(items.iter().enumerate().map(|(index, item)| {
                let inner = schemas
                    .iter()
                    .filter_map(|it| it["prefixItems"].get(index).or(it.get("items")));
                self.node(item, inner.collect(), &format!("{pointer}/{index}"))
            })),
            Kind::Map(fields) if fields.iter().any(is_stray) => hidden,
            Kind::Map(fields) => Value::from_iter(fields.iter().map(|field| {
                let key = &*field.key;
                let pointer = format!("{pointer}/{}", escaped(key));
                (key, self.node(&field.value, schemas_of_field(&schemas, key), &pointer))
            })),
            _ => self.scalar(node, &schemas).unwrap_or(hidden),
        }
    }

    fn conceal(&mut self, node: &Node) {
        if matches!(node.kind, Kind::Bool(_)) {
            self.concealed.push(node.place.range.clone());
        }
        let fields = node.fields().unwrap_or_default();
        self.concealed.extend(fields.iter().map(|field| field.key_place.range.clone()));
        for child in node.children() {
            self.conceal(child);
        }
    }

    fn scalar(&mut self, node: &Node, schemas: &[&Value]) -> Option<Value> {
        let value = match &node.kind {
            Kind::Integer(number) if number.unsigned_abs() <= MOST_EXACT => json!(number),
            Kind::Float(number) if number.is_finite() => json!(number),
            Kind::Text(text) => json!(**text),
            _ => return None,
        };
        schemas.iter().find(|schema| self.shows(node, &value, schema))?;
        if node.origin == Origin::Written {
            self.ranges.push(node.place.range.clone());
        }
        Some(value)
    }

    fn shows(&self, node: &Node, value: &Value, schema: &Value) -> bool {
        if value.is_number() {
            // Where text is wanted it is read as written, and JSON would lose the zero of `1.10`.
            return has_type(schema, "integer") || has_type(schema, "number");
        }
        let is_variant = schema["const"] == *value || list(&schema["enum"]).contains(value);
        // Other text in such a field is a mistake, and may be anything.
        let is_duration =
            schema["required"] == json!(["secs", "nanos"]) && spelling::duration(node, "").is_ok();
        let is_address = matches!(schema["format"].as_str(), Some("ip" | "ipv4" | "ipv6"))
            && node.text().is_some_and(|text| text.parse::<IpAddr>().is_ok());
        let is_asked_for = self.reveal == Reveal::Text && has_type(schema, "string");
        is_variant || is_duration || is_address || is_asked_for
    }
}

fn schemas_of_field<'a>(schemas: &[&'a Value], key: &str) -> Vec<&'a Value> {
    let named = Vec::from_iter(schemas.iter().filter_map(|it| it["properties"].get(key)));
    // Beside named fields, a key that the schema does not know may be an alias of a secret one.
    if named.is_empty() && schemas.iter().any(|it| it.get("properties").is_some()) {
        return Vec::new();
    }
    let of_maps = schemas.iter().filter(|it| it["properties"].get(key).is_none());
    named.into_iter().chain(of_maps.filter_map(|it| it.get("additionalProperties"))).collect()
}

fn with_alternatives(mut schemas: Vec<&Value>) -> Vec<&Value> {
    let mut next = 0;
    while let Some(&schema) = schemas.get(next) {
        schemas.extend(["anyOf", "oneOf", "allOf"].iter().flat_map(|key| list(&schema[key])));
        next += 1;
    }
    schemas
}

fn has_type(schema: &Value, name: &str) -> bool {
    schema["type"] == name || list(&schema["type"]).iter().any(|it| it == name)
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}
