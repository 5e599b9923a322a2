//! A JSON Schema of the whole file. A config is described if its type implements `JsonSchema`.

use cordis_config::{document::EXPRESSION_KEY, names::RELOADER, records::reserved_names};
use schemars::{
    Schema,
    generate::SchemaSettings,
    json_schema,
    transform::{RecursiveTransform, Transform},
};
use serde_json::{Value, json};

use crate::resolve::catalogue::Catalogue;

// The text that `resolve::spelling` reads as each of these.
const DURATION: &str = r"^\s*([0-9]+(\.[0-9]+)?\s*[a-zµ]+\s*)+$";
const NUMBER: &str = r"^\s*[+-]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?|0[xob][0-9a-fA-F]+|\.(inf|Inf|INF|nan|NaN|NAN))\s*$";
const BOOLEAN: &str = r"^\s*([tT][rR][uU][eE]|[fF][aA][lL][sS][eE]|[yY][eE][sS]|[nN][oO]|[oO][nN]|[oO][fF][fF]|[01])\s*$";

pub(super) fn of(catalogue: &Catalogue) -> Value {
    // The draft that editors support best.
    let mut generator = SchemaSettings::draft07()
        .with_transform(RecursiveTransform(allow_spellings))
        .into_generator();
    let when = |names: Value, config: Value| json!({ "if": { "properties": { "name": { "enum": names } }, "required": ["name"] }, "then": { "properties": { "config": config } } });
    let (entries, include) = (json!({ "$ref": "#/definitions/cordis-entries" }), |name: &&str| {
        name.ends_with("include")
    });
    let include_config = json!({
        "type": "object",
        "required": ["path"],
        "properties": { "path": {}, "initial": entries, "patches": { "type": "array", "items": { "type": "object" } } },
    });
    let mut rules = vec![
        when(reserved_names().filter(|it| !include(it)).collect(), entries.clone()),
        when(reserved_names().filter(include).collect(), include_config),
    ];
    let mut names = Vec::from_iter(reserved_names().map(|name| json!({ "const": name })));
    if !catalogue.components.contains_key(RELOADER) {
        names.push(json!({ "const": RELOADER }));
    }
    for (name, info) in
        catalogue.components.iter().flat_map(|(name, all)| all.iter().map(move |info| (name, info)))
    {
        if info.reader().is_some() {
            let spellings = std::collections::BTreeSet::from([
                name.clone(),
                name.replace('-', "_"),
                info.name().to_owned(),
            ]);
            names.push(json!({ "enum": spellings, "description": info.description() }));
            let config = info
                .schema()
                .filter(|_| (info.config_type)() != "()")
                .map(|describe| with_spellings(describe(&mut generator)));
            rules.extend(config.map(|config| when(json!(spellings), or_expression(config))));
        }
    }

    let mut definitions = generator.take_definitions(true);
    definitions.values_mut().for_each(allow_expressions);
    let by_service = |value: Value| {
        let known: Value = catalogue.service_names().map(|name| (name, value.clone())).collect();
        json!({ "type": ["object", "null"], "properties": known, "additionalProperties": value })
    };
    let entry = json!({
        "type": "object",
        "required": ["name"],
        "properties": {
            "id": { "type": ["string", "number"], "description": "Unique in its file. Edits and patches find the entry by it." },
            "name": { "anyOf": names, "description": "The component." },
            "config": { "description": "What the component is mounted with. For a group, its entries." },
            "disabled": { "description": "Turns it off, with everything in it." },
            "group": { "type": ["boolean", "null"], "description": "Opens a group to patches." },
            "inject": { "type": ["array", "object", "null"], "items": { "type": "string" }, "description": "More services to wait for." },
            "isolate": by_service(json!({ "anyOf": [{ "const": true }, { "type": "string" }] })),
            "instance": by_service(json!({ "type": "string" })),
            "intercept": by_service(json!({})),
            "restart": restart(),
            "timeout": timeout(),
            "required": optional("Whether the program is not ready without it, and exits with 1 if it gives up. On a group or an include, the default of its entries.", flag()),
        },
        "allOf": rules,
    });
    definitions.insert("cordis-entries".into(), json!({ "type": "array", "items": entry }));
    let expression = json!({ "type": "object", "required": [EXPRESSION_KEY], "properties": { EXPRESSION_KEY: { "type": "string" } } });
    definitions.insert("cordis-expression".into(), expression);
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "Cordis config file",
        "anyOf": [entries, { "type": "object", "required": ["entries"], "properties": { "entries": entries } }],
        "definitions": definitions,
    })
}

