//! Entries as records, and the patches that change them.

use std::{
    collections::{HashMap, VecDeque},
    path::Path,
    sync::Arc,
};

use crate::{
    Diagnostic,
    document::{Field, Kind, Node, Place, Step},
    limits::Budget,
    unused::{Warnings, check_insertion},
};

pub(crate) const FIELDS: [&str; 12] = [
    "id",
    "name",
    "config",
    "disabled",
    "group",
    "inject",
    "isolate",
    "instance",
    "intercept",
    "restart",
    "timeout",
    "required",
];

/// How many patches that find nothing get a suggestion. Each takes a pass over all the ids.
const MAX_SUGGESTIONS: usize = 10;
/// The cost of comparing two ids is the product of their lengths.
const MAX_SUGGESTED_LENGTH: usize = 100;
/// How many entries with one id a patch looks at. All but one of them are errors anyway.
const MAX_NAMESAKES: usize = 16;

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
    patched: Vec<(Field, Arc<Address>)>,
    /// For each of `FIELDS`, where the one in force is in [`fields`](Self::fields).
    in_force: [Option<u32>; FIELDS.len()],
    /// How many groups and includes it is in.
    pub(crate) depth: usize,
    pub parent: Option<usize>,
    pub children: Vec<usize>,
}

impl Record {
    fn new(written: &Node, home: Address, parent: Option<usize>, depth: usize) -> Self {
        let mut record = Self {
            written: written.clone(),
            home,
            patched: Vec::new(),
            in_force: [None; _],
            depth,
            parent,
            children: Vec::new(),
        };
        for (position, field) in written.fields().unwrap_or_default().iter().enumerate() {
            record.put_in_force(&field.key, position);
        }
        record
    }

    fn lay_over(&mut self, field: &Field, patch: &Arc<Address>) {
        self.put_in_force(&field.key, self.written_fields().len() + self.patched.len());
        self.patched.push((field.clone(), Arc::clone(patch)));
    }

    fn put_in_force(&mut self, key: &str, position: usize) {
        if let Some(slot) = FIELDS.iter().position(|it| *it == key) {
            self.in_force[slot] = position.try_into().ok();
        }
    }

    fn written_fields(&self) -> &[Field] {
        self.written.fields().unwrap_or_default()
    }

    /// The field in force, and the map that holds it.
    pub fn field(&self, key: &str) -> Option<(&Field, &Address)> {
        let Some(slot) = FIELDS.iter().position(|it| *it == key) else {
            return self.fields().rfind(|(field, _)| &*field.key == key);
        };
        let position = self.in_force[slot]? as usize;
        let written = self.written_fields();
        if let Some(field) = written.get(position) {
            return Some((field, &self.home));
        }
        let (field, patch) = &self.patched[position - written.len()];
        Some((field, patch))
    }

    /// Those that a patch overrides are included.
    pub fn fields(&self) -> impl DoubleEndedIterator<Item = (&Field, &Address)> {
        let written = self.written_fields().iter().map(|field| (field, &self.home));
        written.chain(self.patched.iter().map(|(field, patch)| (field, &**patch)))
    }

    /// The value of a field, unless it is absent or null.
    pub fn get(&self, key: &str) -> Option<&Node> {
        self.field(key).map(|(field, _)| &field.value).filter(|value| value.kind != Kind::Null)
    }

    /// Its `config`, less the parts that are other entries.
    pub(crate) fn own_config(&self) -> Option<&Node> {
        let config = self.get("config").filter(|_| !self.is_group())?;
        if self.is_include() { config.get("path") } else { Some(config) }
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
}

/// Makes the [`Records`] of a file. Its only errors are limits.
pub(crate) struct Builder<'a> {
    records: Records,
    /// Of the entries at the top of the file.
    depth: usize,
    /// Of the first `indexed` records. Only patches need it.
    by_id: HashMap<String, VecDeque<usize>>,
    indexed: usize,
    suggestions: usize,
    budget: &'a mut Budget,
    warnings: &'a mut Warnings,
}

impl<'a> Builder<'a> {
    pub(crate) fn new(depth: usize, budget: &'a mut Budget, warnings: &'a mut Warnings) -> Self {
        let records = Records::default();
        Self { records, depth, by_id: HashMap::new(), indexed: 0, suggestions: 0, budget, warnings }
    }

    pub(crate) fn finish(self) -> Records {
        self.records
    }

    /// Appends the entries of the list at `address`.
    pub(crate) fn append(
        &mut self,
        parent: Option<usize>,
        list: &Node,
        address: &Address,
    ) -> Result<(), Diagnostic> {
        let depth = parent.map_or(self.depth, |parent| self.records.all[parent].depth + 1);
        for (position, written) in list.items().unwrap_or_default().iter().enumerate() {
            self.budget.add_entry(depth, &written.place)?;
            let Records { all, top } = &mut self.records;
            let index = all.len();
            if all.is_empty() {
                // Otherwise each include of one entry would keep room for four.
                all.reserve_exact(1);
            }
            all.push(Record::new(written, address.then(Step::Index(position)), parent, depth));
            parent.map_or(top, |parent| &mut all[parent].children).push(index);
            self.read_children(index)?;
        }
        Ok(())
    }

