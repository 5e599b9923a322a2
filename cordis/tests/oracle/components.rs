//! Real components that act out a list of steps and record what they do.

use std::sync::Arc;

use cordis::{MountError, Update, prelude::*};

use crate::{
    actor::Actor,
    breakdowns,
    history::{Effect, Shape, Step, Work},
    listeners,
    player::Role,
    tasks,
    trace::{Binding, Culprit, Happening::*},
};

#[service]
pub(crate) struct Key<const NUMBER: usize>(Binding);

/// Updates a fiber whose type is only known to the table.
pub(crate) type Updater = Arc<dyn Fn(Role) + Send + Sync>;

macro_rules! shapes {
    ($($name:ident: [$($required:ident $r:tt),*] [$($optional:ident $o:tt),*] -> [$($p:tt),*];)*) => {
        pub(crate) const SHAPES: &[Shape] = &[$(
            Shape { requires: &[$($r),*], accepts: &[$($o),*], provides: &[$($p),*] }
        ),*];

        pub(crate) fn mount(shape: usize, scope: &Scope, role: Role) -> Result<(Fiber, Updater), MountError> {
            let mounts: &[fn(&Scope, Role) -> _] = &[$(mount_as::<$name>),*];
            mounts[shape](scope, role)
        }

        $(
            #[component]
            $(#[inject($required: Key<$r>)])*
            $(#[inject($optional: Option<Key<$o>>)])*
            $(#[provide(Key<$p>)])*
            async fn $name(ctx: &Ctx<Self>, role: Role) -> Result<($(Key<$p>,)*)> {
                let view = move || vec![$(Some(ctx.$required().0),)* $(ctx.$optional().map(|it| it.0),)*];
                let (actor, _body) = Actor::start(&role, ctx.fiber().id().into(), view());
                if role.adapts {
                    let actor = actor.clone();
                    ctx.on_update(move |new| if actor.adapt(new) { Update::Applied } else { Update::Restart });
                }
                for (index, step) in role.steps.iter().enumerate() {
                    let Some(effect) = take_step(ctx, &actor, index, step).await? else { continue };
                    let undoer = actor.clone();
                    let Step { undoing, awaits_providers, .. } = *step;
                    actor.record(AtBoundary);
                    defer!(undoer.undo(effect, Some(view()), undoing, awaits_providers).await);
                    actor.record(PastBoundary);
                }
                actor.record(Returned);
                Ok(($(Key::<$p>(actor.binding),)*))
            }
        )*
    };
}

// The first five provide nothing.
shapes! {
    loner: [] [] -> [];
    uses_a: [a 0] [] -> [];
    likes_a: [] [a 0] -> [];
    uses_b_likes_c: [b 1] [c 2] -> [];
    uses_c_and_a: [c 2, a 0] [] -> [];
    makes_a: [] [] -> [0];
    makes_b: [] [] -> [1];
    makes_a_and_c: [] [] -> [0, 2];
    a_to_b: [a 0] [] -> [1];
    b_to_c: [b 1] [] -> [2];
    c_to_a: [c 2] [] -> [0];
    a_and_b_to_c: [a 0, b 1] [] -> [2];
    maybe_a_to_b: [] [a 0] -> [1];
    maybe_b_to_a: [] [b 1] -> [0];
    maybe_c_to_a: [] [c 2] -> [0];
}

fn mount_as<C: cordis::Component<Config = Role>>(
    scope: &Scope,
    role: Role,
) -> Result<(Fiber, Updater), MountError> {
    let fiber = scope.mount::<C>(role)?;
    Ok((fiber.clone().erase(), Arc::new(move |role| drop(fiber.update(role)))))
}

/// Returns the number of an effect that the body has yet to `defer!`.
async fn take_step(scope: &Scope, actor: &Actor, index: usize, step: &Step) -> Result<Option<u32>> {
    if let Some(ticks) = step.sleep.filter(|_| !actor.books().is_outage_over()) {
        tasks::sleep_in_body(scope, actor, ticks).await;
    }
    actor.work_in_body(step.doing).await?;
    let tripwire = || Arc::new(actor.tripwire());
    let (accepted, tripwire) = match &step.effect {
        Effect::Defer => return Ok(Some(actor.did())),
        Effect::Child(mount) => {
            actor.mount_child(scope, index, mount);
            return Ok(None);
        }
        Effect::Nested => {
            nested(scope, actor.clone(), step.undoing)
                .await
                .unwrap_or_else(|_| actor.record(WasRefused));
            return Ok(None);
        }
        Effect::Breakdown(breakdown) if breakdown.culprit == Culprit::Body => {
            breakdowns::fail(scope, actor, *breakdown);
            return Ok(None);
        }
        Effect::Breakdown(breakdown) => {
            let tripwire = tripwire();
            (breakdowns::spawn(scope, actor, *breakdown, Arc::clone(&tripwire)), tripwire)
        }
        Effect::Guard => {
            let tripwire = tripwire();
            (scope.keep(Arc::clone(&tripwire)), tripwire)
        }
        Effect::Task(task_loop) => {
            let tripwire = tripwire();
            (tasks::spawn(scope, actor, *task_loop, Arc::clone(&tripwire)), tripwire)
        }
        Effect::Listener(listener) => {
            let tripwire = tripwire();
            (listeners::listen(scope, actor, *listener, Arc::clone(&tripwire)), tripwire)
        }
    };
    // On another thread, a task may have come and gone already.
    if accepted.is_live() || tripwire.has_task_ended() {
        tripwire.arm()
    } else {
        actor.record(WasRefused)
    }
    Ok(None)
}

#[effect]
async fn nested(_: &Scope, actor: Actor, undoing: Work) {
    let effect = actor.did();
    defer!(actor.undo(effect, None, undoing, false).await);
}
