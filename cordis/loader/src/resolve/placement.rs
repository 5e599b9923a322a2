//! What an entry and the groups around it say about services and failures.
//!
//! `inject`, `isolate` and `intercept` restrict an entry, so one that cannot be applied is an error.

use std::{collections::HashMap, sync::Arc};

use cordis::{
    Realm, ServiceKey, Supervision, System,
    dynamic::{AnyMeta, Layout},
    inspect::Key,
};
use cordis_config::{
    Diagnostic,
    compose::Entry,
    document::{Field, Kind, Node, Place},
    expression::Evaluator,
};

use crate::{
    Loader,
    resolve::{catalogue::ServiceInfo, deserialize, plan::Planner, policy, spelling::Spelt},
};

/// Services of the original whose work the runtime does by itself.
const ALWAYS_THERE: [&str; 2] = ["timer", "logger"];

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

    /// Whether it has each restriction of `other`.
    pub(super) fn meets(&self, other: &Self) -> bool {
        let has_realm = |key: &Key| {
            let [ours, theirs] =
                [self, other].map(|it| it.isolate.iter().rfind(|(of, _)| *of == key));
            ours == theirs
        };
        let has_meta = |key: &Key, node: &Node| {
            self.intercept.iter().any(|(of, meta, _)| *of == key && Spelt(meta) == Spelt(node))
        };
        other.requires.iter().all(|key| self.requires.contains(key))
            && other.isolate.iter().all(|(key, _)| has_realm(key))
            && other.intercept.iter().all(|(key, node, _)| has_meta(key, node))
    }

    pub(crate) fn has_layout_of(&self, other: &Self) -> bool {
        let [ours, theirs] =
            [self, other].map(|it| it.intercept.iter().map(|(key, node, _)| (key, Spelt(node))));
        self.isolate == other.isolate && ours.eq(theirs)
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

        for (name, place) in
            entry.get("inject").map(injected_names).transpose()?.unwrap_or_default()
        {
            let service = self
                .catalogue
                .service(name)
                .and_then(|it| it.ok_or_else(|| self.catalogue.no_service(name)));
            match service {
                Err(_) if ALWAYS_THERE.contains(&name) => {}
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
                None => {
                    let error = self.catalogue.no_service(&field.key).at(&field.key_place);
                    if !ALWAYS_THERE.contains(&&*field.key) {
                        // It may be a typo, and the entry would then get what it was to be kept from.
                        return Err(error);
                    }
                    self.report.push(error.into_warning());
                }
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
