//! The composed entries. Expressions are shown as written, never as their values.

use std::fmt::Write;

use serde_json::{Value, json};

use crate::{
    compose::{Composition, Entry},
    document::Field,
    edit::render,
};

/// Those in force, less a group's children, which are entries of their own.
fn fields(entry: &Entry) -> impl Iterator<Item = &Field> {
    let is_in_force = |field: &&Field| {
        entry.field(&field.key).is_some_and(|(last, _)| std::ptr::eq(last, *field))
    };
    let is_shown = |field: &&Field| match &*field.key {
        "id" => false,
        "config" => !entry.is_group(),
        _ => true,
    };
    entry.fields().map(|(field, _)| field).filter(is_in_force).filter(is_shown)
}

pub(super) fn text(composition: &Composition) -> String {
    let mut out = String::new();
    for entry in &composition.entries {
        let indent = 2 * (composition.ancestry(entry).count() - 1);
        let off = if entry.is_off { " (off)" } else { "" };
        writeln!(out, "{:indent$}{}{off}  # {}", "", entry.id, entry.written.place).ok();
        for Field { key, key_place, value } in fields(entry) {
            writeln!(out, "{:indent$}  {key}: {}  # {key_place}", "", render::flow(value)).ok();
        }
    }
    out
}

pub(super) fn json(composition: &Composition) -> String {
    let entries = composition.entries.iter().map(|entry| {
        let values: Value = fields(entry).map(|it| (&*it.key, serde_json::to_value(&it.value).unwrap_or_default())).collect();
        let set_at: Value = fields(entry).map(|it| (&*it.key, it.key_place.to_string())).collect();
        let parent = entry.parent.map(|parent| &*composition.entries[parent].id);
        json!({ "id": &*entry.id, "parent": parent, "off": entry.is_off, "fields": values, "set_at": set_at })
    });
    format!("{:#}", Value::from_iter(entries))
}
