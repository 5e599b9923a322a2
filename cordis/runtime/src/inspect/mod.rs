//! Looking at a running system: why a fiber is not running, what the tree holds, and what changes.
//!
//! Start from [`Fiber::explain`](crate::Fiber::explain), [`Root::snapshot`](crate::Root::snapshot)
//! or [`Root::changes`](crate::Root::changes). What a component declares is in its [`Manifest`].

mod changes;
pub(crate) mod explain;
mod render;
mod snapshot;
mod wording;

pub use self::{
    changes::{Change, Changes},
    explain::{Cause, Explanation, Reason},
    snapshot::{Edge, EffectSnapshot, FiberSnapshot, Snapshot},
};
pub use crate::lifecycle::cycles::{Cycle, CycleEdge};
pub use crate::{
    manifest::{Injection, Manifest, Provision, components},
    service::key::Key,
};
