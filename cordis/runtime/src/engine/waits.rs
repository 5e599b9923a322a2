//! Finds waits that could never end, so that they are errors and not hangs.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::{
    activation::{
        Place,
        current::{self, Code, Role},
    },
    engine::{Engine, fiber::FiberCell},
};

/// Whether the calling code is a body or an inverse.
pub(crate) fn is_in_transition() -> bool {
    current::callers().iter().any(|code| code.role == Role::Machine)
}

/// Whether the calling code is a body or an inverse of `fiber`.
pub(crate) fn is_body_of(fiber: &Arc<FiberCell>) -> bool {
    let is_it =
        |code: &Code| code.role == Role::Machine && Arc::ptr_eq(&code.activation.fiber, fiber);
    current::callers().iter().any(is_it)
}

/// Whether the calling code belongs to any fiber of `engine`.
pub(crate) fn is_under(engine: &Arc<Engine>) -> bool {
    current::callers().iter().any(|code| Arc::ptr_eq(code.activation.engine(), engine))
}

/// Whether undoing the record at `target` has to wait for the calling code.
///
/// It does if that code is the record, lies inside it, or relies on a provider that does.
pub(crate) fn would_deadlock(target: &Place) -> bool {
    let callers = current::callers();
    let is_target = |code: &Code| match code.role {
        Role::Machine => false,
        Role::Task(position) | Role::Listener(position) => {
            position == target.position && Arc::as_ptr(&code.activation) == target.owner.as_ptr()
        }
    };
    if callers.iter().any(is_target) {
        return true;
    }
    let mut held_up = Vec::from_iter(callers.into_iter().map(|code| code.activation));
    let mut seen = FxHashSet::default();
    while let Some(activation) = held_up.pop() {
        if activation.place() == target {
            return true;
        }
        if seen.insert(Arc::as_ptr(&activation)) {
            held_up.extend(activation.place().owner.upgrade());
            let state = activation.engine().lock();
            held_up.extend(state.graph.committed_providers(&activation.fiber).cloned());
        }
    }
    false
}
