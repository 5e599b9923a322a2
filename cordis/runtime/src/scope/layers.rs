//! Isolation and interception: the layers that a derived scope adds.

use std::{
    any::{Any, TypeId},
    fmt, iter,
    marker::PhantomData,
    ops::Deref,
    sync::Arc,
};

use smallvec::SmallVec;

use crate::{Key, Scope, ServiceKey, check::words, sync::Mutex};

/// A space in which a service has at most one provider.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Realm {
    /// Where a service resolves unless it is isolated.
    Default,
    /// Made by one call of [`Scope::isolate`], and numbered within its root.
    Private(u64),
    /// Named in [`Scope::isolate_shared`].
    Shared(Arc<str>),
}

impl fmt::Display for Realm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Default => f.write_str(words::DEFAULT_REALM),
            Self::Private(number) => write!(f, "private realm {number}"),
            Self::Shared(label) => words::display(f, |text| words::shared_realm(text, label)),
        }
    }
}

impl Scope {
    /// Derives a scope in which `K` has a realm of its own.
    ///
    /// What is mounted there, at any depth, provides and finds `K` only there. Other services
    /// resolve as they do here, and effects still belong to this scope's owner.
    ///
    /// ```
    /// use cordis::prelude::*;
    ///
    /// #[service]
    /// struct Tenant(&'static str);
    ///
    /// #[component]
    /// #[provide(Tenant)]
    /// async fn tenant(config: &'static str) -> Tenant {
    ///     Tenant(config)
    /// }
    ///
    /// # #[tokio::main] async fn main() -> Result<()> {
    /// let root = Root::new();
    /// root.isolate::<Tenant>().mount::<tenant>("north")?;
    /// root.isolate::<Tenant>().mount::<tenant>("south")?;
    /// root.settle().await;
    /// assert!(root.get::<Tenant>().is_none());
    /// # Ok(()) }
    /// ```
    #[must_use = "isolation applies only to what is mounted through the returned scope"]
    pub fn isolate<K: ServiceKey + ?Sized>(&self) -> Scope {
        self.derive(Rule::Isolate(K::KEY.type_id, Realm::Private(self.engine().next_realm())))
    }

    /// Like [`isolate`](Self::isolate), but every scope of this root that isolates `K` under the
    /// same `label` shares the realm.
    #[must_use = "isolation applies only to what is mounted through the returned scope"]
    pub fn isolate_shared<K: ServiceKey + ?Sized>(&self, label: &str) -> Scope {
        self.derive(Rule::Isolate(K::KEY.type_id, Realm::Shared(label.into())))
    }

    /// Derives a scope that attaches `meta` to every use of `K` by what is mounted there.
    ///
    /// The provider reads it with [`Caller::meta`](crate::Caller::meta). It wins over what the
    /// consumer declared, so a host can restrict a component without changing it.
    ///
    /// ```
    /// use cordis::{Metadata, prelude::*};
    ///
    /// #[derive(Default)]
    /// struct Policy { read_only: bool }
    ///
    /// impl Metadata for Policy {
    ///     fn merge(&mut self, over: &Self) {
    ///         self.read_only |= over.read_only;
    ///     }
    /// }
    ///
    /// #[service(meta = Policy)]
    /// trait Files {
    ///     fn write(&self, caller: &Caller<Policy>, path: &str) -> Result<()>;
    /// }
    /// # #[component] #[inject(files: dyn Files)] async fn plugin() {}
    ///
    /// # #[tokio::main] async fn main() -> Result<()> {
    /// # let root = Root::new();
    /// let sandbox = root.intercept::<dyn Files>(Policy { read_only: true });
    /// sandbox.mount::<plugin>(())?;
    /// sandbox.set(Policy { read_only: false }); // reloads nothing
    /// # Ok(()) }
    /// ```
    #[must_use = "interception applies only to what is mounted through the returned scope"]
    pub fn intercept<K: ServiceKey + ?Sized>(&self, meta: K::Meta) -> Interception<K> {
        let meta: Arc<MetaCell> = Arc::new(Mutex::new(Arc::new(meta)));
        let scope = self.derive(Rule::Intercept(K::KEY.type_id, Arc::clone(&meta)));
        Interception { scope, meta, key: PhantomData }
    }

    pub(crate) fn with_layout(&self, layout: Layout) -> (Scope, Arc<LayoutCell>) {
        let layout = Arc::new(Mutex::new(layout));
        (self.derive(Rule::Layout(Arc::clone(&layout))), layout)
    }

