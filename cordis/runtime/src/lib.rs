//! The runtime of Cordis. Programs depend on the `cordis` crate, which re-exports all of this.
//!
//! A map, from the inside out:
//!
//! - `lifecycle` is the registry of fibers and the paper's rules. It runs no user code.
//! - `engine` holds it behind one lock, and polls the state machines that the rules start.
//! - `effect` is the inside of such a machine: its body, its boundaries and its inverses.
//! - `scope` owns the effects made through a context, which `events`, `timers` and `registry` add to.
//! - `service`, `component` and `manifest` are what the macros implement.
//! - `check` runs in the compiler, and `inspect` reads a running system.

mod check;
mod component;
mod ctx;
#[doc(hidden)]
pub mod dynamic;
mod effect;
mod engine;
mod error;
pub mod events;
#[doc(hidden)]
pub mod expects;
mod fiber;
pub mod inspect;
mod ledger;
mod lifecycle;
mod lower;
mod manifest;
mod registry;
mod request;
mod root;
mod scope;
mod service;
mod sync;
pub mod timers;
mod unwind;
mod update;

pub use crate::{
    component::{Component, Injects, InjectsOptional},
    ctx::Ctx,
    error::{
        Error, FiberError, Inactive, InverseFailure, MountError, NotReady, Outcome, Panicked,
        Result, UnloadError,
    },
    fiber::{Fiber, FiberId, FiberName, State},
    registry::{Lease, Registry},
    request::Request,
    root::Root,
    scope::{
        Scope,
        handle::EffectHandle,
        layers::{Interception, Realm},
    },
    service::{
        caller::{Caller, Metadata},
        handle::Service,
        key::ServiceKey,
        provide::Provides,
    },
    update::Update,
};
use crate::{
    effects::*,
    inspect::{
        Cause, Change, Changes, Cycle, Edge, EffectSnapshot, Explanation, FiberSnapshot, Injection,
        Key, Manifest, Provision, Snapshot,
    },
};

pub mod effects {
    //! What `#[effect]` returns and lowers to. To write one by hand, start at [`Effect`].

    pub use crate::effect::{
        Effect,
        frame::Frame,
        inverses::{Boundary, Inverse, Inverses},
        nested::Setup,
        unload::{Loaded, Unloaded},
    };
}

/// Stands in for the macros that register an item with the loader.
#[doc(hidden)]
#[macro_export]
macro_rules! __no_loader {
    ($item:ty $(, $name:literal)?) => {};
}

/// What generated code needs. Not part of the public API.
#[doc(hidden)]
pub mod __private {
    pub use futures_util::future::BoxFuture;
    pub use inventory;

    pub use crate::{
        __no_loader as describe_component, __no_loader as describe_service,
        check::{Link, Part, Plan, capacity, check_injection, check_own_cycle, check_provision},
        component::{Committed, NoServices, View},
        ctx::narrow,
        effect::{
            frame::{inverses, load_component, load_effect},
            inverses::NoInverse,
            nested::start,
        },
        lower::*,
        manifest::{Registration, injection, manifest, provision},
        service::{
            handle::{Client, caller, caller_with_meta, rebind},
            key::{Declaration, key},
            provide::{Object, Provided, Provisions, Upcast},
        },
    };
}
