//! From files to one tree of entries: groups, includes and patches. No component is looked up here.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    sync::Arc,
};

use crate::{
    Diagnostic, Report,
    diagnostic::near_miss,
    document::{Format, Kind, Node},
    expression::{Evaluator, Globals, services_read},
    files::Files,
    ids::Generated,
    records::{Address, Record, Records},
};

/// These are in the book too.
const MAX_INCLUDE_DEPTH: usize = 32;
const MAX_ENTRIES: usize = 1_000_000;

const FIELDS: [&str; 11] = [
    "id",
    "name",
    "config",
    "disabled",
    "group",
    "inject",
    "isolate",
    "intercept",
    "restart",
    "timeout",
    "required",
];

/// Every entry, each before its children.
pub struct Composition {
    pub entries: Vec<Entry>,
    /// The list of the main file.
    pub top: Address,
}

pub struct Entry {
    /// With the ids of the includes around it.
    pub id: Arc<str>,
    /// The group or include that it is in.
    pub parent: Option<usize>,
    /// By its own `disabled` or an ancestor's.
    pub is_off: bool,
    /// It has been reported, and its children have not been read.
    pub is_broken: bool,
    /// For an include, the list of its file.
    pub included: Option<Address>,
    records: Arc<Records>,
    index: usize,
}

impl std::ops::Deref for Entry {
    type Target = Record;

    fn deref(&self) -> &Record {
        &self.records.all[self.index]
    }
}

impl Composition {
    pub fn find(&self, id: &str) -> Result<&Entry, Diagnostic> {
        self.entries.iter().find(|entry| &*entry.id == id).ok_or_else(|| {
            let ids = self.entries.iter().map(|entry| &entry.id);
            Diagnostic::error(format!("there is no entry with the id `{id}`")).suggest(id, ids)
        })
    }

    pub fn ancestry<'a>(&'a self, entry: &'a Entry) -> impl Iterator<Item = &'a Entry> {
        std::iter::successors(Some(entry), |entry| Some(&self.entries[entry.parent?]))
    }
}

/// The generated ids of each file, by the id of its include.
pub type Memory = HashMap<String, Generated>;

/// Writes an include's `initial` list to its missing file.
pub type CreateFile = fn(&Path, &Node) -> Result<(), Diagnostic>;

pub struct Composer<'a> {
    pub file: &'a PathBuf,
    /// Each is laid over the main file and those before it.
    pub patches: &'a [PathBuf],
    pub globals: &'a Globals,
    pub files: &'a mut Files,
    pub memory: &'a mut Memory,
    /// Without this, an include whose file is missing just has the entries of its `initial`.
    pub create_file: Option<CreateFile>,
    pub report: &'a mut Report,
}

#[derive(Default)]
struct Walk {
    entries: Vec<Entry>,
    positions: HashMap<Arc<str>, usize>,
    memory: Memory,
    /// The files being read, outermost first.
    chain: Vec<PathBuf>,
}

