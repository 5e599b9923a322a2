//! From the entries that the loader would act on, to all that would start, restart or stop.

use std::collections::BTreeMap;

use cordis::inspect::Manifest;
use cordis_loader::preview::Consequence;
use serde::Serialize;

use crate::{
    model::{Index, Model, Status, entry_key},
    state::Console,
    views::Partial,
};

const MOST_NAMES: usize = 50;

#[derive(Serialize)]
pub(super) struct Impact {
    stops: Partial<String>,
    /// One that takes a new config in place does not, and then neither do its dependents.
    restarts: Partial<String>,
    starts: Partial<String>,
    /// They lack a service that one of those provides, though perhaps in another realm.
    may_start: Partial<String>,
    /// Whether the console itself is among those that stop or restart.
    affects_console: bool,
}

/// The worse is greater.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fate {
    MayStart,
    Restarts,
    Stops,
}

pub(super) struct Spread<'a> {
    model: &'a Model,
    fates: BTreeMap<Index, Fate>,
    starts: Vec<String>,
}

impl<'a> Spread<'a> {
    pub(super) fn new(model: &'a Model) -> Self {
        Self { model, fates: BTreeMap::new(), starts: Vec::new() }
    }

    pub(super) fn restart(&mut self, index: Index) {
        self.spread(index, Fate::Restarts);
    }

    /// `added` is the component of an entry that is not in the model yet.
    pub(super) fn follow(
        &mut self,
        id: String,
        consequence: Consequence,
        added: Option<&Manifest>,
    ) {
        let index = self.model.index(&entry_key(&id));
        match (consequence, index) {
            (Consequence::Starts, _) => {
                // One that has a fiber has only been given a provider, and offers nothing new.
                let node = index.map(|index| &self.model.nodes[index]);
                if node.is_none_or(|node| node.fiber.is_none()) {
                    self.offer(node.and_then(|node| node.manifest).or(added));
                }
                self.starts.push(id);
            }
            (Consequence::Restarts, Some(index)) => self.spread(index, Fate::Restarts),
            (Consequence::Stops, Some(index)) => self.spread(index, Fate::Stops),
            (_, None) => {}
        }
    }

    /// A new provider lets those start that require it, and restarts those that had done without.
    fn offer(&mut self, provider: Option<&Manifest>) {
        let model = self.model;
        for provision in provider.into_iter().flat_map(Manifest::provides) {
            for fiber in &model.snapshot.fibers {
                let mut unmet = fiber.injects.iter().filter(|edge| edge.provider.is_none());
                let is_wanted = unmet.any(|edge| edge.injection.key() == provision.key());
                let Some(index) = model.of_fiber(fiber.id).filter(|_| is_wanted) else { continue };
                if self.is_running(index) {
                    self.spread(index, Fate::Restarts);
                } else {
                    self.fates.entry(index).or_insert(Fate::MayStart);
                }
            }
        }
    }

    fn spread(&mut self, first: Index, fate: Fate) {
        let mut work = vec![(first, fate)];
        while let Some((index, fate)) = work.pop() {
            if self.fates.get(&index).is_some_and(|known| *known >= fate) {
                continue;
            }
            self.fates.insert(index, fate);
            if !self.is_running(index) {
                continue;
            }
            let node = &self.model.nodes[index];
            let children = node.children.iter().map(|child| (*child, fate));
            let dependents = node.dependents.iter().map(|&(dependent, is_optional)| {
                (dependent, if is_optional { Fate::Restarts } else { fate })
            });
            work.extend(children.chain(dependents).filter(|(other, _)| self.is_running(*other)));
        }
    }

    fn is_running(&self, index: Index) -> bool {
        matches!(self.model.nodes[index].status, Status::Active | Status::Loading)
    }

    pub(super) fn finish(self, console: &Console) -> Impact {
        let with = |wanted| {
            let found = self.fates.iter().filter(move |(_, fate)| **fate == wanted);
            Partial::of(found, MOST_NAMES, |(index, _)| self.model.nodes[*index].title.clone())
        };
        let own = self.model.of_fiber(console.own_fiber);
        let mut own_parts = own.into_iter().flat_map(|own| self.model.nodes[own].children.iter());
        Impact {
            stops: with(Fate::Stops),
            restarts: with(Fate::Restarts),
            may_start: with(Fate::MayStart),
            affects_console: own_parts.any(|part| self.fates.contains_key(part)),
            starts: Partial::of(&self.starts, MOST_NAMES, String::clone),
        }
    }
}
