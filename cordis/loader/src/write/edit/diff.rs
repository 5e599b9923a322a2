//! The changes to a tree of values, in a form that an editor carries out in one pass.

use std::{collections::HashMap, sync::Arc};

use cordis_config::document::{Field, Kind, Node, Place, Step};

use super::Item;

pub(super) enum Diff {
    Set(Node),
    Members(Members),
}

/// Changes to a list or a map. Positions are those before any change, in rising order.
#[derive(Default)]
pub(super) struct Members {
    pub(super) changed: Vec<(usize, Diff)>,
    pub(super) removed: Vec<usize>,
    /// For a list: each goes before the item at that position, or last.
    pub(super) inserted: Vec<(usize, Item)>,
    /// For a map.
    pub(super) added: Vec<Field>,
}

/// Removals have a pass of their own, so that no two changes claim the same text. They come last, so
/// that a collection is never empty on the way.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pass {
    Write,
    Remove,
}

impl Diff {
    /// This pass's share of the smallest change from `old` to `new`.
    pub(super) fn between(old: &Node, new: &Node, pass: Pass) -> Option<Self> {
        let mut members = Members::default();
        let mut pairs = Vec::new();
        match (&old.kind, &new.kind) {
            _ if old == new => return None,
            (Kind::Map(before), Kind::Map(after)) => {
                let mut unmatched = by_key(after);
                for (position, field) in before.iter().enumerate() {
                    match unmatched.remove(&*field.key) {
                        Some(value) => pairs.push((position, &field.value, value)),
                        None => members.removed.push(position),
                    }
                }
                let added = after.iter().filter(|field| unmatched.contains_key(&*field.key));
                members.added.extend(added.cloned());
            }
            (Kind::List(before), Kind::List(after)) => {
                let mut next = 0;
                for (item, origin) in after.iter().zip(origins(before, after)) {
                    let Some(position) = origin else {
                        members.inserted.push((next, item.clone().into()));
                        continue;
                    };
                    members.removed.extend(next..position);
                    pairs.push((position, &before[position], item));
                    next = position + 1;
                }
                members.removed.extend(next..before.len());
            }
            _ => return Some(Self::Set(new.clone())),
        }
        for (position, old, new) in pairs {
            members.changed.extend(Self::between(old, new, pass).map(|diff| (position, diff)));
        }
        if pass == Pass::Write {
            members.removed.clear();
        }
        let Members { changed, removed, inserted, added } = &members;
        let count = changed.len() + removed.len() + inserted.len() + added.len();
        (count > 0).then_some(Self::Members(members))
    }

    /// From a change to what `path` leads to, the change to `root`.
    pub(super) fn under(self, root: &Node, path: &[Step]) -> Option<Self> {
        let Some((step, rest)) = path.split_first() else { return Some(self) };
        let changed = vec![(position(root, step)?, self.under(root.child(step)?, rest)?)];
        Some(Self::Members(Members { changed, ..Members::default() }))
    }

    /// What the data becomes.
    pub(super) fn applied(&self, node: &Node) -> Node {
        let members = match self {
            Self::Set(value) => return value.clone(),
            Self::Members(members) => members,
        };
        let mut values = Vec::from_iter(node.children().cloned().map(Some));
        for (position, diff) in &members.changed {
            values[*position] = values[*position].take().map(|value| diff.applied(&value));
        }
        for position in &members.removed {
            values[*position] = None;
        }
        let kind = if let Some(fields) = node.fields() {
            let kept = fields.iter().zip(values);
            let kept = kept.filter_map(|(it, value)| Some(Field { value: value?, ..it.clone() }));
            Kind::Map(kept.chain(members.added.iter().cloned()).collect())
        } else {
            let mut inserted = members.inserted.iter().peekable();
            let mut items = Vec::new();
            for (position, value) in values.into_iter().chain([None]).enumerate() {
                while let Some((_, item)) = inserted.next_if(|(before, _)| *before == position) {
                    items.push(item.node.clone());
                }
                items.extend(value);
            }
            Kind::List(items.into())
        };
        Node { kind, ..node.clone() }
    }
}

/// For each item of `after`, the position of the item of `before` that it stands for. They rise.
pub(crate) fn origins(before: &[Node], after: &[Node]) -> Vec<Option<usize>> {
    let same = |(a, b): &(&Node, &Node)| a == b;
    let head = before.iter().zip(after).take_while(same).count();
    let ends = before[head..].iter().rev().zip(after[head..].iter().rev());
    let tail = ends.take_while(same).count();
    let old = &before[head..before.len() - tail];
    let new = &after[head..after.len() - tail];

    let mut middle = vec![None; new.len()];
    if let Some(kept) = find_in_order(new, old) {
        middle = kept.into_iter().map(Some).collect();
    } else if let Some(kept) = find_in_order(old, new) {
        for (origin, position) in kept.into_iter().enumerate() {
            middle[position] = Some(origin);
        }
    } else {
        for (position, origin) in middle.iter_mut().enumerate().take(old.len()) {
            *origin = Some(position);
        }
    }
    let middle = middle.into_iter().map(|origin| Some(head + origin?));
    let tail = before.len() - tail..before.len();
    (0..head).map(Some).chain(middle).chain(tail.map(Some)).collect()
}

/// Where each of `some` is in `all`, if they are all there in that order.
fn find_in_order(some: &[Node], all: &[Node]) -> Option<Vec<usize>> {
    let mut rest = all.iter().enumerate();
    some.iter().map(|wanted| Some(rest.find(|(_, item)| *item == wanted)?.0)).collect()
}

pub(super) fn position(node: &Node, step: &Step) -> Option<usize> {
    match step {
        Step::Key(key) => node.fields()?.iter().position(|field| field.key == *key),
        Step::Index(index) => node.items()?.get(*index).map(|_| *index),
    }
}

pub(super) fn member(node: &Node, position: usize) -> Option<&Node> {
    match node.fields() {
        Some(fields) => Some(&fields.get(position)?.value),
        None => node.items()?.get(position),
    }
}

pub(crate) fn by_key(fields: &[Field]) -> HashMap<&str, &Node> {
    fields.iter().map(|field| (&*field.key, &field.value)).collect()
}

/// A field that no file holds yet.
pub(crate) fn field(key: &Arc<str>, value: Node) -> Field {
    Field { key: Arc::clone(key), key_place: Place::nowhere(), value }
}
