//! Finds out which of serde's and our traits a user's types implement, without requiring any.
//!
//! Each inherent method below exists only if its bound holds, and hides the one of [`Absent`].
//! That choice ignores lifetimes, so `DeserializeOwned` would make a `&'static str` a compile error.

use std::marker::PhantomData;

use cordis::{
    Component, ServiceKey,
    dynamic::{AnyMeta, Blueprint},
    inspect::Key,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    Expose,
    resolve::catalogue::{Describe, ReadConfig, ReadField, ReadMeta, WriteConfig},
};

/// The calling module, with a name or without.
#[doc(hidden)]
#[macro_export]
macro_rules! __origin {
    () => {
        $crate::__private::Origin {
            module: ::core::module_path!(),
            name: ::core::option::Option::None,
        }
    };
    ($name:literal) => {
        $crate::__private::Origin {
            name: ::core::option::Option::Some($name),
            ..$crate::__origin!()
        }
    };
}

/// Registers a component with the loader.
#[doc(hidden)]
#[macro_export]
macro_rules! __describe_component {
    ($component:ty $(, $name:literal)?) => {
        $crate::__private::submit!($crate::__private::ComponentInfo::of::<$component>(
            $crate::__origin!($($name)?),
            || {
                use $crate::__private::Absent as _;
                type __Probe = $crate::__private::ComponentProbe<$component>;
                (__Probe::read(), __Probe::write(), __Probe::describe())
            }
        ));
    };
}

/// Registers a service with the loader.
#[doc(hidden)]
#[macro_export]
macro_rules! __describe_service {
    ($service:ty $(, $name:literal)?) => {
        $crate::__private::submit!($crate::__private::ServiceRegistration($crate::__origin!($($name)?), || {
            use $crate::__private::Absent as _;
            enum __Name {}
            impl $crate::__private::Names for __Name {
                type Service = $service;
            }
            type __Probe = $crate::__private::ServiceProbe<__Name>;
            (__Probe::key(), __Probe::read(), __Probe::expose())
        }));
    };
}

/// Registers the name of a generic component or service with the loader.
#[doc(hidden)]
#[macro_export]
macro_rules! __describe_generic {
    ($kind:ident, $ident:literal, $name:literal) => {
        $crate::__private::submit!($crate::__private::Generic {
            kind: $crate::__private::GenericKind::$kind,
            ident: $ident,
            name: $name,
        });
    };
}

/// What a probe answers when the type lacks the trait.
#[expect(missing_docs)]
pub trait Absent {
    const IS_READABLE: bool = false;

    fn key<T>() -> Option<T> {
        None
    }

    fn read<T>() -> Option<T> {
        None
    }

    fn write<T>() -> Option<T> {
        None
    }

    fn describe<T>() -> Option<T> {
        None
    }

    fn expose<T>() -> Option<T> {
        None
    }
}

/// Asks about a component's config.
pub struct ComponentProbe<C>(PhantomData<C>);

impl<C> Absent for ComponentProbe<C> {}

impl<C: Component<Config: Deserialize<'static>>> ComponentProbe<C> {
    /// Whether a file can give its config.
    pub const IS_READABLE: bool = true;

    /// From a file to the config.
    pub fn read() -> Option<ReadConfig> {
        Some(|input| Deserialize::deserialize(input).map(Blueprint::new::<C>))
    }
}

impl<C: Component<Config: Serialize>> ComponentProbe<C> {
    /// From the config to a file.
    pub fn write() -> Option<WriteConfig> {
        Some(|blueprint| serde_json::to_value(blueprint.config::<C>()?).ok())
    }
}

impl<C: Component<Config: JsonSchema>> ComponentProbe<C> {
    /// The config's schema.
    pub fn describe() -> Option<Describe> {
        Some(schemars::SchemaGenerator::subschema_for::<C::Config>)
    }
}

/// Stands for a service, so that one that does not compile is not reported again at each probe.
pub trait Names {
    /// The service.
    type Service: ?Sized;
}

/// Asks about a service.
pub struct ServiceProbe<N>(PhantomData<N>);

impl<N> Absent for ServiceProbe<N> {}

impl<N: Names<Service: ServiceKey>> ServiceProbe<N> {
    /// Its key.
    pub fn key() -> Option<&'static Key> {
        Some(N::Service::KEY)
    }
}

impl<N: Names<Service: ServiceKey<Meta: Deserialize<'static>>>> ServiceProbe<N> {
    /// From a file to the metadata.
    pub fn read() -> Option<ReadMeta> {
        Some(|input| Deserialize::deserialize(input).map(AnyMeta::new::<N::Service>))
    }
}

impl<N: Names<Service: ServiceKey + Expose>> ServiceProbe<N> {
    /// Its fields for expressions.
    pub fn expose() -> Option<ReadField> {
        Some(|dependencies, name| dependencies.get::<N::Service>().map(|it| it.field(name)))
    }
}