    fn derive(&self, rule: Rule) -> Scope {
        let layer = Layer { rule, outer: self.layers.clone() };
        Scope { owner: Arc::clone(&self.owner), layers: Layers(Some(Arc::new(layer))) }
    }
}

/// A [`Scope`] that attaches metadata to uses of `K`. Dropping it changes nothing.
pub struct Interception<K: ?Sized> {
    scope: Scope,
    meta: Arc<MetaCell>,
    key: PhantomData<fn(&K)>,
}

impl<K: ServiceKey + ?Sized> Interception<K> {
    /// Replaces the metadata. The next call sees it, and nothing reloads.
    pub fn set(&self, meta: K::Meta) {
        let _dropped_after_the_lock = std::mem::replace(&mut *self.meta.lock(), Arc::new(meta));
    }
}

impl<K: ?Sized> Deref for Interception<K> {
    type Target = Scope;

    fn deref(&self) -> &Scope {
        &self.scope
    }
}

impl<K: ServiceKey + ?Sized> fmt::Debug for Interception<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Interception<{}>", K::KEY)
    }
}

/// A list of layers, innermost first, whose tail is shared with the scope it was derived from.
#[derive(Clone, Default)]
pub(crate) struct Layers(Option<Arc<Layer>>);

struct Layer {
    rule: Rule,
    outer: Layers,
}

enum Rule {
    Isolate(TypeId, Realm),
    Intercept(TypeId, Arc<MetaCell>),
    Layout(Arc<LayoutCell>),
}

type MetaCell = Mutex<Arc<dyn Any + Send + Sync>>;

pub(crate) type LayoutCell = Mutex<Layout>;

/// Isolation and interception as one layer that can be replaced. What is added later is further in.
#[derive(Default)]
pub struct Layout {
    realms: Vec<(TypeId, Realm)>,
    metas: Vec<AnyMeta>,
}

impl Layout {
    /// Puts `key` in `realm`.
    pub fn isolate(mut self, key: &Key, realm: Realm) -> Self {
        self.realms.push((key.type_id, realm));
        self
    }

    /// Attaches `meta` to uses of its service.
    pub fn intercept(mut self, meta: AnyMeta) -> Self {
        self.metas.push(meta);
        self
    }
}

/// The metadata of some service.
#[derive(Clone)]
pub struct AnyMeta(TypeId, Arc<dyn Any + Send + Sync>);

impl AnyMeta {
    /// Forgets `K`.
    pub fn new<K: ServiceKey + ?Sized>(meta: K::Meta) -> Self {
        Self(K::KEY.type_id, Arc::new(meta))
    }
}

impl Layers {
    pub(crate) fn realm(&self, key: TypeId) -> Realm {
        let isolated = self.rules().find_map(|rule| match rule {
            Rule::Isolate(of, realm) if *of == key => Some(realm.clone()),
            Rule::Layout(layout) => {
                layout.lock().realms.iter().rfind(|(of, _)| *of == key).map(|(_, it)| it.clone())
            }
            _ => None,
        });
        isolated.unwrap_or(Realm::Default)
    }

    /// Innermost first.
    pub(crate) fn intercepts<M: Any + Send + Sync>(&self, key: TypeId) -> SmallVec<[Arc<M>; 2]> {
        let mut metas = SmallVec::<[_; 2]>::new();
        for rule in self.rules() {
            match rule {
                Rule::Intercept(of, meta) if *of == key => metas.push(Arc::clone(&meta.lock())),
                Rule::Layout(layout) => {
                    let layout = layout.lock();
                    let own = layout.metas.iter().rev().filter(|meta| meta.0 == key);
                    metas.extend(own.map(|meta| Arc::clone(&meta.1)));
                }
                _ => {}
            }
        }
        metas.into_iter().filter_map(|meta| meta.downcast().ok()).collect()
    }

    fn rules(&self) -> impl Iterator<Item = &Rule> {
        iter::successors(self.0.as_deref(), |layer| layer.outer.0.as_deref())
            .map(|layer| &layer.rule)
    }
}

// The derived drop would recurse once a layer.
impl Drop for Layer {
    fn drop(&mut self) {
        let mut next = self.outer.0.take();
        while let Some(mut layer) = next.and_then(Arc::into_inner) {
            next = layer.outer.0.take();
        }
    }
}
