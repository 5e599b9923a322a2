//! Turns a request about entries into edits of the files that define them.

use std::{collections::HashSet, path::Path, sync::Arc};

use cordis_config::{
    Diagnostic,
    compose::{Composition, Entry},
    document::{Document, Field, Kind, Node, Place, Step},
    files::Files,
    ids,
    records::Address,
};
use serde_json::Value;

use crate::{
    resolve::entry_config::Evaluated,
    write::edit::{Change, Edit, Item, copy_item, difference, edited},
};

/// Where an entry goes. The default is the end of the main file.
#[derive(Debug, Clone, Default)]
pub struct Position {
    parent: Option<String>,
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
        for Field { key, mut value, .. } in fields_of(fields)? {
            let (address, old) =
                (entry.address_of(&key), entry.field(&key).map(|(field, _)| &field.value));
            // Out of a patch, it would uncover the value beneath, and the next edit would go there.
            let is_patched = address != entry.home.key(&key);
            if is_patched && &*key == "disabled" && value.kind == Kind::Null {
                value.kind = Kind::Bool(false);
            }
            let new = Some(&value).filter(|value| value.kind != Kind::Null || is_patched);
            let mut edits = Vec::new();
            difference(&address.path, old, new, &mut edits);
            edits.iter().try_for_each(|edit| self.edit(&address.file, edit))?;
        }
        Ok(())
    }

    pub(crate) fn remove(&mut self, id: &str) -> Drafted {
        let home = &self.composition.find(id)?.home;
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
        let item = copy_item(&self.document(&file)?, &path)
            .ok_or_else(|| Diagnostic::error(format!("`{id}` is not in its file")))?;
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
        self.edit(&file, &Edit { path, change: Change::Remove })
    }

    /// Saves what differs between the config a component was given and the one it set itself. The
    /// rest stays as written: defaults stay out, and expressions stay in.
    pub(crate) fn own_config(
        &mut self,
        id: &str,
        given: (&Evaluated, &Value),
        set: &Value,
    ) -> Drafted {
        let (entry, (made, given)) = (self.composition.find(id)?, given);
        let (address, set) = (entry.address_of("config"), Node::from_value(set));
        let mut edits = Vec::new();
        difference(&address.path, Some(&Node::from_value(given)), Some(&set), &mut edits);
        for Edit { path, change } in edits {
            let document = self.document(&address.file)?;
            let written = |depth: usize| document.list.at(&path[..depth]);
            let refuse = |why: &str| {
                Err(Diagnostic::error(format!("the new config of `{id}` is not saved: {why}"))
                    .at(entry.place()))
            };
            // Where the file has less than the component's type, the gap is filled with only what changed.
            let gap = (address.path.len()..path.len())
                .find(|&depth| written(depth).is_none_or(|it| it.children().next().is_none()));
            let edit = match (gap, change) {
                (Some(depth), _) if written(depth).is_some_and(Node::has_expression) => {
                    return refuse("it changes part of what an expression gives");
                }
                (Some(depth), _) => {
                    let Some(value) =
                        pruned(&set, &path[address.path.len()..], depth - address.path.len())
                    else {
                        continue;
                    };
                    Edit { path: path[..depth].to_vec(), change: Change::Set(value) }
                }
                (None, Change::Remove) if written(path.len()).is_none() => continue,
                (None, change) => Edit { path, change },
            };
            if let Change::Set(value) | Change::Insert(Item { node: value, .. }) = &edit.change {
                let is_secret = |text: &str| {
                    made.secrets.iter().any(|secret| secret.len() >= 4 && text.contains(secret))
                };
                let keys = |node: &Node| {
                    node.fields().unwrap_or_default().iter().any(|field| is_secret(&field.key))
                };
                let in_path = edit
                    .path
                    .iter()
                    .skip(address.path.len())
                    .any(|step| matches!(step, Step::Key(key) if is_secret(key)));
                if in_path
                    || value.any(&mut |node| node.text().is_some_and(is_secret) || keys(node))
                {
                    return refuse("it holds the result of an expression, which may be a secret");
                }
                if value.has_expression() {
                    return refuse("it would be read back as an expression");
                }
            }
            self.edit(&address.file, &edit)?;
        }
        Ok(())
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

    fn edit(&mut self, file: &Arc<Path>, edit: &Edit) -> Drafted {
        let before = self.document(file)?;
        let after = edited(&before, edit)?;
        match self.documents.iter_mut().find(|(old, _)| *old.source().path == **file) {
            Some((_, new)) => *new = after,
            None => self.documents.push((before, after)),
        }
        Ok(())
    }

    pub(super) fn document(&self, file: &Path) -> Drafted<Document> {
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

/// The part of `whole` that is `depth` steps along `path`, less the keys that are off the path.
fn pruned(whole: &Node, path: &[Step], depth: usize) -> Option<Node> {
    let node = whole.at(&path[..depth])?;
    let Some(Step::Key(key)) = path.get(depth) else { return Some(node.clone()) };
    let field = Field {
        key: Arc::clone(key),
        key_place: Place::nowhere(),
        value: pruned(whole, path, depth + 1)?,
    };
    Some(Node::new(Kind::Map([field].into()), Place::nowhere()))
}
