//! From entries to what should be running: components, configs, realms and metadata.

use std::{
    cell::LazyCell,
    collections::{HashMap, HashSet},
    sync::Arc,
};

use cordis::{Realm, Scope, Supervision};
use cordis_config::{
    Diagnostic, Report,
    compose::{Composition, Entry},
    document::{Kind, Node, Place},
    expression::Globals,
    names::{self, RELOADER, is_reloader},
};

use crate::resolve::{
    catalogue::{Catalogue, ComponentInfo},
    entry_config::EntryConfig,
    placement::Placement,
    policy,
    spelling::Spelt,
};

#[derive(Clone, Default)]
pub(crate) struct Plan {
    pub(crate) items: Vec<Item>,
    /// The private realm of each entry that asks for one.
    pub(super) realms: HashMap<Arc<str>, Realm>,
}

#[derive(Clone)]
pub(crate) struct Item {
    pub(crate) id: Arc<str>,
    pub(crate) name: String,
    pub(crate) parent: Option<Arc<str>>,
    pub(crate) place: Place,
    pub(crate) is_off: bool,
    pub(crate) is_listed: bool,
    /// Its record has an error, and this is from the last one that had none.
    pub(crate) is_outdated: bool,
    pub(crate) spec: Option<Spec>,
    /// An entry that is off may still have a fiber that is unloading.
    policy_while_off: Option<Box<Supervision>>,
}

impl Item {
    pub(crate) fn policy(&self) -> Option<Supervision> {
        let while_on = self.spec.as_ref().map(|spec| spec.placement.policy);
        while_on.or(self.policy_while_off.as_deref().copied())
    }

    /// What it may go on running after a bad edit: nothing, unless that meets the new restrictions.
    fn spec_within(&self, new: Option<&Placement>) -> Option<Spec> {
        self.spec.clone().filter(|old| new.is_some_and(|new| old.placement.meets(new)))
    }
}

/// What an entry is to run.
#[derive(Clone)]
pub(crate) struct Spec {
    pub(crate) component: &'static ComponentInfo,
    pub(crate) config: Arc<EntryConfig>,
    pub(crate) placement: Placement,
}

pub(crate) struct Planner<'a> {
    pub(crate) catalogue: &'a Catalogue,
    pub(crate) globals: &'a Arc<Globals>,
    pub(crate) scope: &'a Scope,
    pub(crate) previous: &'a Plan,
    pub(crate) report: &'a mut Report,
}

