//! What the words in a config file stand for, among the items that `check_config!` lists.

use crate::{
    check::{generics::Path, plan::capacity},
    model::{
        key::{Key, hash},
        manifest::{KeyUse, Manifest, Part},
        text::{Text, is_same_text},
    },
};

/// A name in kebab case. It is in two pieces, since a constant cannot join them.
#[derive(Clone, Copy)]
pub struct Name(pub &'static str, pub &'static str);

impl Name {
    /// The name that `#[service]` gives a helper of `service`, such as `printer-broker`.
    pub const fn of_helper(service: &Key, suffix: &'static str) -> Self {
        Self(service.declaration.file_name, suffix)
    }

    const fn is(self, text: &str) -> bool {
        match text.split_at_checked(self.0.len()) {
            Some((start, end)) => is_same_text(start, self.0) && is_same_text(end, self.1),
            None => false,
        }
    }

    const fn len(self) -> usize {
        self.0.len() + self.1.len()
    }

    const fn byte(self, index: usize) -> u8 {
        match index.checked_sub(self.0.len()) {
            Some(index) => self.1.as_bytes()[index],
            None => self.0.as_bytes()[index],
        }
    }
}

/// What the macro knows of an item of its list, beyond its `Part`.
#[derive(Clone, Copy)]
pub struct Listed {
    /// What a file calls it if it is generic.
    pub alias: Name,
    /// For a component, whether its config is `Deserialize`.
    pub is_readable: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Item {
    Component {
        manifest: &'static Manifest,
        path: Path,
        is_readable: bool,
    },
    /// With the path of the component that names it.
    Service(KeyUse, Path),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Component,
    Service,
}

impl Item {
    const fn is_a(self, kind: Kind) -> bool {
        matches!(
            (self, kind),
            (Self::Component { .. }, Kind::Component) | (Self::Service(..), Kind::Service)
        )
    }

    const fn is(self, other: Self) -> bool {
        match (self, other) {
            (Self::Component { manifest: a, .. }, Self::Component { manifest: b, .. }) => {
                a.is_declared_with(b)
            }
            (Self::Service(a, _), Self::Service(b, _)) => a.key.fingerprint == b.key.fingerprint,
            _ => false,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Known {
    name: Name,
    pub(super) item: Item,
    /// Another item has the name too.
    pub(super) is_ambiguous: bool,
}

/// The `N` that the [`Names`] of `list` need.
pub const fn names_capacity(list: &[Part]) -> usize {
    // A component and its services take at most twice its room in a plan, and half stays empty.
    4 * capacity(list)
}

/// The listed components, and every service that they name. Open-addressed.
pub struct Names<const N: usize>([Option<Known>; N]);

impl<const N: usize> Names<N> {
    /// `details` has one for each part of `list`.
    pub const fn new(list: &[Part], details: &[Listed]) -> Self {
        let mut names = Self([None; N]);
        let mut index = 0;
        while index < list.len() {
            let Listed { alias, is_readable } = details[index];
            if let Part::Member { manifest, position, .. } = list[index] {
                let name = if manifest.is_generic() { alias } else { Name(manifest.file_name, "") };
                names.add(
                    name,
                    Kind::Component,
                    Item::Component { manifest, path: Path::TOP.then(position), is_readable },
                );
            } else if let Some(used) = list[index].key()
                && used.key.declaration.generic
            {
                names.add(alias, Kind::Service, Item::Service(used, Path::TOP));
            }
            index += 1;
        }
        names.add_services(list, Path::TOP);
        names
    }

    const fn add_services(&mut self, mut parts: &[Part], path: Path) {
        while let [part, rest @ ..] = parts {
            if let Part::Member { manifest, position, .. } = *part {
                let path = path.then(position);
                let mut position = 0;
                while let Some(key) = manifest.key_at(position) {
                    self.add_service(KeyUse { key, position }, path);
                    position += 1;
                }
                self.add_services(manifest.parts, path);
            } else if let Some(used) = part.key() {
                self.add_service(used, path);
            }
            parts = rest;
        }
    }

    const fn add_service(&mut self, used: KeyUse, path: Path) {
        if !used.key.declaration.generic {
            let name = Name(used.key.declaration.file_name, "");
            self.add(name, Kind::Service, Item::Service(used, path));
        }
    }

    const fn add(&mut self, name: Name, kind: Kind, item: Item) {
        if name.len() == 0 {
            return;
        }
        let buffer = &mut [0; 256];
        let mut joined = Text::new(buffer);
        joined.push(&[name.0, name.1]);
        match &mut self.0[self.slot(joined.as_str(), kind)] {
            Some(known) => known.is_ambiguous |= !known.item.is(item),
            free => *free = Some(Known { name, item, is_ambiguous: false }),
        }
    }

    /// Where `name` is, or would go.
    const fn slot(&self, name: &str, kind: Kind) -> usize {
        let mut slot = (hash(kind as u64, name) % N as u64) as usize;
        while let Some(known) = &self.0[slot]
            && !(known.item.is_a(kind) && known.name.is(name))
        {
            slot = (slot + 1) % N;
        }
        slot
    }

    pub(super) const fn find(&self, name: &str, kind: Kind) -> Option<Known> {
        self.0[self.slot(name, kind)]
    }

    /// The name that `word` is most likely a typo of.
    pub(super) const fn near_miss(&self, word: &str, kind: Kind) -> Option<Name> {
        let mut limit = if word.len() < 3 { 1 } else { word.len() / 3 };
        let mut nearest = None;
        let mut slot = 0;
        while slot < N && word.len() < MAX_SUGGESTED {
            if let Some(Known { name, item, .. }) = self.0[slot]
                && item.is_a(kind)
                && let Some(distance) = distance_within(limit, word.as_bytes(), name)
            {
                nearest = Some(name);
                limit = distance.saturating_sub(1);
            }
            slot += 1;
        }
        nearest
    }
}

/// The longest word that gets a suggestion.
const MAX_SUGGESTED: usize = 64;

/// How many insertions, deletions, replacements and swaps make `word` into `name`, up to `limit`.
const fn distance_within(limit: usize, word: &[u8], name: Name) -> Option<usize> {
    if word.len().abs_diff(name.len()) > limit {
        return None;
    }
    // The row for a start of `name` has its distance to each start of `word`. Three are kept.
    let mut rows = [[0; MAX_SUGGESTED]; 3];
    let mut row = 0;
    while row <= name.len() {
        let mut nearest = usize::MAX;
        let mut column = 0;
        while column <= word.len() {
            let mut cost = row + column;
            if row > 0 && column > 0 {
                let above = &rows[(row - 1) % 3];
                cost = above[column - 1] + (name.byte(row - 1) != word[column - 1]) as usize;
                cost = min(cost, 1 + min(above[column], rows[row % 3][column - 1]));
            }
            if row > 1
                && column > 1
                && name.byte(row - 1) == word[column - 2]
                && name.byte(row - 2) == word[column - 1]
            {
                cost = min(cost, 1 + rows[(row - 2) % 3][column - 2]);
            }
            rows[row % 3][column] = cost;
            nearest = min(nearest, cost);
            column += 1;
        }
        // The compiler's interpreter is slow, and most names are nothing like the word.
        if nearest > limit {
            return None;
        }
        row += 1;
    }
    let distance = rows[name.len() % 3][word.len()];
    if distance <= limit { Some(distance) } else { None }
}

const fn min(a: usize, b: usize) -> usize {
    if a < b { a } else { b }
}
