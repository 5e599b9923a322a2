//! Knows whose code a thread is running, so that waiting for oneself is an error and not a hang.

use std::{cell::RefCell, sync::Arc};

use rustc_hash::FxHashSet;

use crate::{
    fiber::cell::FiberCell,
    ledger::Seq,
    scope::owner::{Owner, Place},
};

/// An owner's machine, or one of its records.
type Running = (Arc<Owner>, Option<Seq>);

crate::sync::thread_local! {
    /// Outermost first. It is deeper than one when a body or task awaits a listener.
    static RUNNING: RefCell<Vec<Running>> = const { RefCell::new(Vec::new()) };
}

/// Calls `poll` as the machine of `owner`, or as its record `seq`, and inside its fiber's span.
pub(crate) fn enter<T>(owner: &Arc<Owner>, seq: Option<Seq>, poll: impl FnOnce() -> T) -> T {
    struct Exit;

    impl Drop for Exit {
        fn drop(&mut self) {
            let _dropped_after_the_borrow = RUNNING.with(|running| running.borrow_mut().pop());
        }
    }

    RUNNING.with(|running| running.borrow_mut().push((Arc::clone(owner), seq)));
    let (_exit, _span) = (Exit, owner.fiber.enter_span());
    poll()
}

/// Whether the calling code belongs to no fiber.
pub(crate) fn is_host() -> bool {
    RUNNING.with(|running| running.borrow().is_empty())
}

/// Whether the calling code is a body or an inverse.
pub(crate) fn is_in_transition() -> bool {
    RUNNING.with(|running| running.borrow().iter().any(|(_, seq)| seq.is_none()))
}

/// Whether the calling code is a body or an inverse of `fiber`.
pub(crate) fn is_body_of(fiber: &Arc<FiberCell>) -> bool {
    RUNNING.with(|running| {
        running
            .borrow()
            .iter()
            .any(|(owner, seq)| seq.is_none() && Arc::ptr_eq(&owner.fiber, fiber))
    })
}

/// Whether the calling code belongs to any fiber of the same root as `root`.
pub(crate) fn is_under(root: &Owner) -> bool {
    RUNNING.with(|running| {
        running
            .borrow()
            .iter()
            .any(|(owner, _)| Arc::ptr_eq(&owner.fiber.engine, &root.fiber.engine))
    })
}

/// Whether undoing the record at `target` has to wait for the calling code.
///
/// It does if that code is the record, lies inside it, or relies on a provider that does.
pub(crate) fn holds_up(target: &Place) -> bool {
    let running = RUNNING.with(|running| running.borrow().clone());
    let is_target = |(owner, seq): &Running| {
        *seq == Some(target.seq) && Arc::as_ptr(owner) == target.owner.as_ptr()
    };
    if running.iter().any(is_target) {
        return true;
    }
    let mut owners: Vec<_> = running.into_iter().map(|(owner, _)| owner).collect();
    let mut seen = FxHashSet::default();
    while let Some(owner) = owners.pop() {
        if owner.place() == target {
            return true;
        }
        if seen.insert(Arc::as_ptr(&owner)) {
            owners.extend(owner.place().owner.upgrade());
            owners.extend(owner.fiber.engine.graph().committed_providers(&owner.fiber));
        }
    }
    false
}
