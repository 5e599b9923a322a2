//! Turns a request about entries into edits of the files that define them.

use std::{
    collections::{HashMap, HashSet},
    path::Path,
    sync::Arc,
};

use cordis_config::{
    Diagnostic,
    compose::{Composition, Entry},
    document::{Document, Field, Format, Kind, Node, Place, Step, short_name},
    expression::Globals,
    files::Files,
    ids,
    records::Address,
};
use serde_json::Value;

use crate::{
    resolve::{catalogue::ComponentInfo, entry_config::Evaluated},
    write::{
        edit::{Change, Edit, Item, Reach, copy_item, diff, edited},
        hidden,
        own_config::OwnConfig,
    },
};

/// Where an entry goes. The default is the end of the main file.
#[derive(Debug, Clone, Default)]
pub struct Position {
    pub(super) parent: Option<String>,
    index: Option<usize>,
}

impl Position {
    /// The end of the group or include with this id.
    pub fn inside(parent: impl Into<String>) -> Self {
        Self { parent: Some(parent.into()), index: None }
    }

    /// At `index` among the entries written in that list, or last if there are fewer.
    #[must_use]
    pub fn at(self, index: usize) -> Self {
        Self { index: Some(index), ..self }
    }
}

/// Edits in the making. Files are listed in the order they must be saved in.
pub(crate) struct Draft<'a> {
    pub(super) composition: &'a Composition,
    files: &'a Files,
    /// Each as it is on disk, and as it should be.
    pub(crate) documents: Vec<(Document, Document)>,
}

type Drafted<T = ()> = Result<T, Diagnostic>;

impl<'a> Draft<'a> {
    pub(crate) fn new(composition: &'a Composition, files: &'a Files) -> Self {
        Self { composition, files, documents: Vec::new() }
    }

    /// Returns the new entry's full id.
    pub(crate) fn create(&mut self, record: &Value, position: &Position) -> Drafted<String> {
        let (list, prefix) = self.list_of(position)?;
        let mut fields = fields_of(record)?
            .into_iter()
            .filter(|it| it.value.kind != Kind::Null)
            .collect::<Vec<_>>();
        let id = match &record["id"] {
            Value::Null => {
                let taken: HashSet<_> =
                    self.composition.entries.iter().map(|entry| &*entry.id).collect();
                let id = ids::fresh(record.to_string(), &mut 0, |id| {
                    !taken.contains(&*format!("{prefix}{id}"))
                });
                fields.push(Field {
                    key: "id".into(),
                    key_place: Place::nowhere(),
                    value: Node::from_value(&id.as_str().into()),
                });
                id
            }
            Value::String(id) if !id.is_empty() => id.clone(),
            Value::Number(id) if id.as_u64().is_some_and(|id| id > 0) => id.to_string(),
            _ => return Err(Diagnostic::error("an id is text, or a whole number above 0")),
        };
        fields.sort_by_key(|field| {
            ["id", "name", "", "config"].iter().position(|it| **it == *field.key).unwrap_or(2)
        });
        self.insert(
            &list,
            position.index,
            Node::new(Kind::Map(fields.into()), Place::nowhere()).into(),
        )?;
        Ok(prefix + &id)
    }

    pub(crate) fn update(&mut self, id: &str, fields: &Value) -> Drafted {
        let entry = self.composition.find(id)?;
        let holders: HashMap<_, _> = entry.fields().map(|(it, holder)| (&it.key, holder)).collect();
        let mut changes = Vec::<(&Address, Vec<_>)>::new();
        for Field { key, mut value, .. } in fields_of(fields)? {
            let holder = holders.get(&key).copied().unwrap_or(&entry.home);
            // The last good version of a broken file may have the value already, which proves nothing.
            self.document(&holder.file)?;
            if &*key == "config" {
                value = hidden::restored(&value, entry.get("config"))?;
            }
            // Out of a patch, it would uncover the value beneath, and the next edit would go there.
            let is_patched = *holder != entry.home;
            if is_patched && &*key == "disabled" && value.kind == Kind::Null {
                value.kind = Kind::Bool(false);
            }
            let change = (key, Some(value).filter(|it| it.kind != Kind::Null || is_patched));
            match changes.iter_mut().find(|(known, _)| *known == holder) {
                Some((_, fields)) => fields.push(change),
                None => changes.push((holder, vec![change])),
            }
        }
        changes.into_iter().try_for_each(|(holder, fields)| self.set_fields(holder, fields))
    }

