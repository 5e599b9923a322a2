//! The composed entries. Expressions are shown as written, never as their values.

use std::{collections::BTreeMap, fmt::Write};

use serde::{Serialize, Serializer, ser::SerializeMap};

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
    let entries = composition.entries.iter().map(|entry| Dumped { composition, entry });
    serde_json::to_string_pretty(&Vec::from_iter(entries)).unwrap_or_default()
}

/// Not made through `serde_json::Value`, which cannot hold every integer that a file can.
struct Dumped<'a> {
    composition: &'a Composition,
    entry: &'a Entry,
}

impl Serialize for Dumped<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { composition, entry } = *self;
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("id", &*entry.id)?;
        map.serialize_entry("parent", &entry.parent.map(|it| &*composition.entries[it].id))?;
        map.serialize_entry("off", &entry.is_off)?;
        map.serialize_entry(
            "fields",
            &BTreeMap::from_iter(fields(entry).map(|it| (&*it.key, &it.value))),
        )?;
        map.serialize_entry(
            "set_at",
            &BTreeMap::from_iter(fields(entry).map(|it| (&*it.key, it.key_place.to_string()))),
        )?;
        map.end()
    }
}
