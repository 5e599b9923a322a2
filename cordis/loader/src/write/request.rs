//! An edit through the API, and how to take it back once the file has moved on.

use std::sync::Arc;

use cordis_config::{
    Diagnostic,
    compose::{Composition, Entry},
    document::{Field, Kind, Node, Step},
    records::Address,
};
use serde_json::{Map, Value};

use crate::resolve::spelling::Spelt;
use crate::write::{
    draft::{Draft, Position},
    edit::{Item, copy_item},
    hidden,
};

pub(crate) enum Request {
    Create(Value, Position),
    Update(String, Value),
    Move(String, Position),
    Remove(String),
}

/// What takes a [`Request`] back. It leaves alone whatever others have changed since.
#[derive(Clone)]
pub(crate) struct Undo {
    /// The entry's full id now.
    id: String,
    /// The one that it had before the request.
    former_id: String,
    action: Action,
    /// A later request has made some of this one its own.
    has_given_way: bool,
}

#[derive(Clone)]
enum Action {
    Remove,
    /// Each field with its value before the request, and after.
    Restore(Vec<(Arc<str>, Option<Node>, Option<Node>)>),
    /// `from` is the parent that the request gave it.
    MoveBack {
        from: Option<String>,
        to: Position,
    },
    Insert {
        item: Item,
        home: Home,
    },
    Nothing,
}

/// Where an entry was written.
#[derive(Clone)]
struct Home {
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
                Ok((id.clone(), Undo::new(&id, &id, Action::Remove)))
            }
            Self::Update(id, fields) => {
                draft.update(id, fields)?;
                let entry = composition.find(id)?;
                let new_id = match &fields["id"] {
                    Value::String(new) => prefix_of(composition, entry) + new,
                    Value::Number(new) => prefix_of(composition, entry) + &new.to_string(),
                    _ => id.clone(),
                };
                let new = Node::from_value(fields);
                let mut values = Vec::new();
                for Field { key, .. } in new.fields().unwrap_or_default() {
                    let before = entry.get(key);
                    let after = match new.get(key) {
                        Some(config) if &**key == "config" => {
                            Some(hidden::restored(config, before)?)
                        }
                        other => other.cloned(),
                    };
                    values.push((Arc::clone(key), before.cloned(), after));
                }
                let undo = Undo::new(id, &new_id, Action::Restore(values));
                Ok((new_id, undo))
            }
            Self::Move(id, position) => {
                let entry = composition.find(id)?;
                let back = home_of(draft, entry)?.position.unwrap_or_default();
                let local_id = &id[prefix_of(composition, entry).len()..];
                let (_, prefix) = draft.list_of(position)?;
                draft.move_to(id, position)?;
                let action = Action::MoveBack { from: position.parent.clone(), to: back };
                Ok((id.clone(), Undo::new(id, &(prefix + local_id), action)))
            }
            Self::Remove(id) => {
                let entry = composition.find(id)?;
                let home = home_of(draft, entry)?;
                let item = copy_item(&draft.document(&entry.home.file)?, &entry.home.path);
                let item = item.unwrap_or_else(|| entry.written.clone().into());
                draft.remove(id)?;
                Ok((id.clone(), Undo::new(id, id, Action::Insert { item, home })))
            }
        }
    }
}

impl Request {
    /// Refuses a move to a format that cannot spell a value as it is, such as `007` to JSON.
    pub(crate) fn check_spelling(
        &self,
        before: &Composition,
        after: &Composition,
        undo: &Undo,
    ) -> Result<(), Diagnostic> {
        let Self::Move(id, _) = self else { return Ok(()) };
        let (Ok(old), Ok(new)) = (before.find(id), after.find(undo.id())) else { return Ok(()) };
        if Spelt(&old.written) == Spelt(&new.written) || old.written != new.written {
            return Ok(());
        }
        let message =
            format!("`{id}` has a number or a boolean that its new file would spell differently");
        Err(Diagnostic::error(message)
            .at(old.place())
            .help("if it is meant as text, put it in quotes; if not, write it plainly"))
    }
}

