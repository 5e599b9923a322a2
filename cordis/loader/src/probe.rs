//! Finds out which of serde's and our traits a user's types implement, without requiring any.
//!
//! Each inherent method below exists only if its bound holds, and hides the one of [`Absent`].
//! That choice ignores lifetimes, so `DeserializeOwned` would make a `&'static str` a compile error.

use std::marker::PhantomData;

use cordis::{
    Component, ServiceKey,
    dynamic::{AnyMeta, Blueprint},
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    Expose,
    catalogue::{Describe, ReadConfig, ReadField, ReadMeta, WriteConfig},
};

/// Registers a component with the loader.
#[doc(hidden)]
#[macro_export]
macro_rules! __describe_component {
    ($component:ty) => {
        $crate::__private::inventory::submit!($crate::__private::ComponentInfo::of::<$component>(
            || {
                #[allow(unused_imports)]
                use $crate::__private::Absent as _;
                type Probe = $crate::__private::ComponentProbe<$component>;
                (Probe::read(), Probe::write(), Probe::describe())
            }
        ));
    };
}

/// Registers a service with the loader.
#[doc(hidden)]
#[macro_export]
macro_rules! __describe_service {
    ($service:ty) => {
        $crate::__private::inventory::submit!($crate::__private::ServiceInfo::of::<$service>(
            || {
                #[allow(unused_imports)]
                use $crate::__private::Absent as _;
                type Probe = $crate::__private::ServiceProbe<$service>;
                (Probe::read(), Probe::expose())
            }
        ));
    };
}

/// What a probe answers when the type lacks the trait.
#[expect(missing_docs)]
pub trait Absent {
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

/// Asks about a service.
pub struct ServiceProbe<K: ?Sized>(PhantomData<K>);

impl<K: ?Sized> Absent for ServiceProbe<K> {}

impl<K: ServiceKey<Meta: Deserialize<'static>> + ?Sized> ServiceProbe<K> {
    /// From a file to the metadata.
    pub fn read() -> Option<ReadMeta> {
        Some(|input| Deserialize::deserialize(input).map(AnyMeta::new::<K>))
    }
}

impl<K: ServiceKey + Expose + ?Sized> ServiceProbe<K> {
    /// Its fields for expressions.
    pub fn expose() -> Option<ReadField> {
        Some(|dependencies, name| dependencies.get::<K>().map(|service| service.field(name)))
    }
}
