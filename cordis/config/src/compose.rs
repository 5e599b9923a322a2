//! From files to one tree of entries: groups, includes and patches. No component is looked up here.

use std::{
    collections::HashMap,
    mem,
    path::{Path, PathBuf},
    sync::Arc,
};

use crate::{
    Diagnostic, Report,
    document::{Document, Format, Kind, Node},
    expression::{Evaluator, Globals, services_read},
    files::Files,
    ids::Generated,
    limits::{Budget, MAX_INCLUDE_DEPTH},
    records::{Address, Builder, Record, Records},
    unused::{Dotenv, Warnings, check_document, check_fields, check_text},
};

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

impl Entry {
    /// Whether it is an include whose path is an expression.
    pub fn has_computed_path(&self) -> bool {
        let path = self.get("config").and_then(|config| config.get("path"));
        self.is_include() && path.is_some_and(Node::has_expression)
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

#[derive(Clone, Copy)]
pub enum Purpose {
    /// To run the entries.
    Run(CreateFile),
    /// To look at them. An include whose file is missing just has the entries of its `initial`.
    Inspect,
    /// The same, for a compiler, which does not know the environment of the run. No expression is
    /// evaluated: one in `disabled` counts as true, and one in an include's path leaves that broken.
    /// An include that is off is read too, since it may be turned on.
    Build,
}

pub struct Composer<'a> {
    pub file: &'a PathBuf,
    /// Each is laid over the main file and those before it.
    pub patches: &'a [PathBuf],
    pub globals: &'a Globals,
    pub files: &'a mut Files,
    pub memory: &'a mut Memory,
    pub purpose: Purpose,
    pub report: &'a mut Report,
}

#[derive(Default)]
struct Walk {
    entries: Vec<Entry>,
    positions: HashMap<Arc<str>, usize>,
    memory: Memory,
    /// The files being read, outermost first.
    chain: Vec<PathBuf>,
    budget: Budget,
    warnings: Warnings,
    dotenv: Dotenv,
}

/// A list of entries or patches, and where it is.
type Layer = (Node, Address);

/// An error that ends the composition: a part of the entries would be a system that no file describes.
struct OverLimit(Diagnostic);

impl Composer<'_> {
    /// `None` if the main file or a patch file has never been readable, or the files are past a limit.
    pub fn compose(&mut self) -> Option<Composition> {
        self.files.start_over();
        let mut walk = Walk::default();
        let is_read = self.main_file(&mut walk).map_err(|OverLimit(error)| error);
        if !self.report.ok(is_read)? {
            return None;
        }
        walk.warnings.move_to(self.report);
        *self.memory = walk.memory;
        Some(Composition { entries: walk.entries, top: list_of(self.file) })
    }

    /// Returns whether there was a version of it, and of each patch file, to read.
    fn main_file(&mut self, walk: &mut Walk) -> Result<bool, OverLimit> {
        let document = self.files.read(self.file, self.report, |error| error);
        let main = self.admit(walk, self.file, document)?;
        let mut patches = Vec::new();
        for path in self.patches {
            let document = self.files.read_patches(path, self.report);
            patches.extend(self.admit(walk, path, document)?);
        }
        let Some(main) = main.filter(|_| patches.len() == self.patches.len()) else {
            return Ok(false);
        };
        self.file(walk, None, &main, &patches)?;
        Ok(true)
    }

    /// Counts the file that has just been read against the limits.
    fn admit(
        &self,
        walk: &mut Walk,
        path: &Path,
        document: Option<Document>,
    ) -> Result<Option<Layer>, OverLimit> {
        // Reading a broken file costs as much, and its error keeps its text.
        let mut bytes = self.files.latest_size;
        if let Some(document) = &document {
            bytes = bytes.max(document.source().text.len() as u64) + document.aliased as u64;
        }
        walk.budget.add_bytes(bytes).map_err(OverLimit)?;
        let Some(document) = document else { return Ok(None) };
        walk.budget.add_list(&document.list).map_err(OverLimit)?;
        check_document(&document, &mut walk.warnings);
        Ok(Some((document.list, list_of(path))))
    }

