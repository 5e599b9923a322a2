//! The work that the rules hand to the scheduler, because it runs user code.

use std::{any::Any, sync::Arc};

use crate::{
    activation::{
        Activation,
        machine::{self, Machine},
    },
    lifecycle::hooks::{CommittedView, ProvidedValues},
    model::{
        error::Result,
        failures::Inactive,
        provided::{Provided, Provisions},
        unwind::{catch, log},
    },
};

/// A component's config, with the component's type erased: the paper's effect function.
pub(crate) trait AnyConfig: Any + Send + Sync {
    /// Makes the machine of a new activation.
    fn start(&self, activation: &Arc<Activation>, view: &[Option<Provided>]) -> Result<Machine>;
}

pub(crate) enum Job {
    /// Start an activation against its committed view.
    Start { activation: Arc<Activation>, config: Arc<dyn AnyConfig>, view: CommittedView },
    /// Drop what it provided, and run its inverses.
    Undo { activation: Arc<Activation>, provided: ProvidedValues },
    /// Go on with a machine that nobody is polling.
    Resume { activation: Arc<Activation>, machine: Machine },
    /// Offer a config to the update hook.
    Update { activation: Arc<Activation>, config: Arc<dyn AnyConfig> },
}

/// How far a fiber's code has come.
pub(crate) enum Progress {
    BodyEnded(Result<Provisions>),
    /// Its body is to go on first thing in the next turn.
    OutOfBudget(Machine),
    Updated {
        applied: bool,
    },
    Unloaded,
    /// The root has unloaded.
    ShutDown,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum JobKind {
    Body,
    Inverses,
    Update,
}

impl JobKind {
    pub(super) fn describe(self) -> &'static str {
        match self {
            Self::Body => "the body",
            Self::Inverses => "an inverse",
            Self::Update => "the update hook",
        }
    }
}

/// The code that a job runs: the address of a manifest or of an effect's call, and which part.
pub(super) type CodeId = (usize, JobKind);

impl Job {
    pub(crate) fn activation(&self) -> &Arc<Activation> {
        match self {
            Self::Start { activation, .. }
            | Self::Undo { activation, .. }
            | Self::Resume { activation, .. }
            | Self::Update { activation, .. } => activation,
        }
    }

    pub(super) fn kind(&self) -> JobKind {
        match self {
            Self::Start { .. } => JobKind::Body,
            Self::Resume { activation, .. } if !activation.state.get().has_body_ended() => {
                JobKind::Body
            }
            Self::Undo { .. } | Self::Resume { .. } => JobKind::Inverses,
            Self::Update { .. } => JobKind::Update,
        }
    }

    pub(super) fn code_id(&self) -> CodeId {
        let activation = self.activation();
        let address = match &activation.effect {
            Some(effect) => std::ptr::from_ref(effect.at).addr(),
            None => std::ptr::from_ref(activation.fiber.manifest).addr(),
        };
        (address, self.kind())
    }

    /// Returns the job's activation, and what the graph must be told about its fiber.
    pub(crate) fn run(self) -> (Arc<Activation>, Option<Progress>) {
        match self {
            Self::Start { activation, config, view } => {
                let progress = machine::start(&activation, start(&activation, config, view));
                (activation, progress)
            }
            Self::Undo { activation, provided } => {
                let progress = undo(&activation, provided);
                (activation, progress)
            }
            Self::Resume { activation, machine } => {
                if activation.is_root() {
                    // The thread that asked for the shutdown may not get to it before the root reopens.
                    activation.notify_watchers();
                }
                let progress = machine::run(&activation, machine);
                (activation, progress)
            }
            Self::Update { activation, config } => {
                let applied = offer_update(&activation, config);
                (activation, Some(Progress::Updated { applied }))
            }
        }
    }
}

fn start(
    activation: &Arc<Activation>,
    config: Arc<dyn AnyConfig>,
    view: CommittedView,
) -> Result<Machine> {
    let _span = activation.fiber.enter_span();
    // The closure owns the config and the view, so a panic in their destructors is caught too.
    let started = catch(move || {
        // The start is a boundary like any other.
        if activation.is_leaving() { Err(Inactive.into()) } else { config.start(activation, &view) }
    });
    started.flatten()
}

fn undo(activation: &Arc<Activation>, provided: ProvidedValues) -> Option<Progress> {
    // Providing was its last effect, so that is undone first.
    for value in provided.into_iter().rev() {
        if let Err(panic) = catch(|| drop(value)) {
            activation.report(activation.declared_at(), panic);
        }
    }
    activation.start_undoing();
    machine::run(activation, activation.state.unpark()?)
}

/// Returns whether the hook took the config in place.
fn offer_update(activation: &Activation, config: Arc<dyn AnyConfig>) -> bool {
    let hook = activation.fiber.update_hook().filter(|_| !activation.is_leaving());
    let _span = activation.fiber.enter_span();
    let applied = catch(move || hook.is_some_and(|hook| hook.offer(&*config)));
    applied.unwrap_or_else(|error| {
        log(|| tracing::error!("restarting, because the update hook {error}"));
        false
    })
}
