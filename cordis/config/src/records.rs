//! Entries as records, and the patches that change them.

use std::{collections::HashMap, path::Path, sync::Arc};

use crate::{
    Diagnostic, Report,
    document::{Field, Kind, Node, Place, Step},
};

/// Where a node is, for editing it.
#[derive(Clone, PartialEq)]
pub struct Address {
    pub file: Arc<Path>,
    pub path: Vec<Step>,
}

impl Address {
    pub fn key(&self, key: &str) -> Self {
        self.then(Step::Key(key.into()))
    }

    pub fn then(&self, step: Step) -> Self {
        Self { file: Arc::clone(&self.file), path: [&self.path[..], &[step]].concat() }
    }
}

pub(crate) const GROUP_NAMES: [&str; 5] = [
    "@cordisjs/plugin-group",
    "cordis:group",
    "@deepseek-ai/cordis-plugin-group",
    "cordis/group",
    "@cordisjs/group",
];
pub(crate) const INCLUDE_NAMES: [&str; 4] = [
    "@cordisjs/plugin-include",
    "cordis:include",
    "@deepseek-ai/cordis-plugin-include",
    "@cordisjs/include",
];

/// One entry, with the patches so far laid over it.
pub struct Record {
    pub written: Node,
    pub home: Address,
    /// Newest last, each with the address of its patch.
    patched: Vec<(Field, Address)>,
    pub parent: Option<usize>,
    pub children: Vec<usize>,
}

impl Record {
    /// The field in force, and the map that holds it.
    pub fn field(&self, key: &str) -> Option<(&Field, &Address)> {
        self.fields().rfind(|(field, _)| &*field.key == key)
    }

    /// Those that a patch overrides are included.
    pub fn fields(&self) -> impl DoubleEndedIterator<Item = (&Field, &Address)> {
        let written =
            self.written.fields().unwrap_or_default().iter().map(|field| (field, &self.home));
        written.chain(self.patched.iter().map(|(field, patch)| (field, patch)))
    }

    /// The value of a field, unless it is absent or null.
    pub fn get(&self, key: &str) -> Option<&Node> {
        self.field(key).map(|(field, _)| &field.value).filter(|value| value.kind != Kind::Null)
    }

    /// Where a new value for this field would take effect.
    pub fn address_of(&self, key: &str) -> Address {
        self.field(key).map_or(&self.home, |(_, holder)| holder).key(key)
    }

    pub fn name(&self) -> &str {
        self.get("name").and_then(Node::text).unwrap_or_default()
    }

    /// The best place to point at.
    pub fn place(&self) -> &Place {
        &self.get("name").unwrap_or(&self.written).place
    }

    pub fn id_place(&self) -> &Place {
        &self.get("id").unwrap_or(&self.written).place
    }

    pub fn id(&self) -> Option<String> {
        id_of(self.get("id")?)
    }

    pub fn is_group(&self) -> bool {
        GROUP_NAMES.contains(&self.name())
    }

    pub fn is_include(&self) -> bool {
        INCLUDE_NAMES.contains(&self.name())
    }

    /// Only such a group is open to patches, and lists its children while it is disabled.
    pub fn is_flagged_group(&self) -> bool {
        self.is_group() && self.get("group").is_some_and(|flag| flag.kind == Kind::Bool(true))
    }
}

pub fn reserved_names() -> impl Iterator<Item = &'static str> {
    GROUP_NAMES.into_iter().chain(INCLUDE_NAMES)
}

/// An empty id and 0 count as none.
fn id_of(node: &Node) -> Option<String> {
    match &node.kind {
        Kind::Text(text) if !text.is_empty() => Some(text.to_string()),
        Kind::Integer(number) if *number != 0 => Some(number.to_string()),
        Kind::Float(number) if *number != 0.0 => {
            Some(ryu_js::Buffer::new().format(*number).to_owned())
        }
        _ => None,
    }
}

/// The entries of one file, groups included.
#[derive(Default)]
pub struct Records {
    pub all: Vec<Record>,
    pub top: Vec<usize>,
    /// Of the first `indexed` records. Only patches need it.
    by_id: HashMap<String, Vec<usize>>,
    indexed: usize,
}

