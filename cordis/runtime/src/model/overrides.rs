//! Realms, and what a derived scope overrides: where a service resolves, and with which metadata.

use std::{
    any::{Any, TypeId},
    fmt, iter, ptr,
    sync::Arc,
};

use smallvec::SmallVec;

use crate::{
    model::{key::Key, policy::Supervision, words},
    support::sync::Mutex,
};

/// A space in which a service has at most one provider.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Realm {
    /// Where a service resolves unless it is isolated.
    Default,
    /// Made by one call of [`Scope::isolate`](crate::Scope::isolate), and numbered within its root.
    Private(u64),
    /// Named in [`Scope::isolate_shared`](crate::Scope::isolate_shared).
    Shared(Arc<str>),
    /// The part of a realm that holds one [named instance](crate::Scope::instance) of the service.
    #[non_exhaustive]
    Instance {
        /// The realm that it is part of.
        realm: Arc<Realm>,
        /// The instance's name.
        name: Arc<str>,
    },
}

impl Realm {
    /// The realm itself, whichever of its instances this is.
    pub(crate) fn whole(&self) -> &Self {
        match self {
            Self::Instance { realm, .. } => realm,
            whole => whole,
        }
    }

    /// Where the same realm has the instance `name`. The one with an empty name is the realm itself.
    pub(crate) fn instance(&self, name: &str) -> Self {
        let realm = self.whole().clone();
        if name.is_empty() {
            return realm;
        }
        Self::Instance { realm: Arc::new(realm), name: name.into() }
    }

    /// Such as `as "replica" in the default realm`, to follow "provides it".
    #[doc(hidden)]
    pub fn phrase(&self) -> String {
        match self {
            Self::Instance { realm, name } => format!("as \"{}\" in {realm}", name.escape_debug()),
            whole => format!("in {whole}"),
        }
    }
}

impl fmt::Display for Realm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Default => f.write_str(words::DEFAULT_REALM),
            Self::Private(number) => write!(f, "private realm {number}"),
            Self::Shared(label) => write!(f, "realm \"{}\"", label.escape_debug()),
            Self::Instance { realm, name } => {
                write!(f, "instance \"{}\" of {realm}", name.escape_debug())
            }
        }
    }
}

/// A list of overrides, innermost first, whose tail is shared with the scope it was derived from.
#[derive(Clone, Default)]
pub(crate) struct Overrides(Option<Arc<Override>>);

struct Override {
    rule: Rule,
    outer: Overrides,
}

pub(crate) enum Rule {
    Isolate(TypeId, Realm),
    Instance(TypeId, Arc<str>),
    Intercept(TypeId, Arc<MetaCell>),
    Layout(Arc<LayoutCell>),
    Supervise(Box<Supervision>),
}

pub(crate) type MetaCell = Mutex<Arc<dyn Any + Send + Sync>>;

pub(crate) type LayoutCell = Mutex<Layout>;

/// Realms, instances and interception as one override that can be replaced. What is added later is further in.
#[derive(Default)]
pub struct Layout {
    realms: Vec<(TypeId, Realm)>,
    instances: Vec<(TypeId, Arc<str>)>,
    metas: Vec<AnyMeta>,
}

impl Layout {
    /// Puts `key` in `realm`.
    pub fn isolate(mut self, key: &Key, realm: Realm) -> Self {
        self.realms.push((key.type_id, realm));
        self
    }

    /// Makes `key` mean its instance `name`.
    pub fn instance(mut self, key: &Key, name: Arc<str>) -> Self {
        self.instances.push((key.type_id, name));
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
pub struct AnyMeta(pub(crate) TypeId, pub(crate) Arc<dyn Any + Send + Sync>);

impl Overrides {
    /// These, with `rule` further in.
    pub(crate) fn with(&self, rule: Rule) -> Self {
        Self(Some(Arc::new(Override { rule, outer: self.clone() })))
    }

    /// Where `key` resolves, for whoever names no instance of it.
    pub(crate) fn realm(&self, key: TypeId) -> Realm {
        let mut realm = None;
        let mut instance = None;
        for rule in self.rules() {
            match rule {
                Rule::Isolate(of, own) if *of == key => realm = realm.or_else(|| Some(own.clone())),
                Rule::Instance(of, name) if *of == key => {
                    instance = instance.or_else(|| Some(Arc::clone(name)));
                }
                Rule::Layout(layout) => {
                    let layout = layout.lock();
                    realm = realm.or_else(|| innermost(&layout.realms, key));
                    instance = instance.or_else(|| innermost(&layout.instances, key));
                }
                _ => {}
            }
        }
        let realm = realm.unwrap_or(Realm::Default);
        match instance {
            Some(name) => realm.instance(&name),
            None => realm,
        }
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

    /// The policy that these have in addition to `outer`, from which they were derived.
    #[inline]
    pub(crate) fn policy_since(&self, outer: &Self) -> Option<Supervision> {
        self.0.as_ref()?;
        let is_own = |rule: &&Rule| outer.0.as_ref().is_none_or(|it| !ptr::eq(*rule, &it.rule));
        let policies = self.rules().take_while(is_own).filter_map(|rule| match rule {
            Rule::Supervise(policy) => Some(**policy),
            _ => None,
        });
        policies.reduce(Supervision::or)
    }

    fn rules(&self) -> impl Iterator<Item = &Rule> {
        iter::successors(self.0.as_deref(), |entry| entry.outer.0.as_deref())
            .map(|entry| &entry.rule)
    }
}

fn innermost<T: Clone>(rules: &[(TypeId, T)], key: TypeId) -> Option<T> {
    rules.iter().rfind(|(of, _)| *of == key).map(|(_, value)| value.clone())
}

// The derived drop would recurse once for each override.
impl Drop for Override {
    fn drop(&mut self) {
        let mut next = self.outer.0.take();
        while let Some(mut entry) = next.and_then(Arc::into_inner) {
            next = entry.outer.0.take();
        }
    }
}
