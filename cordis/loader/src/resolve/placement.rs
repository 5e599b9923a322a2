//! What an entry and the groups around it say about services and failures.
//!
//! `inject`, `isolate`, `instance` and `intercept` restrict an entry, so one that cannot be applied is
//! an error.

use std::{collections::HashMap, sync::Arc};

use cordis::{
    Realm, ServiceKey, Supervision, System,
    dynamic::{AnyMeta, Layout},
    inspect::Key,
};
use cordis_config::{
    Diagnostic,
    compose::Entry,
    document::{Field, Kind, Node},
    expression::Evaluator,
    names::ALWAYS_THERE,
    wiring::{self, Rule, Setting},
};

use crate::{
    Loader,
    resolve::{catalogue::ServiceInfo, deserialize, plan::Planner, policy, spelling::Spelt},
};

#[derive(Clone, Default)]
pub(crate) struct Placement {
    pub(crate) requires: Vec<&'static Key>,
    isolate: Vec<(&'static Key, Realm)>,
    instances: Vec<(&'static Key, Arc<str>)>,
    intercept: Vec<(&'static Key, Node, AnyMeta)>,
    /// `intercept: { loader: { await: true } }`
    pub(crate) awaits_the_rest: bool,
    pub(crate) policy: Supervision,
}

impl Placement {
    pub(crate) fn layout(&self) -> Layout {
        let mut layout = Layout::default();
        for (key, realm) in &self.isolate {
            layout = layout.isolate(key, realm.clone());
        }
        for (key, name) in &self.instances {
            layout = layout.instance(key, Arc::clone(name));
        }
        self.intercept.iter().fold(layout, |layout, (.., meta)| layout.intercept(meta.clone()))
    }

    /// Whether it has each restriction of `other`.
    pub(super) fn meets(&self, other: &Self) -> bool {
        let has_realm = |key: &Key| {
            let [ours, theirs] =
                [self, other].map(|it| it.isolate.iter().rfind(|(of, _)| *of == key));
            ours == theirs
        };
        let has_instance = |key: &Key| {
            let [ours, theirs] =
                [self, other].map(|it| it.instances.iter().rfind(|(of, _)| *of == key));
            ours == theirs
        };
        let has_meta = |key: &Key, node: &Node| {
            self.intercept.iter().any(|(of, meta, _)| *of == key && Spelt(meta) == Spelt(node))
        };
        other.requires.iter().all(|key| self.requires.contains(key))
            && other.isolate.iter().all(|(key, _)| has_realm(key))
            && other.instances.iter().all(|(key, _)| has_instance(key))
            && other.intercept.iter().all(|(key, node, _)| has_meta(key, node))
    }

    pub(crate) fn has_layout_of(&self, other: &Self) -> bool {
        let [ours, theirs] =
            [self, other].map(|it| it.intercept.iter().map(|(key, node, _)| (key, Spelt(node))));
        self.isolate == other.isolate && self.instances == other.instances && ours.eq(theirs)
    }
}

impl Planner<'_> {
    pub(super) fn placement(
        &mut self,
        entry: &Entry,
        mut all: Placement,
        realms: &mut HashMap<Arc<str>, Realm>,
    ) -> Result<Placement, Diagnostic> {
        let own_policy = policy::read(|key| entry.get(key), self.globals, self.report);
        all.policy = own_policy.or(all.policy);

        for setting in wiring::settings(entry)? {
            let Some(service) = self.service(&setting)? else { continue };
            match setting.rule {
                Rule::Inject => all.requires.push(service.key),
                Rule::Isolate(value) => {
                    let realm = match wiring::label(value)? {
                        Some(label) => Realm::Shared(Arc::clone(label)),
                        None => self.private_realm(entry, realms),
                    };
                    all.isolate.push((service.key, realm));
                }
                Rule::Instance(value) => {
                    all.instances.push((service.key, Arc::clone(wiring::instance_name(value)?)));
                }
                Rule::Intercept(value) => self.intercept(&mut all, service, &setting, value)?,
            }
        }
        all.requires.sort_by_key(|key| key.short_name());
        all.requires.dedup();
        Ok(all)
    }

    /// `None` for one that is always there.
    fn service(&mut self, setting: &Setting<'_>) -> Result<Option<ServiceInfo>, Diagnostic> {
        let Setting { service: name, place, rule } = setting;
        if let Some(service) = self.catalogue.service(name).map_err(|error| error.at(place))? {
            return Ok(Some(service));
        }
        let error = self.catalogue.no_service(name).at(place);
        if !ALWAYS_THERE.contains(name) {
            // It may be a typo, and the entry would then get what it was to be kept from.
            return Err(error);
        }
        if !matches!(rule, Rule::Inject) {
            self.report.push(error.into_warning());
        }
        Ok(None)
    }

    /// An entry keeps its realm from one plan to the next.
    fn private_realm(&self, entry: &Entry, realms: &mut HashMap<Arc<str>, Realm>) -> Realm {
        let own = || {
            let earlier = self.previous.realms.get(&entry.id).cloned();
            earlier.unwrap_or_else(|| cordis::dynamic::private_realm(self.scope))
        };
        realms.entry(Arc::clone(&entry.id)).or_insert_with(own).clone()
    }

    fn intercept(
        &mut self,
        all: &mut Placement,
        service: ServiceInfo,
        &Setting { service: name, place, .. }: &Setting<'_>,
        value: &Node,
    ) -> Result<(), Diagnostic> {
        let value = Evaluator::new(self.globals, None).resolve(value)?;
        let Some(value) = value.filter(|it| it.kind != Kind::Null) else { return Ok(()) };
        if service.key == Loader::KEY {
            for Field { key, key_place, .. } in value.fields().unwrap_or_default() {
                if &**key != "await" {
                    self.report.push(
                        Diagnostic::warning("the loader's only setting is `await`").at(key_place),
                    );
                }
            }
            all.awaits_the_rest =
                value.get("await").is_some_and(|flag| flag.kind == Kind::Bool(true));
        } else if service.key == System::KEY {
            let message = format!("`{name}` takes no metadata, so this is ignored");
            self.report.push(Diagnostic::warning(message).at(place));
        } else {
            let reader = service.meta_reader.ok_or_else(|| {
                let message =
                    format!("the metadata of `{name}` does not implement `serde::Deserialize`");
                Diagnostic::error(message).at(place)
            })?;
            let meta = deserialize::read(&value, reader, &mut self.report.diagnostics)?;
            all.intercept.push((service.key, value, meta));
        }
        Ok(())
    }
}
