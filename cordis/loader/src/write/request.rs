//! An edit through the API, and how to take it back once the file has moved on.

use std::sync::Arc;

use cordis_config::{
    Diagnostic,
    compose::{Composition, Entry},
    document::{Field, Kind, Node, Step},
    records::Address,
};
use serde_json::{Map, Value};

use crate::write::{
    draft::{Draft, Position},
    edit::{Item, copy_item},
};

pub(crate) enum Request {
    Create(Value, Position),
    Update(String, Value),
    Move(String, Position),
    Remove(String),
}

/// What takes a [`Request`] back. It leaves alone whatever others have changed since.
pub(crate) enum Undo {
    Remove(String),
    /// Each field with its value before the request, and after.
    Restore(String, Vec<(Arc<str>, Option<Node>, Option<Node>)>),
    MoveBack(String, Position),
    Insert {
        id: String,
        item: Item,
        home: Home,
    },
}

/// Where an entry was written.
pub(crate) struct Home {
    /// `None` for one that a patch inserts, which only its address can find.
    position: Option<Position>,
    list: Address,
    index: usize,
}

impl Request {
    /// Returns the full id that the entry has afterwards, and the way back.
    pub(crate) fn make(&self, draft: &mut Draft<'_>) -> Result<(String, Undo), Diagnostic> {
        let composition = draft.composition;
        match self {
            Self::Create(entry, position) => {
                let id = draft.create(entry, position)?;
                Ok((id.clone(), Undo::Remove(id)))
            }
            Self::Update(id, fields) => {
                draft.update(id, fields)?;
                let entry = composition.find(id)?;
                let id = match &fields["id"] {
                    Value::String(new) => prefix_of(composition, entry) + new,
                    Value::Number(new) => prefix_of(composition, entry) + &new.to_string(),
                    _ => id.clone(),
                };
                let new = Node::from_value(fields);
                let values =
                    new.fields().unwrap_or_default().iter().map(|Field { key, .. }| {
                        (Arc::clone(key), entry.get(key).cloned(), new.get(key).cloned())
                    });
                Ok((id.clone(), Undo::Restore(id, values.collect())))
            }
            Self::Move(id, position) => {
                let entry = composition.find(id)?;
                let back = home_of(draft, entry)?.position.unwrap_or_default();
                let local_id = &id[prefix_of(composition, entry).len()..];
                let (_, prefix) = draft.list_of(position)?;
                draft.move_to(id, position)?;
                Ok((id.clone(), Undo::MoveBack(prefix + local_id, back)))
            }
            Self::Remove(id) => {
                let entry = composition.find(id)?;
                let home = home_of(draft, entry)?;
                let item = copy_item(&draft.document(&entry.home.file)?, &entry.home.path);
                let item = item.unwrap_or_else(|| entry.written.clone().into());
                draft.remove(id)?;
                Ok((id.clone(), Undo::Insert { id: id.clone(), item, home }))
            }
        }
    }
}

impl Undo {
    pub(crate) fn make(&self, draft: &mut Draft<'_>) -> Result<(), Diagnostic> {
        let find = |id: &str| draft.composition.find(id).ok();
        match self {
            Self::Remove(id) if find(id).is_some() => draft.remove(id),
            Self::MoveBack(id, position) if find(id).is_some() => draft.move_to(id, position),
            Self::Restore(id, values) if let Some(entry) = find(id) => {
                let mut fields = Map::new();
                for (key, before, after) in values {
                    let value = reverted(entry.get(key), before.as_ref(), after.as_ref());
                    fields.insert(key.to_string(), serde_json::to_value(value).unwrap_or_default());
                }
                draft.update(id, &fields.into())
            }
            Self::Insert { id, item, home } if find(id).is_none() => {
                let list = match &home.position {
                    Some(position) => draft.list_of(position)?.0,
                    None => home.list.clone(),
                };
                draft.insert(&list, Some(home.index), item.clone()).map(drop)
            }
            // Someone has done it already.
            _ => Ok(()),
        }
    }
}

/// `current`, without the change from `before` to `after`.
fn reverted(current: Option<&Node>, before: Option<&Node>, after: Option<&Node>) -> Option<Node> {
    if current == after {
        return before.cloned();
    }
    let current = current?;
    let is_map_or_absent = |node: Option<&Node>| node.is_none_or(|it| it.fields().is_some());
    let Some(fields) =
        current.fields().filter(|_| is_map_or_absent(before) && is_map_or_absent(after))
    else {
        return Some(current.clone());
    };
    let earlier = before.and_then(Node::fields).unwrap_or_default();
    let removed = earlier.iter().filter(|old| fields.iter().all(|field| field.key != old.key));
    let fields = fields.iter().chain(removed).filter_map(|field| {
        let step = Step::Key(Arc::clone(&field.key));
        let [current, before, after] = [Some(current), before, after].map(|it| it?.child(&step));
        Some(Field { value: reverted(current, before, after)?, ..field.clone() })
    });
    Some(Node { kind: Kind::Map(fields.collect()), ..current.clone() })
}

fn home_of(draft: &Draft<'_>, entry: &Entry) -> Result<Home, Diagnostic> {
    let mut list = entry.home.clone();
    let Some(Step::Index(index)) = list.path.pop() else {
        return Err(Diagnostic::error(format!("`{}` is not in a list", entry.id)));
    };
    let parent = entry.parent.map(|parent| &*draft.composition.entries[parent].id);
    let position = parent.map(Position::inside).unwrap_or_default().at(index);
    let is_written_there = draft.list_of(&position)?.0 == list;
    Ok(Home { position: is_written_there.then_some(position), list, index })
}

/// What its full id starts with.
fn prefix_of(composition: &Composition, entry: &Entry) -> String {
    let include = composition.ancestry(entry).skip(1).find(|it| it.is_include());
    include.map(|it| format!("{}:", it.id)).unwrap_or_default()
}
