//! The composed entries. Expressions are shown as written, never as their values.
//!
//! The text is for people, who paste it, so it hides values unless asked. The JSON is whole.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    fmt::Write,
};

use cordis_config::{
    compose::{Composition, Entry},
    document::{Field, Kind, Node, Place},
    secrets::{printable, redacted},
};
use serde::{Serialize, Serializer, ser::SerializeMap};

use crate::{resolve::policy::TIMEOUT_KEYS, write::edit::render};

/// Those in force, less a group's children, which are entries of their own.
fn fields(entry: &Entry) -> impl Iterator<Item = &Field> {
    let last: HashMap<_, _> = entry.fields().map(|(field, _)| (&*field.key, field)).collect();
    let is_in_force = move |field: &&Field| std::ptr::eq(last[&*field.key], *field);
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

pub(super) fn text(composition: &Composition, show_values: bool) -> String {
    let mut out = String::new();
    let mut has_hidden = false;
    let mut shown = |entry: &Entry, field: &Field| {
        if show_values {
            return field.clone();
        }
        let shown = redacted(entry.name(), field);
        has_hidden |= shown.key != field.key || shown.value != field.value;
        shown
    };
    for entry in &composition.entries {
        let indent = 2 * (composition.ancestry(entry).count() - 1);
        let mut print = |line: String| writeln!(out, "{:indent$}{}", "", printable(&line)).ok();
        let off = if entry.is_off { " (off)" } else { "" };
        print(format!("{}{off}  # {}", entry.id, entry.written.place));
        for field in fields(entry) {
            let Field { key, key_place, value } = shown(entry, field);
            print(format!("  {key}: {}  # {key_place}", render::flow(&value)));
        }
        for Setting { name, entry: group, place, value } in inherited(composition, entry) {
            // A time limit is shown as `timeout` itself would be.
            let key = name.split('.').next().unwrap_or_default().into();
            let field = Field { key, key_place: place.clone(), value: value.clone() };
            let value = render::flow(&shown(group, &field).value);
            print(format!("  {name}: {value}  # {place}, from `{}`", group.id));
        }
    }
    if has_hidden {
        out.push_str("# `***` may be a secret; `--show-values` prints it\n");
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
