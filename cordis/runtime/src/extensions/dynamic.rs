//! Mounting without knowing a component's type, for the loader. Not part of the public API.

use std::{
    any::{Any, TypeId},
    collections::HashMap,
    mem,
    sync::{Arc, Mutex, PoisonError},
};

use once_cell::sync::Lazy;

use crate::{
    activation::{Activation, machine::Machine},
    api::{
        component::{Component, ConfigOf},
        fiber::Fiber,
        root::Root,
        scope::Scope,
        service::ServiceKey,
    },
    engine::{
        fiber::{FiberCell, ObservedRequest, Observer, SameConfig},
        job::{AnyConfig, Config},
        outbox::Outbox,
        waits,
    },
    lifecycle::{node::Node, realms::Move},
    model::{
        error::Result,
        failures::{Inactive, MountError},
        key::Key,
        manifest::{Manifest, Part},
        overrides::{LayoutCell, Realm},
        policy::Supervision,
        provided::Provided,
        state::{FiberId, State},
    },
    support::sync::Ordering,
};

pub use crate::model::overrides::{AnyMeta, Layout};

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
        Self { manifest, config: Arc::new(MadeAtLoad(make)) }
    }

    /// The config, unless it is deferred or of another component.
    pub fn config<C: Component>(&self) -> Option<&C::Config> {
        (&*self.config as &dyn Any).downcast_ref::<ConfigOf<C>>().map(|config| &config.0)
    }
}

struct MadeAtLoad<F>(F);

impl<F: Fn(Dependencies<'_>) -> Result<Blueprint> + Send + Sync + 'static> AnyConfig
    for MadeAtLoad<F>
{
    fn start(&self, activation: &Arc<Activation>, view: &[Option<Provided>]) -> Result<Machine> {
        (self.0)(Dependencies(view))?.config.start(activation, view)
    }
}

/// The services that an activation has committed to.
#[derive(Clone, Copy)]
pub struct Dependencies<'a>(&'a [Option<Provided>]);

impl Dependencies<'_> {
    /// The service `K`, if it is among them.
    pub fn get<K: ServiceKey + ?Sized>(self) -> Option<Arc<K>> {
        self.0.iter().flatten().find_map(Provided::downcast)
    }
}

/// What was asked of a [`Placed`] fiber through an ordinary [`Fiber`].
pub enum OwnRequest {
    /// [`Fiber::update`].
    Update(Blueprint),
    /// [`Fiber::dispose`].
    Dispose,
}

impl AnyMeta {
    /// Forgets `K`.
    pub fn new<K: ServiceKey + ?Sized>(meta: K::Meta) -> Self {
        Self(K::KEY.type_id, Arc::new(meta))
    }
}

/// A mount in preparation.
pub struct Mount {
    blueprint: Blueprint,
    layout: Layout,
    observer: Option<Arc<Observer>>,
    is_same_config: Option<Arc<SameConfig>>,
    entry: Option<Arc<str>>,
    policy: Supervision,
}

impl Mount {
    /// Prepares to mount `blueprint` inside `layout`.
    pub fn new(blueprint: Blueprint, layout: Layout) -> Self {
        let policy = Supervision::default();
        Self { blueprint, layout, observer: None, is_same_config: None, entry: None, policy }
    }