    pub(crate) fn remove(&mut self, id: &str) -> Drafted {
        let home = &self.composition.find(id)?.home;
        self.drop_comments(home, Reach::Own)?;
        self.edit(&home.file, &Edit { path: home.path.clone(), change: Change::Remove })
    }

    pub(crate) fn move_to(&mut self, id: &str, position: &Position) -> Drafted {
        let (entry, (list, _)) = (self.composition.find(id)?, self.list_of(position)?);
        if let Some(parent) = &position.parent
            && self.composition.ancestry(self.composition.find(parent)?).any(|it| it.id == entry.id)
        {
            return Err(Diagnostic::error(format!("`{id}` cannot be moved into itself")));
        }
        let Address { file, mut path } = entry.home.clone();
        let document = self.document(&file)?;
        let item = copy_item(&document, &path)
            .ok_or_else(|| Diagnostic::error(format!("`{id}` is not in its file")))?
            .with_comments(&document, &path, Reach::Above);
        // Before the insertion, which may change what is right above the entry.
        if file == list.file {
            self.drop_comments(&entry.home, Reach::Above)?;
        }
        // Inserted first, so that a crash between two files leaves it in both and not in neither.
        let depth = list.path.len();
        let own_index = match path.get(depth) {
            Some(Step::Index(own)) if file == list.file && path.starts_with(&list.path) => {
                Some(*own)
            }
            _ => None,
        };
        let skips_itself = |index| {
            usize::from(path.len() == depth + 1 && own_index.is_some_and(|own| own < index))
        };
        let index = self.insert(
            &list,
            position.index.map(|index| index.saturating_add(skips_itself(index))),
            item,
        )?;
        if let Some(own) = own_index.filter(|own| *own >= index) {
            path[depth] = Step::Index(own + 1);
        }
        if file != list.file {
            self.drop_comments(&entry.home, Reach::Above)?;
        }
        self.edit(&file, &Edit { path, change: Change::Remove })
    }

    /// Saves what differs between the config a component was given and the one it set itself. The
    /// rest stays as written: defaults stay out, and expressions stay in.
    pub(crate) fn own_config(
        &mut self,
        id: &str,
        (made, given): (&Evaluated, &Value),
        set: &Value,
        component: &ComponentInfo,
        globals: &Globals,
    ) -> Drafted {
        if given == set {
            return Ok(());
        }
        let entry = self.composition.find(id)?;
        let field = entry.field("config");
        let holder = field.map_or(&entry.home, |(_, holder)| holder);
        let config = OwnConfig {
            written: field.map(|(field, _)| &field.value),
            given: &Node::from_value(given),
            set: &Node::from_value(set),
            secrets: &made.secrets,
            has_null: Format::of(&holder.file)? != Format::Toml,
            component,
            globals,
        };
        let mut value = config.rewritten().map_err(|why| {
            Diagnostic::error(format!("the new config of `{id}` is not saved: {why}"))
                .at(entry.place())
        })?;
        // Out of a patch, it would uncover the config beneath.
        if *holder != entry.home {
            value.get_or_insert_with(|| Node::from_value(&Value::Null));
        }
        self.set_fields(holder, vec![("config".into(), value)])
    }

    /// Sets or removes fields of the map at `holder`. It is one edit, because each reads the file again.
    fn set_fields(&mut self, holder: &Address, changes: Vec<(Arc<str>, Option<Node>)>) -> Drafted {
        let document = match self.document(&holder.file) {
            Ok(document) => document,
            // An update that changes nothing needs no file to save to.
            Err(error) => {
                let old =
                    self.files.last_good(&holder.file).and_then(|it| it.list.at(&holder.path));
                let old = diff::by_key(old.and_then(Node::fields).unwrap_or_default());
                let is_same =
                    changes.iter().all(|(key, new)| old.get(&**key).copied() == new.as_ref());
                return if is_same { Ok(()) } else { Err(error) };
            }
        };
        let old = document.list.at(&holder.path).unwrap_or(&document.list);
        let fields = old.fields().ok_or_else(|| old.expected("an entry"))?;
        let mut values: HashMap<_, _> =
            fields.iter().map(|it| (Arc::clone(&it.key), Some(it.value.clone()))).collect();
        let mut keys = Vec::from_iter(fields.iter().map(|it| Arc::clone(&it.key)));
        for (key, value) in changes {
            if values.insert(Arc::clone(&key), value).is_none() {
                keys.push(key);
            }
        }
        let fields = keys.iter().filter_map(|key| Some(diff::field(key, values.remove(key)??)));
        let new = Node::new(Kind::Map(fields.collect()), Place::nowhere());
        if new == *old {
            return Ok(());
        }
        self.edit(&holder.file, &Edit { path: holder.path.clone(), change: Change::Set(new) })
    }

