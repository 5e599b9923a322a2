//! Real failures from outside the return of a body: critical tasks, and calls of `fail`.

use std::sync::Arc;

use cordis::{EffectHandle, NotReady, prelude::*};

use crate::{
    actor::{Actor, Tripwire, raise},
    history::{Breakdown, Fault},
    player::pause,
    trace::{Culprit, Failure, Happening},
};

/// The task holds `tripwire` until it ends or is dropped.
pub(crate) fn spawn(
    scope: &Scope,
    actor: &Actor,
    breakdown: Breakdown,
    tripwire: Arc<Tripwire>,
) -> EffectHandle {
    let actor = actor.clone();
    if breakdown.culprit == Culprit::CriticalTask {
        return scope.spawn_critical(async move {
            pause(breakdown.ticks).await;
            tripwire.end_task();
            announce(&actor, breakdown).map_or(Ok(()), raise)
        });
    }
    let own_scope = scope.clone();
    scope.spawn(async move {
        pause(breakdown.ticks).await;
        tripwire.end_task();
        fail(&own_scope, &actor, breakdown);
    })
}

pub(crate) fn fail(scope: &Scope, actor: &Actor, breakdown: Breakdown) {
    match announce(actor, breakdown) {
        Some(Fault::NotReady) => scope.fail(NotReady::new("injected")),
        Some(_) => scope.fail("injected"),
        None => {}
    }
}

/// Records and returns the fault that this activation is to have, if any.
fn announce(actor: &Actor, breakdown: Breakdown) -> Option<Fault> {
    let (_, activation) = actor.binding;
    if activation > breakdown.activations || actor.books().is_outage_over() {
        return None;
    }
    let fault = breakdown.fault?;
    let failure = if matches!(fault, Fault::NotReady) { Failure::NotReady } else { Failure::Error };
    actor.record(Happening::Fails(breakdown.culprit, failure));
    Some(fault)
}