impl Undo {
    fn new(former_id: &str, id: &str, action: Action) -> Self {
        Self { id: id.to_owned(), former_id: former_id.to_owned(), action, has_given_way: false }
    }

    pub(crate) fn id(&self) -> &str {
        &self.id
    }

    /// Whether putting back the files as they were would do the same, if nothing else has changed them.
    pub(crate) fn is_whole(&self) -> bool {
        !self.has_given_way
    }

    pub(crate) fn make(&self, draft: &mut Draft<'_>) -> Result<(), Diagnostic> {
        let Self { id, action, .. } = self;
        let composition = draft.composition;
        match (action, composition.find(id).ok()) {
            (Action::Remove, Some(_)) => draft.remove(id),
            (Action::MoveBack { from, to }, Some(entry))
                if parent_of(composition, entry) == from.as_deref() =>
            {
                draft.move_to(id, to)
            }
            (Action::Restore(values), Some(entry)) => {
                let mut fields = Map::new();
                for (key, before, after) in values {
                    let value = reverted(entry.get(key), before.as_ref(), after.as_ref());
                    fields.insert(key.to_string(), serde_json::to_value(value).unwrap_or_default());
                }
                draft.update(id, &fields.into())
            }
            (Action::Insert { item, home }, None) => {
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

    /// Keeps track of its entry, to which the request of `later` may have given another id.
    pub(crate) fn follow(&mut self, later: &Self) {
        if self.id == later.former_id && !matches!(self.action, Action::Insert { .. }) {
            self.id.clone_from(&later.id);
        }
    }

    /// The same once that request has been taken back.
    pub(crate) fn follow_back(&mut self, later: &Self) {
        let restores_id = match &later.action {
            Action::Restore(values) => values.iter().any(|(key, ..)| &**key == "id"),
            action => matches!(action, Action::MoveBack { .. }),
        };
        if restores_id && self.id == later.id {
            self.id.clone_from(&later.former_id);
        }
    }

    /// Whether the two requests set the same thing, to whatever value.
    pub(crate) fn overlaps(&self, later: &Self) -> bool {
        self.id == later.id
            && match (&self.action, &later.action) {
                (Action::Restore(ours), Action::Restore(theirs)) => {
                    ours.iter().any(|(key, ..)| theirs.iter().any(|(other, ..)| other == key))
                }
                (Action::MoveBack { .. }, Action::MoveBack { .. }) => true,
                // Creating or removing an entry sets all of it.
                (_, Action::Remove | Action::Insert { .. }) => true,
                _ => false,
            }
    }

    /// The request of `later` stands, so what it has set stays, even where this one had set the same.
    pub(crate) fn give_way_to(&mut self, later: &Self) {
        if !self.overlaps(later) {
            return;
        }
        self.has_given_way = true;
        match (&mut self.action, &later.action) {
            (Action::Restore(ours), Action::Restore(theirs)) => {
                ours.retain(|(key, ..)| theirs.iter().all(|(other, ..)| other != key));
            }
            (action, _) => *action = Action::Nothing,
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
    let parent = parent_of(draft.composition, entry);
    let position = parent.map(Position::inside).unwrap_or_default().at(index);
    let is_written_there = draft.list_of(&position)?.0 == list;
    Ok(Home { position: is_written_there.then_some(position), list, index })
}

fn parent_of<'a>(composition: &'a Composition, entry: &Entry) -> Option<&'a str> {
    entry.parent.map(|parent| &*composition.entries[parent].id)
}

/// What its full id starts with.
fn prefix_of(composition: &Composition, entry: &Entry) -> String {
    let include = composition.ancestry(entry).skip(1).find(|it| it.is_include());
    include.map(|it| format!("{}:", it.id)).unwrap_or_default()
}