impl Planner<'_> {
    pub(crate) fn plan(&mut self, composition: &Composition) -> Plan {
        let previous = &self.previous.items;
        let by_id = LazyCell::new(|| {
            HashMap::<_, _>::from_iter(previous.iter().map(|item| (&item.id, item)))
        });
        let mut plan =
            Plan { items: Vec::with_capacity(composition.entries.len()), ..Plan::default() };
        // For each group and include that is on, and whose restrictions can be applied.
        let mut around = HashMap::<usize, Placement>::new();
        for (position, entry) in composition.entries.iter().enumerate() {
            let parent = entry.parent.map(|it| &composition.entries[it]);
            let in_same_place = previous.get(position).filter(|old| old.id == entry.id);
            let old = in_same_place.or_else(|| by_id.get(&entry.id).copied());
            let outer = entry
                .parent
                .map_or(Some(Placement::default()), |parent| around.get(&parent).cloned());
            // A broken entry has been reported. Its placement matters only to what it may keep.
            let usable = outer.filter(|_| !entry.is_off && (!entry.is_broken || old.is_some()));
            let placement = usable.and_then(|outer| {
                let inner = self.placement(entry, outer, &mut plan.realms);
                self.report.ok(inner)
            });
            let old_spec = old.and_then(|old| old.spec.as_ref());
            let sound = placement.clone().filter(|_| !entry.is_broken);
            let spec = sound.and_then(|placement| self.spec(entry, placement, old_spec));
            let is_outdated = !entry.is_off && spec.is_none();
            // A bad edit leaves the entry as it was, unless it names another component.
            let is_same = |old: &&Item| entry.name().is_empty() || old.name == entry.name();
            let kept = old
                .filter(is_same)
                .filter(|_| is_outdated)
                .and_then(|old| old.spec_within(placement.as_ref()));
            let is_hidden = |group: &Entry| group.is_off && !group.is_flagged_group();
            plan.items.push(Item {
                id: Arc::clone(&entry.id),
                name: old.filter(is_same).map_or(entry.name(), |old| &old.name).to_owned(),
                parent: parent.map(|parent| Arc::clone(&parent.id)),
                place: entry.place().clone(),
                is_off: entry.is_off,
                is_listed: !composition.ancestry(entry).skip(1).any(is_hidden),
                is_outdated,
                spec: spec.flatten().or(kept),
                policy_while_off: self.policy_while_off(composition, entry),
            });
            if let Some(placement) =
                placement.filter(|_| entry.is_group() || entry.is_include() || entry.is_broken)
            {
                around.insert(position, placement);
            }
        }
        self.keep_children_of_broken(composition, &around, &mut plan);
        plan
    }

    /// Like its other fields, the policy of an entry that is off gets no warnings.
    fn policy_while_off(
        &self,
        composition: &Composition,
        entry: &Entry,
    ) -> Option<Box<Supervision>> {
        let read =
            |it: &Entry| policy::read(|key| it.get(key), self.globals, &mut Report::default());
        if !entry.is_off {
            return None;
        }
        composition.ancestry(entry).map(read).reduce(Supervision::or).map(Box::new)
    }

    /// The children of a broken group or include were not read, so they stay as they were.
    fn keep_children_of_broken(
        &self,
        composition: &Composition,
        around: &HashMap<usize, Placement>,
        plan: &mut Plan,
    ) {
        let entries = composition.entries.iter().enumerate();
        let broken = entries.filter(|(_, entry)| entry.is_broken && !entry.is_off);
        let mut keeping: HashMap<_, _> =
            broken.map(|(position, entry)| (&entry.id, around.get(&position))).collect();
        if !keeping.is_empty() {
            let present: HashSet<_> = composition.entries.iter().map(|entry| &entry.id).collect();
            for old in self.previous.items.iter().filter(|old| !present.contains(&old.id)) {
                if let Some(&placement) = old.parent.as_ref().and_then(|parent| keeping.get(parent))
                {
                    keeping.insert(&old.id, placement);
                    let spec = old.spec_within(placement);
                    plan.items.push(Item { is_outdated: true, spec, ..old.clone() });
                }
            }
        }
        for item in plan.items.iter().filter(|item| item.is_outdated) {
            if let Some(realm) = self.previous.realms.get(&item.id) {
                plan.realms.entry(Arc::clone(&item.id)).or_insert(realm.clone());
            }
        }
    }

    /// `None` after an error, and `Some(None)` for an entry that runs nothing itself.
    fn spec(
        &mut self,
        entry: &Entry,
        placement: Placement,
        old: Option<&Spec>,
    ) -> Option<Option<Spec>> {
        if entry.is_group() || entry.is_include() || self.is_built_in(entry) {
            return Some(None);
        }
        let name = if is_reloader(entry.name()) { RELOADER } else { entry.name() };
        let component =
            self.report.ok(self.catalogue.component(name).map_err(|it| it.at(entry.place())))?;
        let absent = || Node::new(Kind::Null, entry.place().clone());
        let node = entry.get("config").cloned().unwrap_or_else(absent);
        // Unchanged expressions are not evaluated again.
        let is_unchanged = |old: &&Spec| {
            std::ptr::eq(old.component, component)
                && Spelt(&old.config.node) == Spelt(&node)
                && old.placement.requires == placement.requires
        };
        let config = match old.filter(is_unchanged) {
            Some(old) => {
                self.report.diagnostics.extend_from_slice(&old.config.warnings);
                Arc::clone(&old.config)
            }
            None => Arc::new(EntryConfig::new(
                component,
                node,
                &placement.requires,
                self.catalogue,
                self.globals,
                self.report,
            )?),
        };
        Some(Some(Spec { component, config, placement }))
    }

    fn is_built_in(&mut self, entry: &Entry) -> bool {
        if is_reloader(entry.name()) {
            return !self.catalogue.components.contains_key(RELOADER);
        }
        let Some(unneeded) = names::unneeded(entry.name()) else { return false };
        self.report.diagnostics.extend(unneeded.reason.map(|why| {
            Diagnostic::warning(format!("this entry does nothing: {why}")).at(entry.place())
        }));
        true
    }
}