    /// The list that `position` is in, and what the ids in it start with.
    pub(super) fn list_of(&self, position: &Position) -> Drafted<(Address, String)> {
        let Some(id) = &position.parent else {
            return Ok((self.composition.top.clone(), String::new()));
        };
        let parent = self.composition.find(id)?;
        let include = self.composition.ancestry(parent).find(|it| it.is_include());
        let prefix = include.map(|it: &Entry| format!("{}:", it.id)).unwrap_or_default();
        match &parent.included {
            Some(list) => Ok((list.clone(), prefix)),
            None if parent.is_group() => Ok((parent.address_of("config"), prefix)),
            None => {
                Err(Diagnostic::error(format!("`{id}` is not a group, or an include that is on"))
                    .at(parent.place()))
            }
        }
    }

    /// Returns the index that it got.
    pub(super) fn insert(
        &mut self,
        list: &Address,
        index: Option<usize>,
        item: Item,
    ) -> Drafted<usize> {
        let length =
            self.document(&list.file)?.list.at(&list.path).and_then(Node::items).map(<[_]>::len);
        if length.is_none() {
            let empty = Node::from_value(&Value::Array(Vec::new()));
            self.edit(&list.file, &Edit { path: list.path.clone(), change: Change::Set(empty) })?;
        }
        let index = index.unwrap_or(usize::MAX).min(length.unwrap_or(0));
        self.edit(
            &list.file,
            &Edit { path: list.then(Step::Index(index)).path, change: Change::Insert(item) },
        )?;
        Ok(index)
    }

    fn drop_comments(&mut self, entry: &Address, reach: Reach) -> Drafted {
        let change = Change::DropComments(reach);
        self.edit(&entry.file, &Edit { path: entry.path.clone(), change })
    }

    fn edit(&mut self, file: &Arc<Path>, edit: &Edit) -> Drafted {
        let before = self.document(file)?;
        self.check_unshared(file)?;
        let after = edited(&before, edit)?;
        match self.documents.iter_mut().find(|(old, _)| *old.source().path == **file) {
            Some((_, new)) => *new = after,
            None => self.documents.push((before, after)),
        }
        Ok(())
    }

    /// An edit of a file that is included twice would change the entries of both includes.
    fn check_unshared(&self, file: &Path) -> Drafted {
        let Some(edited) = identity(file) else { return Ok(()) };
        let mut includes = self.composition.entries.iter().filter(|entry| {
            entry
                .included
                .as_ref()
                .is_some_and(|list| identity(&list.file).as_ref() == Some(&edited))
        });
        let (Some(first), Some(second)) = (includes.next(), includes.next()) else { return Ok(()) };
        let message = format!(
            "`{}` is included by both `{}` and `{}`, so this edit would change both",
            short_name(file),
            first.id,
            second.id
        );
        Err(Diagnostic::error(message)
            .label(first.place(), "included here")
            .label(second.place(), "and here")
            .help("set the field in the `patches` of one include, or give each its own file"))
    }

    pub(crate) fn document(&self, file: &Path) -> Drafted<Document> {
        let edited =
            self.documents.iter().map(|(_, new)| new).find(|new| new.source().path == file);
        let on_disk =
            || self.files.last_good(file).filter(|_| self.files.seen.get(file) == Some(&true));
        edited.or_else(on_disk).cloned().ok_or_else(|| {
            let message = format!(
                "`{}` is broken or missing on disk, and saving over it would lose that edit",
                file.display()
            );
            Diagnostic::error(message).help("fix the file first")
        })
    }
}

fn fields_of(record: &Value) -> Drafted<Vec<Field>> {
    let fields = Node::from_value(record).fields().map(<[_]>::to_vec);
    fields.ok_or_else(|| Diagnostic::error("expected an object with the fields of an entry"))
}

/// The same for every path to one file, hard links included.
#[cfg(unix)]
fn identity(file: &Path) -> Option<(u64, u64)> {
    use std::os::unix::fs::MetadataExt;
    file.metadata().ok().map(|metadata| (metadata.dev(), metadata.ino()))
}

#[cfg(not(unix))]
fn identity(file: &Path) -> Option<std::path::PathBuf> {
    file.canonicalize().ok()
}
