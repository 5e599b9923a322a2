//! The components and services that a file can name.

use std::collections::BTreeMap;

use cordis::{
    Component, ServiceKey, System,
    dynamic::{AnyMeta, Blueprint, Dependencies},
    inspect::{Key, Manifest},
};
use cordis_config::{
    Diagnostic,
    names::{feature_for, normal, normal_component},
};
use once_cell::sync::Lazy;
use schemars::{Schema, SchemaGenerator};
use serde_json::Value;

use crate::resolve::deserialize::{Error, Input};

/// Lets expressions read fields of a service, as `ctx.service.field`.
///
/// Only an entry that injects the service can read them. Its config is then evaluated each time it
/// loads, against the provider of the moment.
///
/// ```
/// use cordis::{loader::{Expose, Value}, prelude::*};
///
/// #[service]
/// struct Server {
///     port: u16,
/// }
///
/// impl Expose for Server {
///     fn field(&self, name: &str) -> Option<Value> {
///         (name == "port").then(|| self.port.into())
///     }
/// }
/// ```
pub trait Expose {
    /// The field's value, or `None` if there is no such field.
    fn field(&self, name: &str) -> Option<Value>;
}

pub(crate) type ReadConfig = fn(Input<'_>) -> Result<Blueprint, Error>;
pub(crate) type WriteConfig = fn(&Blueprint) -> Option<Value>;
pub(crate) type Describe = fn(&mut SchemaGenerator) -> Schema;
pub(crate) type ReadMeta = fn(Input<'_>) -> Result<AnyMeta, Error>;
/// `None` if the service is not there, and `Some(None)` if the field is not.
pub(crate) type ReadField = fn(Dependencies<'_>, &str) -> Option<Option<Value>>;

type ComponentAbilities = (Option<ReadConfig>, Option<WriteConfig>, Option<Describe>);

/// Where an item was registered.
#[derive(Clone, Copy)]
pub struct Origin {
    /// From `module_path!`.
    pub module: &'static str,
    /// For one instance of a generic item, which has no name of its own.
    pub name: Option<&'static str>,
}

/// What the loader can do with a component.
pub struct ComponentInfo {
    pub(crate) manifest: &'static Manifest,
    pub(crate) origin: Origin,
    pub(crate) config_type: fn() -> &'static str,
    abilities: fn() -> ComponentAbilities,
}

inventory::collect!(ComponentInfo);

impl ComponentInfo {
    /// Describes `C`.
    pub const fn of<C: Component>(origin: Origin, abilities: fn() -> ComponentAbilities) -> Self {
        let config_type = std::any::type_name::<C::Config>;
        Self { manifest: C::MANIFEST, origin, config_type, abilities }
    }

    /// Its name in files, before that is made [`normal`].
    pub(crate) fn name(&self) -> &'static str {
        self.origin.name.unwrap_or(self.manifest.name())
    }

    /// Its doc comment up to the first example, which is for those who write Rust.
    pub(crate) fn description(&self) -> &'static str {
        let doc = self.manifest.doc();
        doc.split_once("```").map_or(doc, |(prose, _)| prose).trim_end()
    }

    pub(crate) fn reader(&self) -> Option<ReadConfig> {
        (self.abilities)().0
    }

    /// The same, for a file that names it.
    pub(crate) fn file_reader(&self) -> Result<ReadConfig, Diagnostic> {
        self.reader().ok_or_else(|| {
            let message = format!("`{}` can only be mounted from code", self.manifest.name());
            let config = (self.config_type)();
            Diagnostic::error(message)
                .help(format!("derive `serde::Deserialize` for its config, `{config}`"))
        })
    }

    pub(crate) fn writer(&self) -> Option<WriteConfig> {
        (self.abilities)().1
    }

    pub(crate) fn schema(&self) -> Option<Describe> {
        (self.abilities)().2
    }
}

type ServiceAbilities = (Option<&'static Key>, Option<ReadMeta>, Option<ReadField>);

/// What `#[service]` submits to `inventory`.
pub struct ServiceRegistration(pub Origin, pub fn() -> ServiceAbilities);

inventory::collect!(ServiceRegistration);

/// What a generic component or service submits, only so that an error can say that it is generic.
pub struct Generic {
    /// Which of the two it is.
    pub kind: GenericKind,
    /// Its name in code.
    pub ident: &'static str,
    /// What a file would call it.
    pub name: &'static str,
}

/// See [`Generic`].
#[derive(Clone, Copy, PartialEq)]
#[expect(missing_docs)]
pub enum GenericKind {
    Component,
    Service,
}

inventory::collect!(Generic);

/// The error for a file that names a generic item, if `normal` is the name of one.
fn unnamed_generic(kind: GenericKind, written: &str, normal: &str) -> Option<Diagnostic> {
    let mut generics = inventory::iter::<Generic>();
    let Generic { ident, .. } = generics.find(|it| it.kind == kind && it.name == normal)?;
    let noun = if kind == GenericKind::Component { "component" } else { "service" };
    let error = Diagnostic::error(format!(
        "the {noun} `{written}` is generic, and a file cannot give it arguments"
    ));
    Some(error.help(format!("name it in the code, as in `#[{noun}] type MyName = {ident}<..>;`, and write `my-name` here")))
}

/// What the loader can do with a service.
#[derive(Clone, Copy)]
pub(crate) struct ServiceInfo {
    name: &'static str,
    pub(crate) key: &'static Key,
    pub(crate) meta_reader: Option<ReadMeta>,
    pub(crate) field_reader: Option<ReadField>,
}

impl ServiceInfo {
    /// The runtime's own service, which cannot register itself.
    fn system() -> Self {
        let key = System::KEY;
        Self { name: key.short_name(), key, meta_reader: None, field_reader: None }
    }
}

/// What [`System`] is also called, unless the program has a service of its own with this name.
const SYSTEM_ALIAS: &str = "system";

/// What `#[component]` and `#[service]` submitted from some body of code.
#[derive(Clone, Default)]
pub struct Registered {
    pub(crate) components: Vec<&'static ComponentInfo>,
    pub(crate) services: Vec<&'static ServiceRegistration>,
}

impl Registered {
    /// What is linked into the program, without any library that it opens later.
    pub fn linked() -> &'static Self {
        static LINKED: Lazy<Registered> = Lazy::new(Registered::so_far);
        &LINKED
    }

    pub(crate) fn so_far() -> Self {
        Self { components: inventory::iter().collect(), services: inventory::iter().collect() }
    }
}

/// Everything that the program has, by [`normal`] name.
#[derive(Default)]
pub(crate) struct Catalogue {
    pub(crate) components: BTreeMap<String, Vec<&'static ComponentInfo>>,
    pub(crate) services: BTreeMap<String, Vec<ServiceInfo>>,
    /// Why a component may be missing, in place of the usual help.
    pub(crate) help: Option<String>,
}

impl Catalogue {
    pub(crate) fn linked() -> Self {
        Self::default().with(Registered::linked())
    }

    pub(crate) fn with(mut self, registered: &Registered) -> Self {
        for info in &registered.components {
            self.components.entry(normal(info.name())).or_default().push(info);
        }
        for registration in &registered.services {
            if let (Some(key), meta_reader, field_reader) = registration.1() {
                let name = registration.0.name.unwrap_or(key.short_name());
                let info = ServiceInfo { name, key, meta_reader, field_reader };
                self.services.entry(normal(name)).or_default().push(info);
            }
        }
        self
    }

    pub(crate) fn component(&self, name: &str) -> Result<&'static ComponentInfo, Diagnostic> {
        let feature = feature_for(name);
        let is_built_in = feature.is_some() && self.components.contains_key(name);
        let key = if is_built_in { name.to_owned() } else { normal_component(name) };
        match self.components.get(&key).map(Vec::as_slice) {
            Some([only]) => Ok(only),
            Some(several) => {
                let places = several.iter().map(|it| {
                    format!("{}:{}", it.manifest.location().file(), it.manifest.location().line())
                });
                Err(ambiguous("components", name, places, "component"))
            }
            None if let Some(error) = unnamed_generic(GenericKind::Component, name, &key) => {
                Err(error)
            }
            None if let Some(feature) = feature => {
                Err(Diagnostic::error(format!("this program was built without `{name}`"))
                    .help(format!("enable the feature `{feature}` of `cordis`")))
            }
            None => {
                // For `./plugins/echo.ts` or `@scope/plugin-echo`, it is the last word that may be ours.
                let stem =
                    name.rsplit('/').next().unwrap_or(name).split('.').next().unwrap_or(name);
                let stem = normal(stem.rsplit("plugin-").next().unwrap_or(stem));
                let error = Diagnostic::error(format!("there is no component named `{name}`"));
                let usual = "the `components` command lists those in this program;\n\
                             a crate is left out unless it is named, as in `use the_crate as _;`";
                let help = self.help.as_deref().unwrap_or(usual);
                Err(error.help(help).suggest(&stem, self.components.keys()))
            }
        }
    }

    /// `Ok(None)` if there is none, which is only a warning in some fields.
    pub(crate) fn service(&self, name: &str) -> Result<Option<ServiceInfo>, Diagnostic> {
        if name == System::KEY.short_name() {
            return Ok(Some(ServiceInfo::system()));
        }
        let key = normal(name);
        match self.services.get(&key).map(Vec::as_slice) {
            None if key == SYSTEM_ALIAS => Ok(Some(ServiceInfo::system())),
            None => Ok(None),
            Some([only]) => Ok(Some(*only)),
            Some(several) => Err(ambiguous(
                "services",
                name,
                several.iter().map(|it| format!("`{}`", it.key.qualified_name())),
                "service",
            )),
        }
    }

    /// Each name that [`service`](Self::service) knows.
    pub(crate) fn service_names(&self) -> impl Iterator<Item = &str> {
        let alias = (!self.services.contains_key(SYSTEM_ALIAS)).then_some(SYSTEM_ALIAS);
        self.services.keys().map(String::as_str).chain([System::KEY.short_name()]).chain(alias)
    }

    /// What files call the service, which for an instance of a generic one is not its own name.
    pub(crate) fn name_of(&self, key: &Key) -> &'static str {
        let info = self.services.values().flatten().find(|info| info.key == key);
        info.map_or(key.short_name(), |info| info.name)
    }

    pub(crate) fn no_service(&self, name: &str) -> Diagnostic {
        if let Some(error) = unnamed_generic(GenericKind::Service, name, &normal(name)) {
            return error;
        }
        let error = Diagnostic::error(format!("there is no service named `{name}`"));
        if matches!(name, "required" | "optional") {
            return error.help("a file lists only the services to wait for: `inject: [store]`");
        }
        error.suggest(&normal(name), self.service_names())
    }
}

fn ambiguous(
    what: &str,
    name: &str,
    places: impl Iterator<Item = String>,
    attribute: &str,
) -> Diagnostic {
    let mut places = Vec::from_iter(places);
    places.sort();
    Diagnostic::error(format!(
        "{} {what} are named `{name}`: {}",
        places.len(),
        places.join(" and ")
    ))
    .help(format!("give one another name with `#[{attribute}(name = \"..\")]`"))
}