    fn read_children(&mut self, index: usize) -> Result<(), Diagnostic> {
        let record = &self.records.all[index];
        match record.get("config").filter(|_| record.is_group()).cloned() {
            Some(list) => self.append(Some(index), &list, &record.address_of("config")),
            None => Ok(()),
        }
    }

    /// Applies the list of patches at `address`. One that does not fit is skipped with a warning.
    pub(crate) fn patch(&mut self, patches: &Node, address: &Address) -> Result<(), Diagnostic> {
        for (position, patch) in patches.items().unwrap_or_default().iter().enumerate() {
            self.index_by_id();
            self.apply(patch, address.then(Step::Index(position)))?;
        }
        Ok(())
    }

    fn index_by_id(&mut self) {
        for (index, record) in self.records.all.iter().enumerate().skip(self.indexed) {
            if let Some(id) = record.id() {
                self.by_id.entry(id).or_default().push_back(index);
            }
        }
        self.indexed = self.records.all.len();
    }

    fn apply(&mut self, patch: &Node, address: Address) -> Result<(), Diagnostic> {
        let mut target = None;
        if let Some(id) = patch.get("id") {
            let Some(index) = self.target(id) else { return Ok(()) };
            target = Some((index, &id.place));
        }
        match (patch.get("insert"), target) {
            (Some(list), _) if list.items().is_none() => {
                self.warnings.push(&list.place, skipped("`insert` must be a list of entries"));
            }
            (Some(_), Some((group, place))) if !self.records.all[group].is_flagged_group() => {
                self.warnings.push(place, skipped("its target is not a group with `group: true`"));
            }
            (Some(list), group) => {
                check_insertion(patch, self.warnings);
                self.append(group.map(|(index, _)| index), list, &address.key("insert"))?;
            }
            (None, None) => {
                let warning = skipped("it has neither `id` nor `insert`");
                let help = "to add an entry, put it in a list under `insert`";
                self.warnings.push(&patch.place, warning.help(help));
            }
            (None, Some((index, _))) => self.change(index, patch, address)?,
        }
        Ok(())
    }

    fn change(&mut self, index: usize, patch: &Node, address: Address) -> Result<(), Diagnostic> {
        let record = &mut self.records.all[index];
        if let Some(guard) = patch.get("name").filter(|name| name.text() != Some(record.name())) {
            let name = String::from_iter(record.name().chars().take(MAX_SUGGESTED_LENGTH));
            self.warnings.push(&guard.place, skipped(&format!("its target is named `{name}`")));
            return Ok(());
        }
        let address = Arc::new(address);
        for field in patch.fields().unwrap_or_default() {
            if !matches!(&*field.key, "id" | "name") {
                record.lay_over(field, &address);
            }
        }
        if patch.child(&Step::Key("config".into())).is_some() {
            record.children.clear();
            self.read_children(index)?;
        }
        Ok(())
    }

    /// The entry with this id. If there is none, that has been reported.
    fn target(&mut self, node: &Node) -> Option<usize> {
        let id = id_of(node).unwrap_or_default();
        let records = &self.records;
        let mut out_of_reach = 0;
        if let Some(namesakes) = self.by_id.get_mut(&id) {
            while out_of_reach < MAX_NAMESAKES
                && let Some(&index) = namesakes.get(out_of_reach)
            {
                if !records.ancestry(index).all(|it| records.is_listed(it)) {
                    namesakes.remove(out_of_reach);
                } else if records.is_open(index) {
                    return Some(index);
                } else {
                    out_of_reach += 1;
                }
            }
        }
        let mut warning = skipped(&format!("it finds no entry with the id `{id}`"));
        if out_of_reach > 0 {
            warning = warning.help("a patch only reaches into groups that have `group: true`");
        } else if self.suggestions < MAX_SUGGESTIONS && id.len() <= MAX_SUGGESTED_LENGTH {
            self.suggestions += 1;
            let others = records.all.iter().filter_map(Record::id).filter(|other| *other != id);
            warning = warning.suggest(&id, others);
        }
        self.warnings.push(&node.place, warning);
        None
    }
}

fn skipped(why: &str) -> Diagnostic {
    Diagnostic::warning(format!("this patch is skipped: {why}"))
}

impl Records {
    /// Whether a patch can reach it.
    fn is_open(&self, index: usize) -> bool {
        self.ancestry(index).skip(1).all(|group| self.all[group].is_flagged_group())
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
