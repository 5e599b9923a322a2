//! From entries to what should be running: components, configs, realms and metadata.

use std::{
    cell::LazyCell,
    collections::{HashMap, HashSet},
    sync::Arc,
};

use cordis::{
    Realm, Scope, ServiceKey, Supervision, System,
    dynamic::{AnyMeta, Layout},
    inspect::Key,
};
use cordis_config::{
    Diagnostic, Report,
    compose::{Composition, Entry},
    document::{Field, Kind, Node, Place},
    expression::{Evaluator, Globals},
};

use crate::{
    Loader,
    resolve::{
        catalogue::{Catalogue, ComponentInfo, ServiceInfo},
        deserialize,
        entry_config::EntryConfig,
        policy,
    },
};

/// Plugins of the original whose work the runtime does by itself, and whether leaving them out is
/// worth a warning.
const BUILT_IN: [(&str, Option<&str>); 2] =
    [("timer", None), ("logger-console", Some("logging is `tracing`, which the host sets up"))];

/// The component that reloads code. Without it in the program, its entries do nothing.
pub(crate) const RELOADER: &str = "hmr";

pub(crate) fn is_reloader(name: &str) -> bool {
    name == RELOADER || name == "cordis:hmr" || plugin_of_the_original(name) == Some(RELOADER)
}

fn plugin_of_the_original(name: &str) -> Option<&str> {
    let scopes = ["@cordisjs/plugin-", "@deepseek-ai/cordis-plugin-"];
    scopes.iter().find_map(|scope| name.strip_prefix(scope))
}

#[derive(Clone, Default)]
pub(crate) struct Plan {
    pub(crate) items: Vec<Item>,
    /// The private realm of each entry that asks for one.
    realms: HashMap<Arc<str>, Realm>,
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
    pub(crate) wanted: Option<Spec>,
    /// An entry that is off may still have a fiber that is unloading.
    policy_while_off: Option<Box<Supervision>>,
}

impl Item {
    pub(crate) fn policy(&self) -> Option<Supervision> {
        let while_on = self.wanted.as_ref().map(|wanted| wanted.placement.policy);
        while_on.or(self.policy_while_off.as_deref().copied())
    }
}

#[derive(Clone)]
pub(crate) struct Spec {
    pub(crate) component: &'static ComponentInfo,
    pub(crate) recipe: Arc<EntryConfig>,
    pub(crate) placement: Placement,
}

