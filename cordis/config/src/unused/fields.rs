//! Keys that mean nothing where they are, and where each probably belongs.

use super::Warnings;
use crate::{
    diagnostic::near_miss,
    document::{Document, EXPRESSION_KEY, Field, Kind, Node, Stray},
    records::{FIELDS, Record},
};

const INCLUDE_SETTINGS: [&str; 3] = ["path", "initial", "patches"];

/// What other formats call things, and what to write here.
const SYNONYMS: [(&[&str], &str); 9] = [
    (
        &["enabled", "enable", "active", "off", "skip", "if", "when"],
        "to turn the entry off, write `disabled: true`",
    ),
    (&["remove", "delete"], "a patch cannot remove an entry; write `disabled: true`"),
    (
        &["options", "opts", "settings", "configuration", "conf", "cfg", "params", "with"],
        "call it `config`",
    ),
    (
        &["children", "entries", "plugins", "components"],
        "entries go in the `config` of an entry named `cordis:group`",
    ),
    (
        &["requires", "needs", "using", "depends", "depends_on", "dependson", "dependencies"],
        "list the services that it needs in `inject`",
    ),
    (&["plugin", "component"], "the component goes in `name`"),
    (&["description", "comment", "note"], "for a note, use `label` or a comment"),
    (&["insert"], "`insert` takes a list, in a patch file or in the `patches` of an include"),
    (&["optional"], "if the program can do without the entry, write `required: false`"),
];

const NOT_OPTIONAL: &str = "a file cannot make a dependency optional";
const USE_OPTION: &str = "the component can, by injecting `Option<K>`; \
                          list only what it must wait for, as in `inject: [store]`";

pub(crate) fn check_document(document: &Document, warnings: &mut Warnings) {
    for stray in document.strays.iter() {
        match stray {
            Stray::BesideEntries(key, place) => {
                let help = if near_miss(&key.to_lowercase(), ["entries"]).is_some() {
                    "did you mean `[[entries]]`?".to_owned()
                } else if FIELDS.contains(&&**key) {
                    format!("for the entry above it, write `entries.{key}` in the brackets")
                } else {
                    "an entry starts with `[[entries]]`, and its settings with `[entries.config]`"
                        .to_owned()
                };
                let message = format!("{} is outside `entries`, so it is ignored", named(key));
                warnings.add(place, message, help);
            }
            Stray::BesideExpression(key, place) => warnings.add(
                place,
                format!("{} is beside `{EXPRESSION_KEY}`, so it is ignored", named(key)),
                "the expression stands for the whole map; give it a key of its own",
            ),
        }
    }
}

/// Checks a patch that has `insert`.
pub(crate) fn check_insertion(patch: &Node, warnings: &mut Warnings) {
    for Field { key, key_place, .. } in patch.fields().unwrap_or_default() {
        if !matches!(&**key, "id" | "insert" | "label") {
            warnings.add(
                key_place,
                format!("{} is beside `insert`, so it is ignored", named(key)),
                "new entries go last; put this in one of them, or in a patch of its own",
            );
        }
    }
}

pub(crate) fn check_fields(record: &Record, warnings: &mut Warnings) {
    for (Field { key, key_place, .. }, _) in record.fields() {
        if &**key == "<<" {
            let message = "`<<` does not merge here, so it is ignored";
            warnings.add(key_place, message, "write the fields out");
        } else if !FIELDS.contains(&&**key) && &**key != "label" {
            warnings.add(key_place, no_such("an entry", "field", key), home_of(key, record));
        }
    }
    if let Some(id) = record.get("id")
        && (id.text() == Some("") || matches!(id.kind, Kind::Integer(0) | Kind::Float(0.0)))
    {
        let message = "an empty id or 0 counts as none, so it is ignored";
        warnings.add(&id.place, message, "choose another id");
    }
    if let Some(flag) = record.get("group") {
        check_group_flag(flag, record, warnings);
    }
    if let Some(inject) = record.get("inject") {
        check_inject(inject, warnings);
    }
    if let Some(instance) = record.get("instance").filter(|it| it.fields().is_none()) {
        let message = "`instance` must say which service it names, so this is ignored";
        warnings.add(&instance.place, message, "write it as `instance: { db: replica }`");
    }
    if let Some(config) = record.get("config").filter(|_| record.is_include()) {
        check_include(config, warnings);
    }
}

