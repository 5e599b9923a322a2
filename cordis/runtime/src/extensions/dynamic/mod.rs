//! Mounting without knowing a component's type, for the loader. Not part of the public API.

mod blueprint;
mod causes;
mod handover;
mod members;
mod mount;
mod placed;
mod reach;

use std::sync::Arc;

pub use self::{
    blueprint::{Blueprint, Dependencies},
    causes::{causes_within, stranded},
    handover::Handover,
    mount::{Keeper, Mount},
    placed::{OwnEdits, Placed, rearrange},
    reach::{are_settled, is_in_transition, settle_fibers, with_dependents},
};
pub use crate::model::overrides::{AnyMeta, Layout};
use crate::{
    api::{fiber::Fiber, root::Root, scope::Scope, service::ServiceKey},
    engine::outbox::Outbox,
    lifecycle::node::Node,
    model::{overrides::Realm, state::State},
};

impl AnyMeta {
    /// Forgets `K`.
    pub fn new<K: ServiceKey + ?Sized>(meta: K::Meta) -> Self {
        Self(K::KEY.type_id, Arc::new(meta))
    }
}

/// A realm that nothing is in yet.
pub fn private_realm(scope: &Scope) -> Realm {
    scope.engine().new_private_realm()
}

/// [`Root::settle`], or `false` at once if the caller is a body or an inverse, which it would wait for.
pub async fn settle(scope: &Scope) -> bool {
    let can_wait = !is_in_transition();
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