/// What an entry and the groups around it say about services and failures.
#[derive(Clone, Default)]
pub(crate) struct Placement {
    pub(crate) requires: Vec<&'static Key>,
    isolate: Vec<(&'static Key, Realm)>,
    intercept: Vec<(&'static Key, Node, AnyMeta)>,
    /// `intercept: { loader: { await: true } }`
    pub(crate) awaits_the_rest: bool,
    pub(crate) policy: Supervision,
}

impl Placement {
    pub(crate) fn layout(&self) -> Layout {
        let isolated = self
            .isolate
            .iter()
            .fold(Layout::default(), |layout, (key, realm)| layout.isolate(key, realm.clone()));
        self.intercept.iter().fold(isolated, |layout, (.., meta)| layout.intercept(meta.clone()))
    }

    pub(crate) fn has_layout_of(&self, other: &Self) -> bool {
        let [ours, theirs] =
            [self, other].map(|it| it.intercept.iter().map(|(key, node, _)| (key, node)));
        self.isolate == other.isolate && ours.eq(theirs)
    }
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
        // For each group and include that is on and has no error.
        let mut around = HashMap::<usize, Placement>::new();
        for (position, entry) in composition.entries.iter().enumerate() {
            let parent = entry.parent.map(|it| &composition.entries[it]);
            let in_same_place = previous.get(position).filter(|old| old.id == entry.id);
            let old = in_same_place.or_else(|| by_id.get(&entry.id).copied());
            let outer = entry
                .parent
                .map_or(Some(Placement::default()), |parent| around.get(&parent).cloned());
            let usable = outer.filter(|_| !entry.is_off && !entry.is_broken);
            let placement = usable.and_then(|outer| {
                let inner = self.placement(entry, outer, &mut plan.realms);
                self.report.ok(inner)
            });
            let wanted = placement
                .clone()
                .and_then(|it| self.wanted(entry, it, old.and_then(|old| old.wanted.as_ref())));
            let is_outdated = !entry.is_off && wanted.is_none();
            // A bad edit leaves the entry as it was, unless it names another component.
            let is_same = |old: &&Item| entry.name().is_empty() || old.name == entry.name();
            let kept =
                old.filter(is_same).filter(|_| is_outdated).and_then(|old| old.wanted.clone());
            let is_hidden = |group: &Entry| group.is_off && !group.is_flagged_group();
            plan.items.push(Item {
                id: Arc::clone(&entry.id),
                name: old.filter(is_same).map_or(entry.name(), |old| &old.name).to_owned(),
                parent: parent.map(|parent| Arc::clone(&parent.id)),
                place: entry.place().clone(),
                is_off: entry.is_off,
                is_listed: !composition.ancestry(entry).skip(1).any(is_hidden),
                is_outdated,
                wanted: wanted.flatten().or(kept),
                policy_while_off: self.policy_while_off(composition, entry),
            });
            around.extend(
                placement
                    .filter(|_| entry.is_group() || entry.is_include())
                    .map(|it| (position, it)),
            );
        }
        self.keep_children_of_broken(composition, &mut plan);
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
    fn keep_children_of_broken(&self, composition: &Composition, plan: &mut Plan) {
        let broken = composition.entries.iter().filter(|entry| entry.is_broken && !entry.is_off);
        let mut keeping: HashSet<_> = broken.map(|entry| &entry.id).collect();
        if !keeping.is_empty() {
            let present: HashSet<_> = composition.entries.iter().map(|entry| &entry.id).collect();
            for old in self.previous.items.iter().filter(|old| !present.contains(&old.id)) {
                if old.parent.as_ref().is_some_and(|parent| keeping.contains(parent)) {
                    keeping.insert(&old.id);
                    plan.items.push(Item { is_outdated: true, ..old.clone() });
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
    fn wanted(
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
                && old.recipe.node == node
                && old.placement.requires == placement.requires
        };
        let recipe = match old.filter(is_unchanged) {
            Some(old) => {
                self.report.diagnostics.extend_from_slice(&old.recipe.warnings);
                Arc::clone(&old.recipe)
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
        Some(Some(Spec { component, recipe, placement }))
    }

    fn is_built_in(&mut self, entry: &Entry) -> bool {
        if is_reloader(entry.name()) {
            return !self.catalogue.components.contains_key(RELOADER);
        }
        let plugin = plugin_of_the_original(entry.name());
        let Some((_, warning)) = BUILT_IN.iter().find(|(name, _)| plugin == Some(name)) else {
            return false;
        };
        self.report.diagnostics.extend(warning.map(|why| {
            Diagnostic::warning(format!("this entry does nothing: {why}")).at(entry.place())
        }));
        true
    }

    fn placement(
        &mut self,
        entry: &Entry,
        mut all: Placement,
        realms: &mut HashMap<Arc<str>, Realm>,
    ) -> Result<Placement, Diagnostic> {
        let own_policy = policy::read(|key| entry.get(key), self.globals, self.report);
        all.policy = own_policy.or(all.policy);

        for (name, place) in
            entry.get("inject").map(injected_names).transpose()?.unwrap_or_default()
        {
            let service = self
                .catalogue
                .service(name)
                .and_then(|it| it.ok_or_else(|| self.catalogue.no_service(name)));
            match service {
                // Timers and logging are always there.
                Err(_) if matches!(name, "timer" | "logger") => {}
                service => all.requires.push(service.map_err(|error| error.at(place))?.key),
            }
        }
        all.requires.sort_by_key(|key| key.short_name());
        all.requires.dedup();

        for (service, Field { value, .. }) in self.by_service(entry, "isolate")? {
            let realm = match &value.kind {
                Kind::Text(label) => Realm::Shared(Arc::clone(label)),
                Kind::Bool(true) => {
                    let own = || {
                        self.previous
                            .realms
                            .get(&entry.id)
                            .cloned()
                            .unwrap_or_else(|| cordis::dynamic::private_realm(self.scope))
                    };
                    realms.entry(Arc::clone(&entry.id)).or_insert_with(own).clone()
                }
                _ => {
                    return Err(value
                        .expected("`true` or a label")
                        .help("to use the realm around it, remove this key"));
                }
            };
            all.isolate.push((service.key, realm));
        }

        for (service, Field { key, key_place, value }) in self.by_service(entry, "intercept")? {
            let Some(value) = Evaluator::new(self.globals, None)
                .resolve(value)?
                .filter(|it| it.kind != Kind::Null)
            else {
                continue;
            };
            if service.key == Loader::KEY {
                for Field { key, key_place, .. } in value.fields().unwrap_or_default() {
                    if &**key != "await" {
                        self.report.push(
                            Diagnostic::warning("the loader's only setting is `await`")
                                .at(key_place),
                        );
                    }
                }
                all.awaits_the_rest =
                    value.get("await").is_some_and(|flag| flag.kind == Kind::Bool(true));
                continue;
            }
            if service.key == System::KEY {
                let message = format!("`{key}` takes no metadata, so this is ignored");
                self.report.push(Diagnostic::warning(message).at(key_place));
                continue;
            }
            let unreadable = || {
                Diagnostic::error(format!(
                    "the metadata of `{key}` does not implement `serde::Deserialize`"
                ))
                .at(key_place)
            };
            let meta = deserialize::read(
                &value,
                service.meta_reader.ok_or_else(unreadable)?,
                &mut self.report.diagnostics,
            )?;
            all.intercept.push((service.key, value, meta));
        }
        Ok(all)
    }

    /// A service that this program lacks cannot be affected, so naming one is only a warning.
    fn by_service<'e>(
        &mut self,
        entry: &'e Entry,
        key: &str,
    ) -> Result<Vec<(ServiceInfo, &'e Field)>, Diagnostic> {
        let fields = entry
            .get(key)
            .map(|map| map.fields().ok_or_else(|| map.expected("a map from names of services")));
        let mut known = Vec::new();
        for field in fields.transpose()?.unwrap_or_default() {
            match self.catalogue.service(&field.key).map_err(|error| error.at(&field.key_place))? {
                Some(service) => known.push((service, field)),
                None => self.report.push(
                    self.catalogue.no_service(&field.key).at(&field.key_place).into_warning(),
                ),
            }
        }
        Ok(known)
    }
}

fn injected_names(inject: &Node) -> Result<Vec<(&str, &Place)>, Diagnostic> {
    match &inject.kind {
        Kind::List(items) => items
            .iter()
            .map(|it| {
                Ok((it.text().ok_or_else(|| it.expected("the name of a service"))?, &it.place))
            })
            .collect(),
        Kind::Map(fields) => {
            Ok(fields.iter().map(|field| (&*field.key, &field.key_place)).collect())
        }
        _ => Err(inject.expected("a list of services").help("write it as `inject: [store]`")),
    }
}
