//! What a component declares, readable without running it.

use std::panic::Location;

use crate::model::{key::Key, policy::Supervision, text::is_same_text, words::Named};

/// A component's name, documentation and interface.
///
/// Read one through [`Component::MANIFEST`](crate::Component::MANIFEST), or all through
/// [`components`].
#[derive(Debug)]
pub struct Manifest {
    pub(crate) name: &'static str,
    /// The name in kebab case, which is how names are compared. Empty for a generic component.
    pub(crate) file_name: &'static str,
    module: &'static str,
    doc: &'static str,
    pub(crate) location: &'static Location<'static>,
    pub(crate) injects: &'static [Injection],
    pub(crate) provides: &'static [Provision],
    /// The body of an `app!`, or of `#[mounts]`.
    pub(crate) parts: &'static [Part],
    pub(crate) is_app: bool,
    /// From `#[component(supervise = ..)]`.
    pub(crate) supervision: Option<fn() -> Supervision>,
}

impl Manifest {
    /// The item's name, unless `#[component(name = "..")]` set another.
    pub const fn name(&self) -> &'static str {
        self.name
    }

    /// The path of the module that declares it, starting with its crate.
    pub const fn module(&self) -> &'static str {
        self.module
    }

    /// Its doc comment.
    pub const fn doc(&self) -> &'static str {
        self.doc
    }

    /// Where it is declared.
    pub const fn location(&self) -> &'static Location<'static> {
        self.location
    }

    /// The services it depends on, in the order declared.
    pub const fn injects(&self) -> &'static [Injection] {
        self.injects
    }

    /// The services it provides, in the order declared.
    pub const fn provides(&self) -> &'static [Provision] {
        self.provides
    }

    /// The components that an `app!` or `#[mounts]` lists.
    pub fn members(&self) -> impl Iterator<Item = &'static Manifest> + use<> {
        self.parts.iter().filter_map(|part| match part {
            Part::Member { manifest, .. } => Some(*manifest),
            _ => None,
        })
    }

    pub(crate) const fn is_generic(&self) -> bool {
        self.file_name.is_empty()
    }

    /// The service at `position` among its injections and then its provisions.
    pub(crate) const fn key_at(&self, position: usize) -> Option<&'static Key> {
        match position.checked_sub(self.injects.len()) {
            None => Some(self.injects[position].key),
            Some(index) if index < self.provides.len() => Some(self.provides[index].key),
            Some(_) => None,
        }
    }

    /// Whether they are of one item. A constant cannot compare their addresses.
    pub(crate) const fn is_declared_with(&self, other: &Self) -> bool {
        self.location.line() == other.location.line()
            && is_same_text(self.name, other.name)
            && is_same_text(self.module, other.module)
    }

    /// Whether it needs the usual instance of `key`.
    pub(crate) fn requires(&self, key: &Key) -> bool {
        self.injects.iter().any(|it| it.key == key && it.instance.is_none() && !it.optional)
    }

    /// A copy with more dependencies. They come last, so the component's view is unaffected.
    pub(crate) fn leak_requiring(&self, keys: &[&'static Key]) -> &'static Self {
        let own = self.injects.iter().map(|injection| Injection { ..*injection });
        let added = keys.iter().map(|key| Injection {
            location: self.location,
            ..injection(key.short_name(), key, key.declaration.name, None, false)
        });
        Box::leak(Box::new(Self { injects: Vec::from_iter(own.chain(added)).leak(), ..*self }))
    }
}

/// One dependency of a component.
#[derive(Debug)]
pub struct Injection {
    pub(crate) accessor: &'static str,
    pub(crate) key: &'static Key,
    /// The key as the user spelled it, which may be an alias.
    pub(crate) written: &'static str,
    pub(crate) instance: Option<&'static str>,
    pub(crate) optional: bool,
    pub(crate) location: &'static Location<'static>,
}

impl Injection {
    pub(crate) const fn as_written(&self) -> Named<'_> {
        (self, self.written)
    }

    /// The service as it was written, unless that is by a parameter, which only now has a value.
    pub(crate) fn service(&self) -> String {
        let declared = self.key.declaration;
        let is_plain =
            !declared.generic && self.written.contains(declared.name.trim_start_matches("dyn "));
        if is_plain { self.written.to_owned() } else { self.key.to_string() }
    }

    /// The name of the accessor or field.
    pub const fn accessor(&self) -> &'static str {
        self.accessor
    }

    /// The service.
    pub const fn key(&self) -> &'static Key {
        self.key
    }

    /// The name of the instance that it asks for, as in `Db as "replica"`.
    pub const fn instance(&self) -> Option<&'static str> {
        self.instance
    }

    /// Whether the component also runs without it.
    pub const fn is_optional(&self) -> bool {
        self.optional
    }

    /// Where it is declared.
    pub const fn location(&self) -> &'static Location<'static> {
        self.location
    }
}

