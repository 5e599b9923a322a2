//! Looking at a running system: why a fiber is not running, what the tree holds, and what changes.
//!
//! Start from [`Fiber::explain`](crate::Fiber::explain), [`Root::snapshot`](crate::Root::snapshot)
//! or [`Root::changes`](crate::Root::changes). What a component declares is in its [`Manifest`].

mod changes;
pub(super) mod explain;
mod methods;
mod render;
mod snapshot;
pub(super) mod subtree;

pub use self::{
    changes::Changes,
    explain::Explanation,
    snapshot::{Edge, EffectSnapshot, FiberSnapshot, Snapshot},
};
pub use crate::model::{
    cause::{Cause, Cycle, CycleEdge, Reason},
    key::Key,
    manifest::{Injection, Manifest, Provision, components},
    state::Change,
};
