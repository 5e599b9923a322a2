//! The work that the rules hand to the driver, because it runs user code.

use std::sync::Arc;

use smallvec::SmallVec;

use super::machine::{self, Machine};
use crate::{
    Inactive, Scope, Update,
    component::Launch,
    effect::frame::salvage,
    scope::owner::{Flag, Owner},
    service::provide::Provided,
    unwind::catch,
};

pub(crate) enum Job {
    /// Start an activation against its committed view.
    Begin { owner: Arc<Owner>, launch: Arc<dyn Launch>, view: SmallVec<[Option<Provided>; 1]> },
    /// Drop what it provided, and let its inverses run.
    Release { owner: Arc<Owner>, values: SmallVec<[Provided; 1]> },
    /// Go on with a machine that has been released.
    Resume { owner: Arc<Owner>, machine: Machine },
    /// Offer a config to the update hook.
    Update { owner: Arc<Owner>, launch: Arc<dyn Launch> },
}

impl Job {
    pub(crate) fn run(self) {
        match self {
            Self::Begin { owner, launch, view } => {
                let machine = launch_unless_stale(&owner, launch, view);
                machine::run(owner, machine);
            }
            Self::Release { owner, values } => {
                // Providing was its last effect, so that is undone first.
                for value in values.into_iter().rev() {
                    if let Err(panic) = catch(|| drop(value)) {
                        owner.report(owner.fiber.manifest.location, panic);
                    }
                }
                owner.set(Flag::Released);
                if let Some(machine) = owner.unpark() {
                    machine::run(owner, machine);
                }
            }
            Self::Resume { owner, machine } => machine::run(owner, machine),
            Self::Update { owner, launch } => {
                let hook = owner.fiber.update_hook().filter(|_| !owner.is_leaving());
                let answer = catch(move || Some(hook?.offer(&*{ launch })));
                let applied = matches!(answer, Ok(Some(Update::Applied)));
                owner.fiber.engine.apply(|graph| graph.updated(&owner.fiber, applied));
            }
        }
    }
}

fn launch_unless_stale(
    owner: &Arc<Owner>,
    launch: Arc<dyn Launch>,
    view: SmallVec<[Option<Provided>; 1]>,
) -> Machine {
    let _span = owner.fiber.enter_span();
    let launched = catch(move || {
        // The start is a boundary like any other.
        let scope = Scope { owner: Arc::clone(owner), layers: owner.fiber.layers.clone() };
        if owner.is_leaving() { Err(Inactive.into()) } else { launch.launch(scope, &view) }
    });
    launched.flatten().unwrap_or_else(|error| salvage(owner, error))
}