    /// Makes it depend on these services too.
    pub fn requiring(mut self, keys: &[&'static Key]) -> Self {
        /// Manifests are `'static`, so each combination is made once and kept.
        type Extended = HashMap<(usize, Vec<TypeId>), &'static Manifest>;
        static EXTENDED: Lazy<Mutex<Extended>> = Lazy::new(Mutex::default);

        let manifest = self.blueprint.manifest;
        let keys = Vec::from_iter(keys.iter().copied().filter(|key| !manifest.requires(key)));
        if !keys.is_empty() {
            let types = keys.iter().map(|key| key.type_id).collect();
            let mut extended = EXTENDED.lock().unwrap_or_else(PoisonError::into_inner);
            let known = extended.entry((std::ptr::from_ref(manifest).addr(), types));
            self.blueprint.manifest = known.or_insert_with(|| manifest.leak_requiring(&keys));
        }
        self
    }

    /// Puts the id of its entry in its span, and in those of its descendants.
    pub fn for_entry(self, id: Arc<str>) -> Self {
        Self { entry: Some(id), ..self }
    }

    /// Gives it a policy, as [`Scope::supervise`] does.
    pub fn supervised(self, policy: Supervision) -> Self {
        Self { policy, ..self }
    }

    /// Lets a body's update that changes nothing be told from others, for a config without `PartialEq`.
    pub fn comparing(
        self,
        is_same: impl Fn(&Blueprint, &Blueprint) -> bool + Send + Sync + 'static,
    ) -> Self {
        let manifest = self.blueprint.manifest;
        let is_same = move |old, new| {
            is_same(&Blueprint { manifest, config: old }, &Blueprint { manifest, config: new })
        };
        Self { is_same_config: Some(Arc::new(is_same)), ..self }
    }

    /// Tells `observer` of each [`OwnRequest`], before it takes effect.
    pub fn observed(self, observer: impl Fn(FiberId, OwnRequest) + Send + Sync + 'static) -> Self {
        let observer = move |fiber: &FiberCell, request| {
            let request = match request {
                ObservedRequest::Update(manifest, config) => {
                    OwnRequest::Update(Blueprint { manifest, config })
                }
                ObservedRequest::Dispose => OwnRequest::Dispose,
            };
            observer(fiber.id, request);
        };
        Self { observer: Some(Arc::new(observer)), ..self }
    }

    /// Mounts it.
    pub fn into_scope(self, scope: &Scope) -> Result<Placed, MountError> {
        let Blueprint { manifest, config } = self.blueprint;
        let (mut scope, layout) = scope.with_layout(self.layout);
        if self.policy != Supervision::default() {
            scope = scope.supervise(self.policy);
        }
        let cell = scope.new_child(manifest, self.entry.as_ref());
        cell.with_extras(|extras| {
            extras.observer = self.observer;
            extras.is_same_config = self.is_same_config;
            extras.entry = self.entry;
        });
        let is_dry_run = scope.engine().apply(|state| {
            state
                .mount(&cell, &scope.owner, Config::Shared(config))
                .map(|()| state.graph.is_dry_run)
        })?;
        let mut placed = Placed { fiber: Fiber::new(cell), layout, app_members: Vec::new() };
        if is_dry_run {
            mount_app_members(scope, manifest, &mut placed.app_members)?;
        }
        Ok(placed)
    }
}

/// An app that never loads never mounts its members, so they are mounted beside it.
fn mount_app_members(
    mut scope: Scope,
    app: &'static Manifest,
    fibers: &mut Vec<Fiber>,
) -> Result<(), MountError> {
    let mut outer = Vec::new();
    for part in app.parts {
        match *part {
            Part::Member(member, _) => {
                let blueprint = Blueprint::deferred(member, |_| Err(Inactive.into()));
                let placed = Mount::new(blueprint, Layout::default()).into_scope(&scope)?;
                fibers.extend([placed.fiber].into_iter().chain(placed.app_members));
            }
            Part::Isolate(key, label) => {
                let realm =
                    label.map_or_else(|| private_realm(&scope), |it| Realm::Shared(it.into()));
                let (inner, _) = scope.with_layout(Layout::default().isolate(key, realm));
                outer.push(mem::replace(&mut scope, inner));
            }
            Part::End => scope = outer.pop().unwrap_or(scope),
            Part::Extern(_) | Part::Unparsed => {}
        }
    }
    Ok(())
}

/// A fiber whose layout can change. Requests made here are not [observed](Mount::observed).
pub struct Placed {
    fiber: Fiber,
    layout: Arc<LayoutCell>,
    app_members: Vec<Fiber>,
}

impl Placed {
    /// The fiber.
    pub fn fiber(&self) -> &Fiber {
        &self.fiber
    }

    /// On a [`dry_run`], the fibers that stand for the members of an app.
    pub fn app_members(&self) -> &[Fiber] {
        &self.app_members
    }

    /// Replaces the config. `blueprint` must be of the same component.
    pub fn update(&self, blueprint: Blueprint) {
        self.fiber.cell.update(blueprint.config);
    }

    /// Replaces what was given to [`Mount::supervised`]. Nothing restarts, and steps in flight get the
    /// new limits. If it has failed, the new policy decides afresh what follows.
    pub fn supervise(&self, policy: Supervision) {
        let cell = &self.fiber.cell;
        cell.engine.apply(|state| state.change_policy(cell, policy));
    }

    /// Starts to unload it for good.
    pub fn dispose(&self) {
        self.fiber.cell.dispose();
    }
}

/// Changes the layouts of fibers of one root in one step (Algorithm 7). Only those whose providers
/// change reload. Returns for each whether it moved: a second provider is disposed instead.
pub fn rearrange(moves: Vec<(&Placed, Layout)>) -> Vec<bool> {
    let moves = moves.into_iter().map(|(placed, other)| Move {
        fiber: &placed.fiber.cell,
        layout: &placed.layout,
        other,
    });
    // It ends up holding the old layouts, whose metadata must be dropped outside the lock.
    let mut moves = Vec::from_iter(moves);
    let Some(engine) = moves.first().map(|it| &it.fiber.engine) else { return Vec::new() };
    engine.apply(|state| {
        let moved = state.graph.rearrange(&mut moves);
        engine.layout_changes.fetch_add(1, Ordering::Release);
        moved
    })
}

/// A realm that nothing is in yet.
pub fn private_realm(scope: &Scope) -> Realm {
    scope.engine().new_private_realm()
}

/// [`Root::settle`], or `false` at once if the caller is a body or an inverse, which it would wait for.
pub async fn settle(scope: &Scope) -> bool {
    let can_wait = !waits::is_in_transition();
    if can_wait {
        scope.engine().settled().await;
    }
    can_wait
}

/// A fiber that is loading or unloading.
pub struct Transition {
    /// The fiber.
    pub fiber: Fiber,
    /// Whether its activation is bound to end.
    pub is_leaving: bool,
}

/// Every fiber of the root that is in transition.
pub fn transitions(scope: &Scope) -> Vec<Transition> {
    let state = scope.engine().lock();
    let nodes = state.graph.nodes.values();
    let transition = |node: &Node<Outbox>| Transition {
        fiber: Fiber::new(Arc::clone(&node.fiber)),
        is_leaving: node.stale || node.state == State::Unloading,
    };
    nodes.filter(|node| node.state.is_transition()).map(transition).collect()
}

/// A root on which nothing ever loads, for checking how components would be wired.
pub fn dry_run() -> Root {
    let root = Root::new();
    root.engine().lock().graph.is_dry_run = true;
    root
}