impl Records {
    /// Appends the entries of the list at `address`.
    pub fn append(&mut self, parent: Option<usize>, list: &Node, address: &Address) {
        self.all.reserve(list.items().map_or(0, <[_]>::len));
        for (position, written) in list.items().unwrap_or_default().iter().enumerate() {
            let (index, home) = (self.all.len(), address.then(Step::Index(position)));
            let record = Record {
                written: written.clone(),
                home,
                patched: Vec::new(),
                parent,
                children: Vec::new(),
            };
            self.all.push(record);
            parent.map_or(&mut self.top, |parent| &mut self.all[parent].children).push(index);
            self.read_children(index);
        }
    }

    fn read_children(&mut self, index: usize) {
        let record = &self.all[index];
        if let Some(list) = record.get("config").filter(|_| record.is_group()).cloned() {
            self.append(Some(index), &list, &record.address_of("config"));
        }
    }

    /// Applies the list of patches at `address`. One that does not fit is skipped with a warning.
    pub fn patch(&mut self, patches: &Node, address: &Address, report: &mut Report) {
        report.ok(patches.items().ok_or_else(|| patches.expected("a list of patches")));
        for (position, patch) in patches.items().unwrap_or_default().iter().enumerate() {
            self.index_by_id();
            let applied = self.apply(patch, &address.then(Step::Index(position)));
            report.ok(applied.map_err(Diagnostic::into_warning));
        }
    }

    fn index_by_id(&mut self) {
        for (index, record) in self.all.iter().enumerate().skip(self.indexed) {
            if let Some(id) = record.id() {
                self.by_id.entry(id).or_default().push(index);
            }
        }
        self.indexed = self.all.len();
    }

    fn apply(&mut self, patch: &Node, address: &Address) -> Result<(), Diagnostic> {
        let skipped = |why: &str, place| {
            Diagnostic::warning(format!("this patch is skipped: {why}")).at(place)
        };
        let target = patch
            .get("id")
            .map(|id| self.target(id).map(|index| (index, &id.place)))
            .transpose()?;
        match (patch.get("insert"), target) {
            (Some(list), _) if list.items().is_none() => {
                return Err(skipped("`insert` must be a list of entries", &list.place));
            }
            (Some(_), Some((group, place))) if !self.all[group].is_flagged_group() => {
                return Err(skipped("its target is not a group with `group: true`", place));
            }
            (Some(list), group) => {
                self.append(group.map(|(index, _)| index), list, &address.key("insert"))
            }
            (None, None) => return Err(skipped("it has neither `id` nor `insert`", &patch.place)),
            (None, Some((index, _))) => {
                let record = &mut self.all[index];
                if let Some(guard) =
                    patch.get("name").filter(|name| name.text() != Some(record.name()))
                {
                    return Err(skipped(
                        &format!("its target is named `{}`", record.name()),
                        &guard.place,
                    ));
                }
                let fields = patch
                    .fields()
                    .unwrap_or_default()
                    .iter()
                    .filter(|it| !matches!(&*it.key, "id" | "name"));
                record.patched.extend(fields.map(|field| (field.clone(), address.clone())));
                if patch.child(&Step::Key("config".into())).is_some() {
                    record.children.clear();
                    self.read_children(index);
                }
            }
        }
        Ok(())
    }

    fn target(&self, node: &Node) -> Result<usize, Diagnostic> {
        let id = id_of(node).unwrap_or_default();
        let present = || {
            self.by_id
                .get(&id)
                .into_iter()
                .flatten()
                .copied()
                .filter(|&index| self.ancestry(index).all(|it| self.is_listed(it)))
        };
        let is_open = |&index: &usize| {
            self.ancestry(index).skip(1).all(|group| self.all[group].is_flagged_group())
        };
        present().find(is_open).ok_or_else(|| {
            let warning = Diagnostic::warning(format!(
                "this patch is skipped: it finds no entry with the id `{id}`"
            ))
            .at(&node.place);
            match present().next() {
                Some(_) => warning.help("a patch only reaches into groups that have `group: true`"),
                None => warning.suggest(&id, self.by_id.keys()),
            }
        })
    }

    fn ancestry(&self, index: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(index), |&index| self.all[index].parent)
    }

    /// False once a patch has replaced its group's children. Indices rise along a list.
    fn is_listed(&self, index: usize) -> bool {
        self.all[index]
            .parent
            .is_none_or(|parent| self.all[parent].children.binary_search(&index).is_ok())
    }
}
