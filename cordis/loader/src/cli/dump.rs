//! The composed entries. Expressions are shown as written, never as their values.

use std::{
    collections::{BTreeMap, HashSet},
    fmt::Write,
};

use cordis_config::{
    compose::{Composition, Entry},
    document::{Field, Kind, Node, Place},
};
use serde::{Serialize, Serializer, ser::SerializeMap};

use crate::{resolve::policy::TIMEOUT_KEYS, write::edit::render};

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

/// A part of a policy, as an entry writes it.
struct Setting<'a> {
    name: String,
    entry: &'a Entry,
    place: &'a Place,
    value: &'a Node,
}

/// Each time limit is a setting of its own, since it is inherited alone.
fn settings(entry: &Entry) -> Vec<Setting<'_>> {
    let mut named = Vec::new();
    for field in fields(entry) {
        match (&*field.key, field.value.fields()) {
            ("timeout", Some(limits)) => {
                let limits = limits.iter().filter(|it| TIMEOUT_KEYS.contains(&&*it.key));
                named.extend(limits.map(|it| (format!("timeout.{}", it.key), it)));
            }
            ("restart" | "timeout" | "required", _) => named.push((field.key.to_string(), field)),
            _ => {}
        }
    }
    named
        .into_iter()
        .filter(|(_, field)| field.value.kind != Kind::Null)
        .map(|(name, field)| Setting { name, entry, place: &field.key_place, value: &field.value })
        .collect()
}

/// The settings that it leaves out, each from the nearest group or include that has it.
fn inherited<'a>(composition: &'a Composition, entry: &'a Entry) -> Vec<Setting<'a>> {
    let mut seen = HashSet::new();
    let mut nearest = Vec::from_iter(composition.ancestry(entry).flat_map(settings));
    nearest.retain(|it| seen.insert(it.name.clone()) && it.entry.id != entry.id);
    nearest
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
        for Setting { name, entry: group, place, value } in inherited(composition, entry) {
            let value = render::flow(value);
            writeln!(out, "{:indent$}  {name}: {value}  # {place}, from `{}`", "", group.id).ok();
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
        let inherited = inherited(composition, entry);
        if !inherited.is_empty() {
            let by_name = BTreeMap::from_iter(inherited.iter().map(|it| (&it.name, it)));
            map.serialize_entry("inherited", &by_name)?;
        }
        map.end()
    }
}

impl Serialize for Setting<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("value", self.value)?;
        map.serialize_entry("from", &*self.entry.id)?;
        map.serialize_entry("set_at", &self.place.to_string())?;
        map.end()
    }
}