fn restart() -> Value {
    let backoff = json!({
        "type": "object",
        "properties": {
            "delay": optional("The first pause, which then doubles. The default is `200ms`.", duration()),
            "max_delay": optional("The longest pause. The default is `30s`.", duration()),
            "attempts": optional("How many retries in a row may fail before it gives up. The default is no limit.", with_spellings(json_schema!({ "type": "integer", "minimum": 0, "maximum": u32::MAX }))),
            "reset_after": optional("How long it must stay active for the pause and the count to start afresh. The default is `1m`.", duration()),
            "jitter": optional("Whether each pause is cut by up to half at random. The default is `true`.", flag()),
        },
        "additionalProperties": false,
    });
    optional(
        "Whether it loads again after it has failed or was not ready. On a group or an include, the default of its entries.",
        json!({ "anyOf": [{ "enum": ["on-failure", "never"] }, backoff] }),
    )
}

fn timeout() -> Value {
    let limit = json!({ "anyOf": [{ "const": "never" }, duration()] });
    let limits = json!({
        "type": "object",
        "properties": {
            "load": optional("How long it may take to load before it fails.", limit.clone()),
            "unload": optional("How long each step of its unloading may take before that is dropped.", limit),
        },
        "additionalProperties": false,
    });
    optional("Time limits. On a group or an include, the defaults of its entries.", limits)
}

fn flag() -> Value {
    with_spellings(json_schema!({ "type": "boolean" }))
}

fn duration() -> Value {
    json!({
        "type": "string",
        "pattern": DURATION,
        "examples": ["200ms", "30s", "1m 30s"],
    })
}

/// A part of a policy, which may also be null or an expression.
fn optional(description: &str, schema: Value) -> Value {
    let expression = json!({ "$ref": "#/definitions/cordis-expression" });
    json!({ "description": description, "anyOf": [schema, { "type": "null" }, expression] })
}

fn or_expression(schema: Value) -> Value {
    let mut either = json!({ "anyOf": [schema, { "$ref": "#/definitions/cordis-expression" }] });
    // Editors show the description of the outermost schema.
    if let Some(description) = schema.get("description") {
        either["description"] = description.clone();
    }
    either
}

/// Any field may be an expression.
fn allow_expressions(schema: &mut Value) {
    for field in schema
        .get_mut("properties")
        .and_then(Value::as_object_mut)
        .into_iter()
        .flat_map(|it| it.values_mut())
    {
        allow_expressions(field);
        *field = or_expression(field.take());
    }
}

fn with_spellings(mut schema: Schema) -> Value {
    RecursiveTransform(allow_spellings).transform(&mut schema);
    schema.to_value()
}

/// Lets a value be of the other kinds that the loader reads as its type. Each keyword, such as
/// `pattern` or `maximum`, applies to one kind only, so they can stand side by side.
fn allow_spellings(schema: &mut Schema) {
    let mut types = match schema.get("type") {
        Some(Value::Array(types)) => types.clone(),
        Some(single) => vec![single.clone()],
        None => return,
    };
    let kinds = Vec::from_iter(types.iter().filter_map(Value::as_str).filter(|it| *it != "null"));
    let is_duration = schema.get("required") == Some(&json!(["secs", "nanos"]));
    let (others, keywords) = match kinds[..] {
        _ if schema.get("enum").or(schema.get("const")).is_some() => return,
        ["string"] => (&["number", "boolean"][..], vec![]),
        ["integer" | "number"] => (&["string"][..], vec![("pattern", json!(NUMBER))]),
        ["boolean"] => (
            &["string", "integer"][..],
            vec![("pattern", json!(BOOLEAN)), ("minimum", json!(0)), ("maximum", json!(1))],
        ),
        ["object"] if is_duration => (&["string"][..], vec![("pattern", json!(DURATION))]),
        _ => return,
    };
    types.extend(others.iter().copied().map(Value::from));
    schema.insert("type".into(), types.into());
    for (keyword, value) in keywords {
        schema.insert(keyword.into(), value);
    }
}
