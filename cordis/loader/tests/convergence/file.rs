//! The config file as the book describes it. It is JSON, so that this needs nothing of Cordis.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::history::{COMPONENTS, Edit, GROUPS, Isolate, Load, Slot, Unload};

const MISSPELT: &str = "databse";

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub(crate) struct Settings {
    pub(crate) slot: String,
    /// No two edits give the same.
    pub(crate) value: u32,
    /// The field that the component sets itself.
    pub(crate) own: u32,
    pub(crate) load: Load,
    pub(crate) unload: Unload,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct File {
    pub(crate) entries: Vec<Entry>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Entry {
    pub(crate) parent: Option<Slot>,
    /// As written, but a group's is without its children.
    pub(crate) record: Value,
}

/// An [`Edit`] in the terms of the API.
#[derive(Clone, Debug)]
pub(crate) enum Request {
    Create(Entry),
    Update(String, Value),
    Move(String, Option<Slot>),
    Remove(String),
}

/// The values of an entry that can be edited apart. Null stands for one that is left out.
pub(crate) type Fields = BTreeMap<String, Value>;

pub(crate) fn slot_of(id: &str) -> Slot {
    COMPONENTS.into_iter().chain(GROUPS).find(|slot| id.starts_with(slot)).expect(id)
}

fn config(slot: Slot, value: u32, load: Load, unload: Unload) -> Value {
    json!(Settings { slot: slot.to_owned(), value, own: 0, load, unload })
}

impl Entry {
    fn new(slot: Slot, parent: Option<Slot>, config: Value) -> Self {
        let name = match &slot[..1] {
            "w" => "worker",
            "d" => "database",
            _ => "tenant",
        };
        Self { parent, record: json!({ "id": slot, "name": name, "config": config }) }
    }

    pub(crate) fn id(&self) -> &str {
        self.record["id"].as_str().unwrap()
    }

    pub(crate) fn slot(&self) -> Slot {
        slot_of(self.id())
    }

    /// `None` for a group, and for a config of the wrong type.
    pub(crate) fn settings(&self) -> Option<Settings> {
        Settings::deserialize(&self.record["config"]).ok()
    }

    pub(crate) fn is_misspelt(&self) -> bool {
        self.record["isolate"].get(MISSPELT).is_some()
    }

    pub(crate) fn fields(&self) -> Fields {
        let keys = ["id", "config", "disabled", "isolate", "inject", "restart", "timeout"];
        let all = keys.into_iter().map(|key| (key.to_owned(), self.record[key].clone()));
        let mut fields = flatten(&Value::Object(all.collect()));
        fields.insert("parent".into(), json!(self.parent));
        fields.insert("exists".into(), json!(true));
        fields
    }
}

fn flatten(record: &Value) -> Fields {
    let mut fields = Fields::from_iter(record.as_object().unwrap().clone());
    if let Some(Value::Object(config)) = fields.remove("config") {
        fields.extend(config.into_iter().map(|(key, value)| (format!("config.{key}"), value)));
    }
    if let Some(isolate) = fields.remove("isolate") {
        fields.extend(
            ["database", MISSPELT].map(|key| (format!("isolate.{key}"), isolate[key].clone())),
        );
    }
    fields
}

impl Request {
    /// What it sets, whatever was there.
    pub(crate) fn fields(&self) -> Fields {
        match self {
            Self::Create(entry) => entry.fields(),
            Self::Update(_, fields) => flatten(fields),
            Self::Move(_, parent) => [("parent".into(), json!(parent))].into(),
            Self::Remove(_) => [("exists".into(), json!(false))].into(),
        }
    }
}

impl File {
    /// `d1` and `t1` share a realm in `g1`, and the rest are at the top.
    pub(crate) fn first(unloads: &[Option<Unload>]) -> Self {
        let groups = [
            json!({ "id": "g0", "name": "cordis:group" }),
            json!({ "id": "g1", "name": "cordis:group", "isolate": { "database": true } }),
        ];
        let mut entries = Vec::from(groups.map(|record| Entry { parent: None, record }));
        for (slot, unload) in COMPONENTS.into_iter().zip(unloads) {
            let Some(unload) = unload else { continue };
            let parent = ["d1", "t1"].contains(&slot).then_some("g1");
            entries.push(Entry::new(slot, parent, config(slot, 0, Load::Quick, *unload)));
        }
        Self { entries }
    }

    pub(crate) fn parse(text: &str) -> Option<Self> {
        let mut entries = Vec::new();
        for mut record in serde_json::from_str::<Vec<Value>>(text).ok()? {
            let slot = slot_of(record["id"].as_str()?);
            let mut children = Vec::new();
            if GROUPS.contains(&slot) {
                children =
                    serde_json::from_value(record.as_object_mut()?.remove("config")?).ok()?;
            }
            entries.push(Entry { parent: None, record });
            entries.extend(children.into_iter().map(|record| Entry { parent: Some(slot), record }));
        }
        Some(Self { entries })
    }

    pub(crate) fn text(&self) -> String {
        let within = |parent| self.entries.iter().filter(move |entry| entry.parent == parent);
        let lines = within(None).map(|entry| {
            let mut record = entry.record.clone();
            if GROUPS.contains(&entry.slot()) {
                record["config"] = within(Some(entry.slot())).map(|it| it.record.clone()).collect();
            }
            format!("  {record}")
        });
        format!("[\n{}\n]\n", Vec::from_iter(lines).join(",\n"))
    }

    pub(crate) fn find(&self, slot: &str) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.slot() == slot)
    }

    pub(crate) fn has_a_slot_twice(&self) -> bool {
        let slots = BTreeSet::from_iter(self.entries.iter().map(Entry::slot));
        slots.len() < self.entries.len()
    }

    pub(crate) fn components(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(|entry| COMPONENTS.contains(&entry.slot()))
    }

    fn with_group<'a>(&'a self, entry: &'a Entry) -> impl Iterator<Item = &'a Entry> {
        [entry].into_iter().chain(entry.parent.and_then(|group| self.find(group)))
    }

    pub(crate) fn is_off(&self, entry: &Entry) -> bool {
        self.with_group(entry).any(|it| it.record["disabled"] == true)
    }

    /// Whether it is under a restriction that cannot be applied.
    pub(crate) fn is_barred(&self, entry: &Entry) -> bool {
        self.with_group(entry).any(Entry::is_misspelt)
    }

    /// A name for the realm in which it provides or finds the database.
    pub(crate) fn realm(&self, entry: &Entry) -> String {
        let own = |it: &Entry| match &it.record["isolate"]["database"] {
            Value::Bool(true) => Some(format!("of {}", it.id())),
            label => label.as_str().map(str::to_owned),
        };
        self.with_group(entry).find_map(own).unwrap_or_default()
    }

    /// The databases that are to run in `entry`'s realm. More than one is an error.
    pub(crate) fn databases_for(&self, entry: &Entry) -> Vec<&Entry> {
        let databases = self.components().filter(|it| it.slot().starts_with('d'));
        let on = databases.filter(|it| !self.is_off(it) && !self.is_barred(it));
        on.filter(|it| self.realm(it) == self.realm(entry)).collect()
    }

    pub(crate) fn has_rival(&self, entry: &Entry) -> bool {
        entry.slot().starts_with('d') && self.databases_for(entry).len() > 1
    }

    pub(crate) fn has_errors(&self) -> bool {
        let mut on = self.entries.iter().filter(|entry| !self.is_off(entry));
        on.any(|it| {
            let is_misconfigured = COMPONENTS.contains(&it.slot()) && it.settings().is_none();
            it.is_misspelt() || is_misconfigured || self.has_rival(it)
        })
    }

    /// `serial` is a number that no other edit has.
    pub(crate) fn request(&self, slot: Slot, edit: &Edit, serial: u32) -> Request {
        let entry = self.find(slot);
        let id = entry.map_or(slot, Entry::id).to_owned();
        let set_if = |is_set: bool, value| if is_set { value } else { Value::Null };
        let fields = match *edit {
            Edit::Create(parent, load, unload) if entry.is_none() => {
                return Request::Create(Entry::new(
                    slot,
                    parent,
                    config(slot, serial, load, unload),
                ));
            }
            Edit::Remove => return Request::Remove(id),
            Edit::Move(parent) => return Request::Move(id, parent),
            Edit::Rename => json!({ "id": format!("{slot}-{serial}") }),
            Edit::Create(_, load, unload) | Edit::Configure(load, unload) => {
                json!({ "config": config(slot, serial, load, unload) })
            }
            Edit::Misconfigure => {
                let mut config = config(slot, serial, Load::Quick, Unload::Quick);
                config["value"] = json!("many");
                json!({ "config": config })
            }
            Edit::Disable(is_set) => json!({ "disabled": set_if(is_set, json!(true)) }),
            Edit::Isolate(Isolate::No) => json!({ "isolate": null }),
            Edit::Isolate(Isolate::Private) => json!({ "isolate": { "database": true } }),
            Edit::Isolate(Isolate::Shared) => json!({ "isolate": { "database": "shared" } }),
            Edit::Isolate(Isolate::Misspelt) => json!({ "isolate": { MISSPELT: true } }),
            Edit::Inject(is_set) => json!({ "inject": set_if(is_set, json!(["loader"])) }),
            Edit::Retry(is_set) => {
                let policy = json!({ "delay": "100ms", "attempts": 3, "jitter": false });
                json!({ "restart": set_if(is_set, policy) })
            }
            Edit::Limit(is_set) => {
                json!({ "timeout": set_if(is_set, json!({ "load": "2s", "unload": "2s" })) })
            }
        };
        Request::Update(id, fields)
    }

    /// Does by hand what the API would.
    pub(crate) fn apply(&mut self, request: Request) {
        match request {
            Request::Create(entry) => self.entries.push(entry),
            Request::Remove(id) => self.entries.retain(|entry| entry.id() != id),
            Request::Move(id, parent) => {
                if let Some(entry) = self.entries.iter_mut().find(|entry| entry.id() == id) {
                    entry.parent = parent;
                }
            }
            Request::Update(id, fields) => {
                if let Some(entry) = self.entries.iter_mut().find(|entry| entry.id() == id) {
                    let record = entry.record.as_object_mut().unwrap();
                    record.extend(fields.as_object().unwrap().clone());
                    record.retain(|_, value| !value.is_null());
                }
            }
        }
    }

    /// Takes out every error. A strict loader also needs every component to load.
    pub(crate) fn mend(&mut self, is_strict: bool) {
        for entry in &mut self.entries {
            if entry.is_misspelt() {
                entry.record["isolate"] = json!({ "database": true });
            }
            let Some(config) = entry.record.get_mut("config") else { continue };
            if !config["value"].is_number() {
                config["value"] = json!(0);
            }
            if is_strict {
                config["load"] = json!(Load::Quick);
            }
        }
        while let Some(index) =
            self.entries.iter().rposition(|it| !self.is_off(it) && self.has_rival(it))
        {
            self.entries[index].record["disabled"] = json!(true);
        }
    }
}
