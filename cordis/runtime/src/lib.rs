//! The runtime of Cordis. Programs depend on the `cordis` crate, which re-exports all of this.
//!
//! Each folder is a layer, and uses only those above it in this table. `activation` and `engine`
//! alone may use each other. The test `layers` holds them to that.
//!
//! | Layer | Holds |
//! |---|---|
//! | `support` | Collections and locks |
//! | `model` | Keys, manifests, states, errors, and the words of a report |
//! | `check` | The compile-time checks, and the bounds that generated code names |
//! | `lifecycle` | The paper's rules over the graph of fibers. It runs no user code. |
//! | `activation` | One run of a body: its states, its frame, its records and its teardown |
//! | `engine` | The lock, the queue of jobs, who runs them, and what follows a failure. It lists the lock order. |
//! | `api` | `Root`, `Scope`, `Ctx`, `Fiber` and `Service` |
//! | `extensions` | Events, timers, tasks, `Registry`, supervision, inspection, and the loader's way in |
//!
//! Each of these words stands for one thing:
//!
//! | Word | Means |
//! |---|---|
//! | fiber | A mounted component. Its *node* is in the graph, and its *cell* is what handles share. |
//! | activation | One run of a fiber's body or of an `#[effect]`, with its teardown |
//! | owner | The activation that an effect belongs to |
//! | machine | The future that holds an activation's body and its `defer!`s |
//! | record | An effect that was made through a scope, in its owner's list |
//! | leave | An activation is bound to end, and takes no new effects |
//! | undo | To run an inverse, or to end a record |
//! | unload | A fiber leaves and then undoes everything. It may load again. |
//! | dispose | To ask that a fiber or an effect go for good. The paper's rules call it *retire*. |
//! | shut down | To undo everything that the root owns |
//! | abandon | To drop everything without undoing it, because tokio is gone |

mod activation;
mod api;
mod check;
mod engine;
mod extensions;
mod lifecycle;
mod model;
mod support;

pub use crate::{
    api::{
        caller::{Caller, Metadata},
        component::{Component, Injects, InjectsOptional},
        ctx::Ctx,
        effect_handle::EffectHandle,
        fiber::Fiber,
        isolation::Interception,
        request::Request,
        root::Root,
        scope::Scope,
        service::{Service, ServiceKey},
        update::Update,
    },
    check::provides::Provides,
    extensions::{
        events, inspect,
        registry::{Lease, Registry},
        supervision::{self, System},
        timers,
    },
    model::{
        error::{Error, Result},
        failures::{
            FiberError, Inactive, InverseFailure, MountError, NotReady, Panicked, UnloadError,
        },
        outcome::{AnyOutcome, Outcome},
        overrides::Realm,
        policy::{Restart, Supervision},
        state::{FiberId, FiberName, State},
    },
};
#[doc(hidden)]
pub use crate::{check::expects, extensions::dynamic};

/// The type of a body's inverses. It is outside `__private` because the compiler prints it in errors.
#[doc(hidden)]
pub mod inverses {
    pub use futures_util::future::Either;

    pub use crate::activation::inverses::NoInverse;
}

pub mod effects {
    //! What `#[effect]` returns and lowers to. To write one by hand, start at [`Effect`].

    pub use crate::{
        activation::{
            frame::Frame,
            inverses::{Boundary, Inverse, Inverses},
            teardown::{Loaded, Unloaded},
        },
        api::effect::{Effect, Setup},
    };
}

/// Stands in for the macros that register an item with the loader.
#[doc(hidden)]
#[macro_export]
macro_rules! __no_loader {
    ($item:ty $(, $name:literal)*) => {};
}

/// What generated code needs. Not part of the public API.
#[doc(hidden)]
pub mod __private {
    pub use futures_util::future::BoxFuture;
    pub use inventory;

    /// What tells the instances of a generic service apart.
    pub mod generics {
        pub use crate::{
            __generics as of,
            check::generics::{At, Find, Generics, KeyAt, Test, Use, Uses, answer},
        };
    }

    pub use crate::__submit as submit;
    pub use crate::{
        __no_loader as describe_component, __no_loader as describe_generic,
        __no_loader as describe_service,
        activation::{
            frame::{inverses, load_component, load_effect},
            machine::Machine,
        },
        api::{
            component::{Committed, NoServices, View},
            ctx::narrow,
            effect::start,
            lower::*,
            service::{Client, asking, caller, caller_with_meta, rebind},
        },
        check::{
            app::{app_capacity, app_parts},
            component::{check_injection, check_own_cycle, check_provision},
            file::{File, FileEntry, Setting, Word},
            names::{Listed, Name, Names, names_capacity},
            plan::Plan,
            provides::{Object, Upcast, Wraps},
            warnings::NoWarning,
        },
        model::{
            key::{Declaration, key},
            manifest::{
                KeyUse, Link, Part, Registration, app, injection, manifest, provision, supervised,
            },
            provided::{Provided, Provisions},
        },
    };
}
