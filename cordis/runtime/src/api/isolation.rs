//! Deriving a scope in which a service has another realm, another instance, or other metadata.

use std::{fmt, marker::PhantomData, ops::Deref, sync::Arc};

use crate::{
    api::{scope::Scope, service::ServiceKey},
    model::overrides::{Layout, LayoutCell, MetaCell, Realm, Rule},
    support::sync::Mutex,
};

impl Scope {
    /// Derives a scope in which `K` has a realm of its own.
    ///
    /// What is mounted there, at any depth, provides and finds `K` only there, whichever
    /// [instance](Self::instance) it is. Other services resolve as they do here, and effects
    /// still belong to this scope's owner.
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
        self.derive(Rule::Isolate(K::KEY.type_id, self.engine().new_private_realm()))
    }

    /// Like [`isolate`](Self::isolate), but every scope of this root that isolates `K` under the
    /// same `label` shares the realm.
    #[must_use = "isolation applies only to what is mounted through the returned scope"]
    pub fn isolate_shared<K: ServiceKey + ?Sized>(&self, label: &str) -> Scope {
        self.derive(Rule::Isolate(K::KEY.type_id, Realm::Shared(label.into())))
    }

    /// Derives a scope in which `K` means its instance `name`.
    ///
    /// A provider that is mounted there provides that instance, beside any others in its realm. A
    /// consumer anywhere in the realm asks for it with `K as "name"`, and one that is mounted there gets
    /// it without asking. The empty name is the usual instance.
    ///
    /// ```
    /// use cordis::prelude::*;
    ///
    /// #[service]
    /// struct Db(&'static str);
    ///
    /// #[component]
    /// #[provide(Db)]
    /// async fn postgres(url: &'static str) -> Db {
    ///     Db(url)
    /// }
    ///
    /// #[component]
    /// #[inject(write: Db, read: Db as "replica")]
    /// async fn orders(ctx: &Ctx<Self>) {
    ///     assert_eq!((ctx.write().0, ctx.read().0), ("db-1", "db-2"));
    /// }
    ///
    /// # #[tokio::main] async fn main() -> Result<()> {
    /// let root = Root::new();
    /// root.mount::<postgres>("db-1")?;
    /// root.instance::<Db>("replica").mount::<postgres>("db-2")?;
    /// root.mount::<orders>(())?;
    /// root.ready().await?;
    /// # Ok(()) }
    /// ```
    #[must_use = "the name applies only to what is mounted through the returned scope"]
    pub fn instance<K: ServiceKey + ?Sized>(&self, name: &str) -> Scope {
        self.derive(Rule::Instance(K::KEY.type_id, name.into()))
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

    pub(crate) fn derive(&self, rule: Rule) -> Scope {
        Scope { owner: Arc::clone(&self.owner), overrides: self.overrides.with(rule) }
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