    fn file(
        &mut self,
        walk: &mut Walk,
        include: Option<usize>,
        (list, address): &Layer,
        patches: &[Layer],
    ) -> Result<(), OverLimit> {
        let depth = include.map_or(0, |include| walk.entries[include].depth + 1);
        let mut builder = Builder::new(depth, &mut walk.budget, &mut walk.warnings);
        builder.append(None, list, address).map_err(OverLimit)?;
        for (patches, address) in patches {
            if patches.items().is_none() {
                self.report.push(patches.expected("a list of patches"));
            }
            builder.patch(patches, address).map_err(OverLimit)?;
        }
        let records = Arc::new(builder.finish());

        let prefix = include.map(|it| format!("{}:", walk.entries[it].id)).unwrap_or_default();
        // Each full id has a copy of it.
        walk.budget.add_bytes(prefix.len() as u64 * records.all.len() as u64).map_err(OverLimit)?;
        let mut generated = self.memory.get(&prefix).cloned().unwrap_or_default();
        let ids = generated.assign(&records, &in_order(&records));
        walk.memory.insert(prefix.clone(), generated);

        walk.chain.push(real(&address.file));
        walk.entries.reserve(records.all.len());
        walk.positions.reserve(records.all.len());
        let mut stack = Vec::from_iter(records.top.iter().rev().map(|&index| (index, include)));
        while let Some((index, parent)) = stack.pop() {
            let entry = Entry {
                id: format!("{prefix}{}", ids[index]).into(),
                parent,
                is_off: parent.is_some_and(|parent| walk.entries[parent].is_off),
                is_broken: false,
                included: None,
                records: Arc::clone(&records),
                index,
            };
            let Some(position) = self.entry(walk, entry) else { continue };
            let entry = &walk.entries[position];
            stack.extend(entry.children.iter().rev().map(|&child| (child, Some(position))));
            if entry.is_include() && !entry.is_off {
                walk.entries[position].is_broken = !self.include(walk, position)?;
            } else if entry.is_include() && matches!(self.purpose, Purpose::Build) {
                self.include_quietly(walk, position)?;
            }
        }
        walk.chain.pop();
        Ok(())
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
        let is_disabled = check_shape(&entry).and_then(|()| self.is_disabled(&entry));
        match self.report.ok(is_disabled) {
            Some(is_disabled) => entry.is_off |= is_disabled,
            None => entry.is_broken = true,
        }
        check_fields(&entry, &mut walk.warnings);
        check_text(&entry, !entry.is_off, &mut walk.warnings);
        if !matches!(self.purpose, Purpose::Build) {
            walk.dotenv.check(&entry, !entry.is_off, self.file, self.globals, &mut walk.warnings);
        }
        let position = (!entry.is_broken).then_some(position);
        walk.entries.push(entry);
        position
    }

    fn is_disabled(&mut self, record: &Record) -> Result<bool, Diagnostic> {
        let Some(disabled) = record.get("disabled") else { return Ok(false) };
        if matches!(self.purpose, Purpose::Build) && disabled.has_expression() {
            return Ok(true);
        }
        services_read(disabled, self.globals)?;
        Evaluator::new(self.globals, None).is_truthy(disabled)
    }

    /// What is wrong inside an include that is off keeps nothing from running.
    fn include_quietly(&mut self, walk: &mut Walk, position: usize) -> Result<(), OverLimit> {
        let report = mem::take(self.report);
        let warnings = mem::take(&mut walk.warnings);
        let read = self.include(walk, position);
        *self.report = report;
        walk.warnings = warnings;
        read.map(drop)
    }

