//! A config whose component's type has been forgotten.

use std::{any::Any, sync::Arc};

use crate::{
    activation::{Activation, machine::Machine},
    api::{
        component::{Component, ConfigOf},
        service::ServiceKey,
    },
    engine::job::AnyConfig,
    model::{
        error::Result,
        manifest::{Injection, Manifest},
        provided::Provided,
    },
    support::sync::Mutex,
};

/// A component bound to a config.
#[derive(Clone)]
pub struct Blueprint {
    pub(crate) manifest: &'static Manifest,
    pub(crate) config: Arc<dyn AnyConfig>,
}

impl Blueprint {
    /// `C` with this config.
    pub fn new<C: Component>(config: C::Config) -> Self {
        Self { manifest: C::MANIFEST, config: Arc::new(ConfigOf::<C>(config)) }
    }

    /// A config that is made at each load. `make` must return a blueprint of `manifest`'s component.
    pub fn deferred(
        manifest: &'static Manifest,
        make: impl Fn(Dependencies<'_>) -> Result<Self> + Send + Sync + 'static,
    ) -> Self {
        Self { manifest, config: Arc::new(MadeAtLoad { make, latest: Mutex::new(None) }) }
    }

    /// Whether the two are clones of one.
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.config, &other.config)
    }

    /// For one that is deferred and has loaded, what was last made. Otherwise itself.
    pub fn resolved(&self) -> Self {
        self.config.made().map_or_else(|| self.clone(), |config| Self { config, ..*self })
    }

    /// The config, unless it is deferred or of another component.
    pub fn config<C: Component>(&self) -> Option<&C::Config> {
        (&*self.config as &dyn Any).downcast_ref::<ConfigOf<C>>().map(|config| &config.0)
    }
}

struct MadeAtLoad<F> {
    make: F,
    latest: Mutex<Option<Arc<dyn AnyConfig>>>,
}

impl<F: Fn(Dependencies<'_>) -> Result<Blueprint> + Send + Sync + 'static> AnyConfig
    for MadeAtLoad<F>
{
    fn start(&self, activation: &Arc<Activation>, view: &[Option<Provided>]) -> Result<Machine> {
        let injects = activation.fiber.manifest.injects;
        let config = (self.make)(Dependencies { injects, view })?.config;
        let _dropped_after_the_lock = self.latest.lock().replace(Arc::clone(&config));
        config.start(activation, view)
    }

    fn made(&self) -> Option<Arc<dyn AnyConfig>> {
        self.latest.lock().clone()
    }
}

/// The services that an activation has committed to.
#[derive(Clone, Copy)]
pub struct Dependencies<'a> {
    injects: &'static [Injection],
    view: &'a [Option<Provided>],
}

impl Dependencies<'_> {
    /// The service `K`, if it is among them. A named instance does not count.
    pub fn get<K: ServiceKey + ?Sized>(self) -> Option<Arc<K>> {
        let unnamed = self.injects.iter().zip(self.view).filter(|(it, _)| it.instance.is_none());
        unnamed.filter_map(|(_, value)| value.as_ref()).find_map(Provided::downcast)
    }
}
