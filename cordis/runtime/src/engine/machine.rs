//! Polling the state machine of an activation or an effect.

use std::{
    future::poll_fn,
    sync::Arc,
    task::{Context, Poll, Waker},
};

use futures_util::future::BoxFuture;

use super::current;
use crate::{
    Unloaded,
    effect::frame::salvage,
    scope::owner::{Flag, Owner},
    unwind::{catch, discard},
};

/// A body and its teardown. Boxing it is the only type erasure that an activation goes through.
pub(crate) type Machine = BoxFuture<'static, Unloaded>;

/// Runs `machine` until it parks or ends: here while it never waits, and then on a task of its own.
pub(crate) fn run(owner: Arc<Owner>, machine: Machine) {
    let mut machine = Some(machine);
    // The new task polls again, which registers a real waker with whatever it waits for.
    if advance(&owner, &mut machine, &mut Context::from_waker(Waker::noop())).is_pending() {
        let engine = Arc::clone(&owner.fiber.engine);
        engine.spawn_lifecycle(poll_fn(move |cx| advance(&owner, &mut machine, cx)));
    }
}

fn advance(owner: &Arc<Owner>, slot: &mut Option<Machine>, cx: &mut Context<'_>) -> Poll<()> {
    while let Some(mut machine) = slot.take() {
        match current::enter(owner, None, || catch(|| machine.as_mut().poll(cx))) {
            Ok(Poll::Pending) if owner.has(Flag::Parking) => *slot = owner.park(machine),
            Ok(Poll::Pending) => {
                *slot = Some(machine);
                return Poll::Pending;
            }
            Ok(Poll::Ready(Unloaded)) => {
                discard(machine);
                finish(owner);
            }
            Err(panic) => {
                discard(machine);
                *slot = Some(salvage(owner, panic));
            }
        }
    }
    Poll::Ready(())
}

fn finish(owner: &Arc<Owner>) {
    match &owner.nested {
        Some(nested) => owner.finish_effect(nested),
        None if owner.is_root() => owner.fiber.engine.apply(|graph| graph.closed()),
        None => owner.fiber.engine.apply(|graph| graph.unloaded(&owner.fiber)),
    }
}