    /// Returns whether there was a version of the file to read.
    fn include(&mut self, walk: &mut Walk, position: usize) -> Result<bool, OverLimit> {
        let entry = &walk.entries[position];
        if matches!(self.purpose, Purpose::Build) && entry.has_computed_path() {
            return Ok(false);
        }
        let target = self.target(entry, &walk.chain);
        let Some(Target { path, written, initial }) = self.report.ok(target) else {
            return Ok(false);
        };
        let patches = entry.get("config").and_then(|config| config.get("patches"));
        let patches = patches.map(|it| (it.clone(), entry.address_of("config").key("patches")));

        let layer = if let Some(list) = initial {
            Some((list, list_of(&path)))
        } else {
            let document = self.files.read(&path, self.report, |it| blame(it, &written, &path));
            self.admit(walk, &path, document)
                .map_err(|OverLimit(error)| OverLimit(error.or_at(&written.place)))?
        };
        let Some(layer) = layer else { return Ok(false) };
        walk.entries[position].included = Some(list_of(&path));
        self.file(walk, Some(position), &layer, patches.as_slice())?;
        Ok(true)
    }

    /// Finds the file of an include, and creates it if that is due.
    fn target(&self, entry: &Entry, chain: &[PathBuf]) -> Result<Target, Diagnostic> {
        let no_path =
            || Diagnostic::error("an include needs a `path` in its `config`").at(entry.place());
        let config = entry.get("config").ok_or_else(no_path)?;
        let written = config.get("path").ok_or_else(no_path)?;
        let evaluated = Evaluator::new(self.globals, None).resolve(written)?.ok_or_else(no_path)?;
        let text = evaluated.text().ok_or_else(|| evaluated.expected("a path"))?;
        let path = resolve_path(text, &entry.address_of("config").file);
        check_chain(chain, &real(&path)).map_err(|error| error.at(&written.place))?;

        let is_new = self.files.last_good(&path).is_none() && path.symlink_metadata().is_err();
        let mut initial = config.get("initial").filter(|_| is_new);
        if let Some(list) = initial {
            list.items().ok_or_else(|| list.expected("a list of entries"))?;
            Format::of(&path).map_err(|error| blame(error, written, &path))?;
            if let Purpose::Run(create_file) = self.purpose {
                create_file(&path, list).map_err(|error| blame(error, written, &path))?;
                initial = None;
            }
        }
        Ok(Target { path, written: written.clone(), initial: initial.cloned() })
    }
}

/// What an include leads to.
struct Target {
    path: PathBuf,
    /// The `path` in its config.
    written: Node,
    /// What stands in for the file, if that is missing and is not to be created.
    initial: Option<Node>,
}

fn check_shape(record: &Record) -> Result<(), Diagnostic> {
    let Record { written, .. } = record;
    written
        .fields()
        .ok_or_else(|| written.expected("an entry").help("write it as `name: my-plugin`"))?;
    let name = record
        .get("name")
        .ok_or_else(|| Diagnostic::error("this entry has no `name`").at(&written.place))?;
    name.text().ok_or_else(|| name.expected("the name of a component"))?;
    match (record.get("id"), record.get("config")) {
        (Some(id), _) if !matches!(id.kind, Kind::Text(_) | Kind::Integer(_) | Kind::Float(_)) => {
            Err(id.expected("text or a number as the id"))
        }
        (_, Some(config)) if record.is_group() && config.items().is_none() => {
            Err(config.expected("a list of entries as the config of a group"))
        }
        _ => Ok(()),
    }
}

fn check_chain(chain: &[PathBuf], file: &PathBuf) -> Result<(), Diagnostic> {
    let what = if chain.contains(file) {
        "form a loop".to_owned()
    } else if chain.len() > MAX_INCLUDE_DEPTH {
        format!("are more than {MAX_INCLUDE_DEPTH} deep")
    } else {
        return Ok(());
    };
    let name = |path: &PathBuf| path.file_name().unwrap_or_default().display().to_string();
    let names = Vec::from_iter(chain.iter().chain([file]).map(name));
    Err(Diagnostic::error(format!("these includes {what}: {}", names.join(" -> "))))
}

/// Points an error about the file at `path` to where that is `written`.
fn blame(error: Diagnostic, written: &Node, path: &Path) -> Diagnostic {
    let error = if written.has_expression() { error.hiding(path) } else { error };
    error.or_at(&written.place)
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
