//! What a form needs: an entry as it is written, and the components that one can name.

use cordis::inspect::Manifest;
use cordis_config::{Diagnostic, Report, compose::Entry};
use schemars::generate::SchemaSettings;
use serde_json::Value;

use super::{Finding, Reveal, Revision, shown::Shown};
use crate::{
    apply::controller::Controller,
    resolve::catalogue::{Catalogue, ComponentInfo},
};

/// A component that a file can name. From [`Loader::available`](crate::Loader::available).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Available {
    /// Its name in a file.
    pub name: String,
    /// What it declares.
    pub manifest: &'static Manifest,
    /// Its doc comment, up to the first example.
    pub description: &'static str,
    /// Whether its config is other than `()`.
    pub takes_config: bool,
    /// The JSON Schema of its config, if that implements `JsonSchema`. It has no references, unless
    /// the type is recursive, and no defaults of secrets.
    pub schema: Option<Value>,
}

impl Available {
    pub(crate) fn all_in(catalogue: &Catalogue) -> Vec<Self> {
        let named = catalogue.components.keys().filter_map(|name| Self::named(name, catalogue));
        named.collect()
    }

    fn named(name: &str, catalogue: &Catalogue) -> Option<Self> {
        let info = catalogue.component(name).ok().filter(|info| info.reader().is_some())?;
        Some(Self {
            name: name.to_owned(),
            manifest: info.manifest,
            description: info.description(),
            takes_config: (info.config_type)() != "()",
            schema: schema_of(info),
        })
    }
}

pub(super) fn schema_of(info: &ComponentInfo) -> Option<Value> {
    let settings = SchemaSettings::draft2020_12().with(|it| it.inline_subschemas = true);
    let mut schema = info.schema()?(&mut settings.into_generator()).to_value();
    drop_secret_defaults(&mut schema);
    Some(schema)
}

/// `Serialize` writes a secret's real value, and so does the default of any struct around one.
/// Returns whether there is a secret in `schema`.
fn drop_secret_defaults(schema: &mut Value) -> bool {
    let mut has_secret = schema["writeOnly"] == true;
    let inner: Vec<_> = match schema {
        Value::Object(fields) => fields.values_mut().collect(),
        Value::Array(items) => items.iter_mut().collect(),
        _ => Vec::new(),
    };
    for inner in inner {
        has_secret |= drop_secret_defaults(inner);
    }
    // In a map of properties, `default` would be the name of one.
    let is_schema = ["type", "anyOf", "oneOf", "allOf"].iter().any(|it| schema.get(it).is_some());
    if let Some(keywords) = schema.as_object_mut().filter(|_| has_secret && is_schema) {
        keywords.remove("default");
    }
    has_secret
}

/// An entry as it is written. From [`Loader::definition`](crate::Loader::definition).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Definition {
    /// Of the files that it was read from.
    pub revision: Revision,
    /// Its file and line, such as `cordis.yml:12`.
    pub place: String,
    /// `None` for a group, an include, or a name that the program does not have.
    pub component: Option<Available>,
    /// Whether it is a group or an include, and so can hold entries.
    pub is_container: bool,
    /// Its config, with stand-ins for what [`Reveal`] hides. Null for a group or an include.
    pub config: Value,
    /// The errors in the loader's report that are about it.
    pub errors: Vec<Finding>,
}

impl Definition {
    pub(crate) fn of(
        controller: &mut Controller,
        id: &str,
        reveal: Reveal,
    ) -> Result<Self, Report> {
        let mut report = Report::default();
        let composition = controller.compose(false, &mut report).ok_or(report)?;
        let entry = composition.find(id)?;
        let shown = shown_config(entry, &controller.catalogue, reveal);
        Ok(Self {
            revision: Revision::of(&controller.sources()),
            place: entry.written.place.to_string(),
            component: Available::named(entry.name(), &controller.catalogue),
            is_container: entry.is_group() || entry.is_include(),
            config: shown.map(|shown| shown.value).unwrap_or_default(),
            errors: errors_about(entry, &controller.report),
        })
    }
}

fn errors_about(entry: &Entry, report: &Report) -> Vec<Finding> {
    let is_container = entry.is_group() || entry.is_include();
    // The config of a group holds other entries, whose errors are their own.
    let fields =
        entry.fields().map(|(field, _)| field).filter(|it| !is_container || &*it.key != "config");
    let places = Vec::from_iter(fields.flat_map(|field| [&field.key_place, &field.value.place]));
    let is_about_it = |error: &&Diagnostic| {
        error.place().is_some_and(|at| {
            places
                .iter()
                .any(|own| own.source.path == at.source.path && own.range.contains(&at.range.start))
        })
    };
    let errors = report.errors().filter(is_about_it);
    errors.map(|error| Finding::in_config(error.clone(), entry.get("config"))).collect()
}

fn shown_config(entry: &Entry, catalogue: &Catalogue, reveal: Reveal) -> Option<Shown> {
    let config = entry.get("config").filter(|_| !entry.is_group() && !entry.is_include())?;
    let schema = catalogue.component(entry.name()).ok().and_then(schema_of);
    Some(Shown::of(config, schema.as_ref(), reveal))
}
