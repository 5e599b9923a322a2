//! The work that the rules hand to the scheduler, because it runs user code.

use std::{any::Any, sync::Arc};

use tokio::task::coop;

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

    /// For a config that is made anew at each load, the latest.
    fn made(&self) -> Option<Arc<dyn AnyConfig>> {
        None
    }

    /// Whether it equals `other`, if its type can tell.
    fn is_same(&self, _other: &dyn AnyConfig) -> Option<bool> {
        None
    }
}

/// What a fiber's next activation is made from.
#[derive(Clone)]
pub(crate) enum Config {
    /// Most components take `()`, which needs no allocation.
    Unit(fn(&Arc<Activation>, &[Option<Provided>]) -> Result<Machine>),
    Shared(Arc<dyn AnyConfig>),
}

pub(crate) struct Job {
    pub(crate) activation: Arc<Activation>,
    pub(crate) work: Work,
}

pub(crate) enum Work {
    /// Start the activation against its committed view.
    Start(Config, CommittedView),
    /// Drop what it provided, and run its inverses.
    Undo(ProvidedValues),
    /// Go on with a machine that nobody is polling.
    Resume(Machine),
    /// Offer a config to the update hook.
    Update(Config),
}

/// How far a fiber's code has come.
pub(crate) enum Progress {
    BodyEnded(Result<Provisions>),
    /// Its machine is to go on in a task of its own.
    Waiting(Machine),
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
    #[inline]
    pub(super) fn code_id(&self) -> CodeId {
        let address = match &self.activation.effect {
            Some(effect) => std::ptr::from_ref(effect.at).addr(),
            None => std::ptr::from_ref(self.activation.fiber.manifest).addr(),
        };
        let kind = match self.work {
            Work::Start(..) => JobKind::Body,
            Work::Resume(_) if !self.activation.state.get().has_body_ended() => JobKind::Body,
            Work::Undo(_) | Work::Resume(_) => JobKind::Inverses,
            Work::Update(_) => JobKind::Update,
        };
        (address, kind)
    }
}

impl Work {
    /// Returns what the graph must be told about the activation's fiber.
    #[inline]
    pub(super) fn run(self, activation: &Arc<Activation>) -> Option<Progress> {
        match self {
            Self::Start(config, view) => start(activation, config, view),
            Self::Undo(provided) => undo(activation, provided),
            Self::Resume(machine) => {
                if activation.is_root() {
                    // The thread that asked for the shutdown may not get to it before the root reopens.
                    activation.notify_watchers();
                }
                machine::run(activation, machine)
            }
            Self::Update(config) => {
                Some(Progress::Updated { applied: offer_update(activation, config) })
            }
        }
    }
}

fn start(activation: &Arc<Activation>, config: Config, view: CommittedView) -> Option<Progress> {
    // Cloning a config and making declared metadata are user code, which logs in the span too.
    let runs_user_code = matches!(config, Config::Shared(_)) || !view.is_empty();
    let span = runs_user_code.then(|| activation.fiber.enter_span());
    // The closure owns the config and the view, so a panic in their destructors is caught too.
    let machine = catch(move || match config {
        // The start is a boundary like any other.
        _ if activation.is_leaving() => Err(Inactive.into()),
        Config::Unit(start) => start(activation, &view),
        Config::Shared(config) => config.start(activation, &view),
    });
    drop(span);
    let machine = machine.flatten().unwrap_or_else(|error| machine::failed(activation, error));
    match machine::run(activation, machine) {
        // The bodies before it have used up the task's budget, and it should not lose its place.
        Some(Progress::Waiting(machine)) if !coop::has_budget_remaining() => {
            Some(Progress::OutOfBudget(machine))
        }
        progress => progress,
    }
}

fn undo(activation: &Arc<Activation>, mut provided: ProvidedValues) -> Option<Progress> {
    // Providing was its last effect, so that is undone first.
    while let Some(value) = provided.pop() {
        if let Err(panic) = catch(|| drop(value)) {
            activation.report(activation.declared_at(), panic);
        }
    }
    activation.start_undoing();
    machine::run(activation, activation.state.unpark()?)
}

/// Returns whether the hook took the config in place.
fn offer_update(activation: &Activation, config: Config) -> bool {
    // An update always brings its config in a box.
    let Config::Shared(config) = config else { return false };
    let hook = activation.fiber.update_hook().filter(|_| !activation.is_leaving());
    let _span = activation.fiber.enter_span();
    let applied = catch(move || hook.is_some_and(|hook| hook.offer(&*config)));
    applied.unwrap_or_else(|error| {
        log(|| tracing::error!("restarting, because the update hook {error}"));
        false
    })
}
