//! An entry's config: as written, and as the component gets it.

use std::sync::{Arc, Mutex, PoisonError};

use cordis::{
    dynamic::{Blueprint, Dependencies},
    inspect::Key,
};
use cordis_config::{
    Diagnostic, Report,
    document::{Kind, Node},
    expression::{Evaluator, Globals, Services, services_read},
};

use super::deserialize::read;
use crate::resolve::catalogue::{Catalogue, ComponentInfo, ReadConfig, ReadField};

pub(crate) struct EntryConfig {
    pub(crate) node: Node,
    pub(crate) blueprint: Blueprint,
    pub(crate) warnings: Vec<Diagnostic>,
    latest: Arc<Mutex<Option<Evaluated>>>,
}

/// A config that the component was given.
#[derive(Clone)]
pub(crate) struct Evaluated {
    pub(crate) blueprint: Blueprint,
    pub(crate) secrets: Vec<String>,
}

impl EntryConfig {
    /// `requires` is what the entry injects beyond its component's own dependencies.
    pub(crate) fn new(
        component: &'static ComponentInfo,
        node: Node,
        requires: &[&'static Key],
        catalogue: &Catalogue,
        globals: &Arc<Globals>,
        report: &mut Report,
    ) -> Option<Self> {
        let reader = report.ok(component.file_reader().map_err(|error| error.at(&node.place)))?;
        let unnamed = component.manifest.injects().iter().filter(|it| it.instance().is_none());
        let injected = Vec::from_iter(unnamed.map(|it| it.key()).chain(requires.iter().copied()));
        let services = services_read(&node, globals).and_then(|read| {
            read.into_iter()
                .map(|(name, at)| {
                    Ok((
                        field_reader(&name, &injected, catalogue).map_err(|it| it.at(&at.place))?,
                        name,
                    ))
                })
                .collect()
        });
        let services: Vec<(ReadField, String)> = report.ok(services)?;

        let (mut warnings, latest) = (Vec::new(), Arc::new(Mutex::new(None)));
        let blueprint = if services.is_empty() {
            let made = make(&node, reader, globals, None, &mut warnings);
            report.diagnostics.extend_from_slice(&warnings);
            remember(&latest, report.ok(made)?)
        } else {
            let (node, globals, latest) = (node.clone(), Arc::clone(globals), Arc::clone(&latest));
            Blueprint::deferred(component.manifest, move |dependencies| {
                let field = |service: &str, field: &str| {
                    read_field(&services, dependencies, service, field)
                };
                let mut warnings = Vec::new();
                let made = make(&node, reader, &globals, Some(&field), &mut warnings);
                warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
                Ok(remember(&latest, made?))
            })
        };
        Some(Self { node, blueprint, warnings, latest })
    }

    /// Whether it reads `ctx`, and so is made anew at each load.
    pub(crate) fn is_deferred(&self) -> bool {
        self.latest().is_none_or(|made| !made.blueprint.is(&self.blueprint))
    }

    /// `None` if it waits for a service and has not loaded yet.
    pub(crate) fn latest(&self) -> Option<Evaluated> {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

fn remember(latest: &Mutex<Option<Evaluated>>, made: Evaluated) -> Blueprint {
    latest.lock().unwrap_or_else(PoisonError::into_inner).insert(made).blueprint.clone()
}

fn make(
    node: &Node,
    reader: ReadConfig,
    globals: &Globals,
    services: Option<Services<'_>>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Evaluated, Diagnostic> {
    let mut evaluator = Evaluator::new(globals, services);
    let value =
        evaluator.resolve(node)?.unwrap_or_else(|| Node::new(Kind::Null, node.place.clone()));
    Ok(Evaluated { blueprint: read(&value, reader, warnings)?, secrets: evaluator.secrets })
}

fn field_reader(
    name: &str,
    injected: &[&Key],
    catalogue: &Catalogue,
) -> Result<ReadField, Diagnostic> {
    let service = catalogue.service(name)?.ok_or_else(|| catalogue.no_service(name))?;
    if !injected.contains(&service.key) {
        let error =
            Diagnostic::error(format!("this entry reads `ctx.{name}` without injecting it"));
        return Err(error.help(format!("add `inject: [{name}]` to the entry")));
    }
    service.field_reader.ok_or_else(|| {
        Diagnostic::error(format!("`{name}` exposes no fields"))
            .help(format!("implement `cordis::loader::Expose` for `{}`", service.key))
    })
}

fn read_field(
    services: &[(ReadField, String)],
    dependencies: Dependencies<'_>,
    service: &str,
    field: &str,
) -> Result<Option<serde_json::Value>, Diagnostic> {
    let read = services
        .iter()
        .find(|(_, name)| name == service)
        .and_then(|(read, _)| read(dependencies, field));
    let unexposed = || Diagnostic::error(format!("`{service}` exposes no field `{field}`"));
    read.map(|value| value.ok_or_else(unexposed)).transpose()
}