impl Composer<'_> {
    /// `None` if the main file or a patch file has never been readable.
    pub fn compose(&mut self) -> Option<Composition> {
        self.files.start_over();
        let paths = [self.file].into_iter().chain(self.patches);
        let mut read = |path: &PathBuf| {
            Some((self.files.read(path, self.report, |error| error)?.list, list_of(path)))
        };
        let layers =
            Vec::from_iter(paths.map(&mut read)).into_iter().collect::<Option<Vec<_>>>()?;
        let ((list, top), patches) = layers.split_first()?;

        let mut walk = Walk::default();
        self.file(&mut walk, None, (list, top), patches);
        *self.memory = walk.memory;
        Some(Composition { entries: walk.entries, top: top.clone() })
    }

    fn file(
        &mut self,
        walk: &mut Walk,
        include: Option<usize>,
        (list, address): (&Node, &Address),
        patches: &[(Node, Address)],
    ) {
        let mut records = Records::default();
        records.append(None, list, address);
        for (patches, address) in patches {
            records.patch(patches, address, self.report);
        }
        let prefix = include.map(|it| format!("{}:", walk.entries[it].id)).unwrap_or_default();
        let mut generated = self.memory.get(&prefix).cloned().unwrap_or_default();
        let ids = generated.assign(&records, &in_order(&records));
        walk.memory.insert(prefix.clone(), generated);

        walk.chain.push(real(&address.file));
        walk.entries.reserve(records.all.len());
        walk.positions.reserve(records.all.len());
        let records = Arc::new(records);
        let mut stack = Vec::from_iter(records.top.iter().rev().map(|&index| (index, include)));
        while let Some((index, parent)) = stack.pop().filter(|_| walk.entries.len() <= MAX_ENTRIES)
        {
            let (id, records) = (format!("{prefix}{}", ids[index]).into(), Arc::clone(&records));
            let is_off = parent.is_some_and(|parent| walk.entries[parent].is_off);
            let entry =
                Entry { id, parent, is_off, is_broken: false, included: None, records, index };
            let Some(position) = self.entry(walk, entry) else { continue };
            let entry = &walk.entries[position];
            stack.extend(entry.children.iter().rev().map(|&child| (child, Some(position))));
            if entry.is_include() && !entry.is_off {
                let included = self.include(walk, position);
                walk.entries[position].is_broken = self.report.ok(included) != Some(true);
            }
        }
        walk.chain.pop();
    }

    /// Adds an entry, and returns its position if it is sound.
    fn entry(&mut self, walk: &mut Walk, mut entry: Entry) -> Option<usize> {
        let (place, position) = (entry.id_place(), walk.entries.len());
        let first = *walk.positions.entry(Arc::clone(&entry.id)).or_insert(position);
        if first != position {
            let first = walk.entries[first].id_place();
            let error = Diagnostic::error(format!("two entries have the id `{}`", entry.id));
            self.report
                .push(error.label(place, "this one is left out").label(first, "first used here"));
            return None;
        }
        if walk.entries.len() == MAX_ENTRIES {
            self.report.push(
                Diagnostic::error(format!("there are more than {MAX_ENTRIES} entries")).at(place),
            );
        }
        let is_disabled = self.check(&entry).and_then(|()| self.is_disabled(&entry));
        match self.report.ok(is_disabled) {
            Some(is_disabled) => entry.is_off |= is_disabled,
            None => entry.is_broken = true,
        }
        let position = (!entry.is_broken).then_some(position);
        walk.entries.push(entry);
        position
    }

    fn check(&mut self, record: &Record) -> Result<(), Diagnostic> {
        let Record { written, .. } = record;
        written
            .fields()
            .ok_or_else(|| written.expected("an entry").help("write it as `name: my-plugin`"))?;
        // Other fields are allowed and kept, so only a likely typo is worth a word.
        for (field, _) in record.fields().filter(|(field, _)| !FIELDS.contains(&&*field.key)) {
            if let Some(right) = near_miss(&field.key, FIELDS) {
                let warning = Diagnostic::warning(format!(
                    "an entry has no field `{}`, so it is ignored",
                    field.key
                ));
                self.report
                    .push(warning.at(&field.key_place).help(format!("did you mean `{right}`?")));
            } else if &*field.key == "<<" {
                let warning = Diagnostic::warning("`<<` does not merge here, so it is ignored");
                self.report.push(warning.at(&field.key_place).help("write the fields out"));
            }
        }
        let name = record
            .get("name")
            .ok_or_else(|| Diagnostic::error("this entry has no `name`").at(&written.place))?;
        name.text().ok_or_else(|| name.expected("the name of a component"))?;
        match (record.get("id"), record.get("config")) {
            (Some(id), _)
                if !matches!(id.kind, Kind::Text(_) | Kind::Integer(_) | Kind::Float(_)) =>
            {
                Err(id.expected("text or a number as the id"))
            }
            (_, Some(config)) if record.is_group() && config.items().is_none() => {
                Err(config.expected("a list of entries as the config of a group"))
            }
            _ => Ok(()),
        }
    }

    fn is_disabled(&mut self, record: &Record) -> Result<bool, Diagnostic> {
        let Some(disabled) = record.get("disabled") else { return Ok(false) };
        if let Some(text) = disabled
            .text()
            .filter(|it| ["no", "off", "false", "n", "0"].contains(&&*it.to_lowercase()))
        {
            let warning = Diagnostic::warning(format!(
                "`{text}` is text here, and any text disables the entry"
            ));
            self.report.push(warning.at(&disabled.place).help("write `false` to enable it"));
        }
        services_read(disabled, self.globals)?;
        Evaluator::new(self.globals, None).is_truthy(disabled)
    }

    /// Returns whether there was a version of the file to read.
    fn include(&mut self, walk: &mut Walk, position: usize) -> Result<bool, Diagnostic> {
        let entry = &walk.entries[position];
        let no_path =
            || Diagnostic::error("an include needs a `path` in its `config`").at(entry.place());
        let (config, home) =
            (entry.get("config").ok_or_else(no_path)?.clone(), entry.address_of("config"));
        let written = config.get("path").ok_or_else(no_path)?;
        let evaluated = Evaluator::new(self.globals, None).resolve(written)?.ok_or_else(no_path)?;
        let path =
            resolve_path(evaluated.text().ok_or_else(|| evaluated.expected("a path"))?, &home.file);

        let file = real(&path);
        if walk.chain.contains(&file) || walk.chain.len() > MAX_INCLUDE_DEPTH {
            let chain = walk
                .chain
                .iter()
                .chain([&file])
                .map(|it| it.file_name().unwrap_or_default().display().to_string());
            let what = if walk.chain.contains(&file) {
                "form a loop".to_owned()
            } else {
                format!("are more than {MAX_INCLUDE_DEPTH} deep")
            };
            return Err(Diagnostic::error(format!(
                "these includes {what}: {}",
                Vec::from_iter(chain).join(" -> ")
            ))
            .at(&written.place));
        }
        let blame = |error: Diagnostic| match written.has_expression() {
            true => error.hiding(&path).or_at(&written.place),
            false => error.or_at(&written.place),
        };
        let is_new = self.files.last_good(&path).is_none() && path.symlink_metadata().is_err();
        let initial = config.get("initial").filter(|_| is_new);
        if let Some(list) = initial.filter(|list| list.items().is_none()) {
            return Err(list.expected("a list of entries"));
        }
        if let (Some(list), Some(create_file)) = (initial, self.create_file) {
            create_file(&path, list).map_err(blame)?;
        }
        let list = match initial {
            Some(list) if self.create_file.is_none() => {
                Format::of(&path).map_err(blame)?;
                Some(list.clone())
            }
            _ => self.files.read(&path, self.report, blame).map(|document| document.list),
        };
        let Some(list) = list else { return Ok(false) };
        let (address, patches) =
            (list_of(&path), config.get("patches").map(|it| (it.clone(), home.key("patches"))));
        walk.entries[position].included = Some(address.clone());
        self.file(walk, Some(position), (&list, &address), patches.as_slice());
        Ok(true)
    }
}

fn list_of(file: &Path) -> Address {
    Address { file: file.into(), path: Vec::new() }
}

fn real(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

fn in_order(records: &Records) -> Vec<usize> {
    let mut stack = Vec::from_iter(records.top.iter().rev().copied());
    std::iter::from_fn(|| {
        stack.pop().inspect(|&index| stack.extend(records.all[index].children.iter().rev()))
    })
    .collect()
}

/// A path or a `file:` URL, from the folder of the file that it is written in.
fn resolve_path(text: &str, from: &Path) -> PathBuf {
    let text = match text.strip_prefix("file://").or(text.strip_prefix("file:")) {
        Some(url) => {
            percent_encoding::percent_decode_str(url.strip_prefix("localhost").unwrap_or(url))
                .decode_utf8_lossy()
        }
        None => text.into(),
    };
    from.with_file_name("").join(&*text).components().collect()
}