fn home_of(key: &str, record: &Record) -> String {
    let key = key.to_lowercase();
    if record.is_include() && INCLUDE_SETTINGS.contains(&&*key) {
        return "move it under `config`".to_owned();
    }
    if let Some((_, help)) = SYNONYMS.iter().find(|(words, _)| words.contains(&&*key)) {
        return (*help).to_owned();
    }
    let elsewhere = if key.contains([':', '=']) {
        "write a field as `key: value`, with a space after the colon"
    } else if record.is_group() {
        "a group has no settings; move it under the `config` of an entry in the group"
    } else {
        "if it is a setting of the component, move it under `config`"
    };
    match near_miss(&key, FIELDS.into_iter().chain(["label"])) {
        // `ip` is as likely to be a setting as a typo of `id`.
        Some(right) if right.len() <= 2 => format!("did you mean `{right}`? Or, {elsewhere}"),
        Some(right) => format!("did you mean `{right}`?"),
        None => elsewhere.to_owned(),
    }
}

fn check_group_flag(flag: &Node, record: &Record, warnings: &mut Warnings) {
    if flag.kind == Kind::Bool(false) || record.is_flagged_group() {
        return;
    }
    if record.is_group() {
        let message = format!("`group` is {} here, so it is ignored", flag.kind.describe());
        warnings.add(&flag.place, message, "write `true` or `false`, without quotes");
    } else {
        warnings.add(
            &flag.place,
            "this entry is not a group, so `group` is ignored",
            "a group is named `cordis:group`, and has its entries in `config`",
        );
    }
}

/// Only the keys of a map are read.
fn check_inject(inject: &Node, warnings: &mut Warnings) {
    let is_true = |node: &Node| node.kind == Kind::Bool(true);
    let is_false = |node: &Node| node.kind == Kind::Bool(false);
    for Field { key, key_place, value } in inject.fields().unwrap_or_default() {
        let says_optional = &**key == "optional"
            || is_false(value)
            || value.text() == Some("optional")
            || value.get("required").is_some_and(is_false)
            || value.get("optional").is_some_and(is_true);
        let says_required = match &value.kind {
            Kind::Map(fields) => {
                fields.iter().all(|it| &*it.key == "required" && is_true(&it.value))
            }
            _ => value.kind == Kind::Null || is_true(value),
        };
        if says_optional {
            warnings.add(key_place, NOT_OPTIONAL, USE_OPTION);
        } else if &**key == "required" && !says_required {
            let message = format!("`required` is read as the name of a service: {NOT_OPTIONAL}");
            warnings.add(key_place, message, USE_OPTION);
        } else if !says_required {
            let message = "`inject` takes only the names of services, so this value is ignored";
            warnings.add(&value.place, message, "metadata for a service goes in `intercept`");
        }
    }
}

fn check_include(config: &Node, warnings: &mut Warnings) {
    for Field { key, key_place, .. } in config.fields().unwrap_or_default() {
        if INCLUDE_SETTINGS.contains(&&**key) {
            continue;
        }
        let help = match near_miss(&key.to_lowercase(), INCLUDE_SETTINGS) {
            _ if &**key == "patch" => "did you mean `patches`?".to_owned(),
            Some(right) => format!("did you mean `{right}`?"),
            None if &**key == "enableLogs" => "logging is `tracing`, which the host sets up".into(),
            None if &**key != "config" && FIELDS.contains(&&**key) => {
                "move it out of `config`, level with `name`".to_owned()
            }
            None => "it takes `path`, `initial`, and `patches` to change its entries".to_owned(),
        };
        warnings.add(key_place, no_such("an include", "setting", key), help);
    }
}

fn no_such(owner: &str, noun: &str, key: &str) -> String {
    if is_name(key) {
        format!("{owner} has no {noun} `{key}`, so it is ignored")
    } else {
        format!("{owner} has no such {noun}, so it is ignored")
    }
}

fn named(key: &str) -> String {
    if is_name(key) { format!("`{key}`") } else { "this key".to_owned() }
}

/// Any other key may have a value in it, as `{ password:hunter2 }` does.
fn is_name(key: &str) -> bool {
    key.len() <= 32 && key.chars().all(|it| it.is_alphanumeric() || matches!(it, '_' | '-'))
}