/// One service that a component provides.
#[derive(Debug)]
pub struct Provision {
    pub(crate) key: &'static Key,
    pub(crate) written: &'static str,
}

impl Provision {
    /// The service.
    pub const fn key(&self) -> &'static Key {
        self.key
    }
}

/// One token of the body of an `app!` or of `#[mounts]`.
#[derive(Debug)]
pub enum Part {
    /// A component.
    Member {
        /// What it declares.
        manifest: &'static Manifest,
        /// Its name as written.
        name: &'static str,
        /// See [`KeyUse::position`].
        position: usize,
    },
    /// Opens an `isolate` block for one key, with its label if it is shared.
    Isolate(KeyUse, Option<&'static str>),
    /// Opens an `instance` block for one key.
    Instance(KeyUse, &'static str),
    /// Closes the innermost open block.
    End,
    /// A service that is provided from outside, or one named instance of it.
    Extern(KeyUse, Option<&'static str>),
    /// A service that `check_config!` lists only so that the file can name it.
    Mention(KeyUse),
    /// Stands for entries that could not be read, which might have provided anything.
    Unparsed,
}

impl Part {
    pub(crate) const fn key(&self) -> Option<KeyUse> {
        match *self {
            Self::Isolate(used, _)
            | Self::Instance(used, _)
            | Self::Extern(used, _)
            | Self::Mention(used) => Some(used),
            Self::Member { .. } | Self::End | Self::Unparsed => None,
        }
    }
}

/// A service that a [`Part`] names.
#[derive(Debug, Clone, Copy)]
pub struct KeyUse {
    /// The service.
    pub key: &'static Key,
    /// Where the component's `KeyAt` impls have it. Its injections and provisions come first.
    pub position: usize,
}

/// Leads from a service to the struct component that it is.
///
/// A raw pointer, because the compiler follows references when it validates a constant, and would
/// report a cycle of its own before ours.
#[derive(Clone, Copy)]
pub struct Link(*const &'static Manifest);

#[expect(unsafe_code)]
// SAFETY: a link is only ever read through, and what it points to is immutable and `Sync`.
unsafe impl Sync for Link {}

#[expect(unsafe_code)]
// SAFETY: as for `Sync`.
unsafe impl Send for Link {}

impl Link {
    /// Links to the manifest in a static.
    pub const fn new(manifest: &'static &'static Manifest) -> Self {
        Self(manifest)
    }

    #[expect(unsafe_code)]
    pub(crate) const fn follow(self) -> &'static Manifest {
        // SAFETY: the pointer was made from a `'static` shared reference.
        unsafe { *self.0 }
    }
}

/// Every component linked into the program, in no particular order.
///
/// Generic components are not listed, since they have no manifest until their parameters are known.
///
/// ```
/// use cordis::prelude::*;
///
/// /// Says hello.
/// #[component]
/// async fn hello() {}
///
/// let hello = cordis::inspect::components().find(|manifest| manifest.name() == "hello").unwrap();
/// assert_eq!(hello.doc(), "Says hello.");
/// ```
pub fn components() -> impl Iterator<Item = &'static Manifest> {
    inventory::iter::<Registration>().map(|registration| registration.0)
}

/// What `#[component]` submits to `inventory`.
pub struct Registration(pub &'static Manifest);

inventory::collect!(Registration);

/// Describes a component declared at the caller's location.
#[track_caller]
pub const fn manifest(
    [name, file_name]: [&'static str; 2],
    module: &'static str,
    doc: &'static str,
    injects: &'static [Injection],
    provides: &'static [Provision],
    parts: &'static [Part],
) -> Manifest {
    let location = Location::caller();
    let is_app = false;
    Manifest {
        name,
        file_name,
        module,
        doc,
        location,
        injects,
        provides,
        parts,
        is_app,
        supervision: None,
    }
}

/// Marks the manifest of an `app!`, which mounts all its parts and does nothing else.
pub const fn app(manifest: Manifest) -> Manifest {
    Manifest { is_app: true, ..manifest }
}

/// Adds the policy of the component's author.
pub const fn supervised(manifest: Manifest, policy: fn() -> Supervision) -> Manifest {
    Manifest { supervision: Some(policy), ..manifest }
}

/// Describes an `#[inject]` at the caller's location.
#[track_caller]
pub const fn injection(
    accessor: &'static str,
    key: &'static Key,
    written: &'static str,
    instance: Option<&'static str>,
    optional: bool,
) -> Injection {
    Injection { accessor, key, written, instance, optional, location: Location::caller() }
}

/// Describes a `#[provide]`.
pub const fn provision(key: &'static Key, written: &'static str) -> Provision {
    Provision { key, written }
}
