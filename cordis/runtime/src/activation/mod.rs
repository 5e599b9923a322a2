//! One run of a body, from its first step to its last inverse.
//!
//! A fiber has one [`Activation`] each time it loads. Each call of an `#[effect]` is one too, and so
//! is the root. Its effects are of two kinds, which are undone in one order. The inverses of its
//! `defer!`s are in the frame of its *machine*, the future that holds the body. What it made through
//! its scope is in its *records*.
//!
//! Start with [`state`], which lists the states and the transitions.
//!
//! | File | Has |
//! |---|---|
//! | `frame`, `inverses`, `teardown` | The inside of a machine: its body, its `defer!`s, and undoing them |
//! | `machine` | Polling a machine |
//! | `current` | Whose code this thread is running |
//! | `records`, `resource` | Children, listeners, tasks and the like, and how they end |
//! | `asker` | Which line asked for one, when a service makes it |
//! | `waiters` | Who is told when it leaves, and when its timers end |
//! | `failing`, `time_limit` | Failing while it runs, and cutting short a step that takes too long |
//! | `budget` | Yielding to tokio |
//! | `nested` | What an `#[effect]` has in addition |

pub(crate) mod asker;
pub(crate) mod budget;
pub(crate) mod current;
mod failing;
pub(crate) mod frame;
pub(crate) mod inverses;
pub(crate) mod machine;
pub(crate) mod nested;
pub(crate) mod records;
pub(crate) mod resource;
pub(crate) mod state;
pub(crate) mod teardown;
mod time_limit;
pub(crate) mod waiters;

use std::{
    iter,
    panic::Location,
    sync::{Arc, Weak},
};

use crate::{
    activation::{nested::EffectSite, state::ActivationState},
    engine::{Engine, fiber::FiberCell},
    model::{error::Error, failures::InverseFailure, state::FiberId, unwind::log},
    support::ordered_list::Position,
};

pub(crate) struct Activation {
    pub(crate) fiber: Arc<FiberCell>,
    /// Present when this is an `#[effect]` of the fiber.
    pub(crate) effect: Option<EffectSite>,
    pub(crate) state: ActivationState,
}

// Every component's future holds an `Activation`. Left to itself, the compiler would walk the whole
// runtime's types each time it proves one `Send`, which doubles the time to check a component.
#[expect(unsafe_code)]
// SAFETY: each field is `Send + Sync`, as the function below has the compiler prove.
unsafe impl Send for Activation {}

#[expect(unsafe_code)]
// SAFETY: as for `Send`.
unsafe impl Sync for Activation {}

fn _fields_are_thread_safe(Activation { fiber, effect, state }: Activation) -> impl Send + Sync {
    (fiber, effect, state)
}

/// Where a record is. The link is weak, so that a deep tree is not dropped recursively.
#[derive(Clone, Default)]
pub(crate) struct Place {
    pub(crate) owner: Weak<Activation>,
    pub(crate) position: Position,
}

impl PartialEq for Place {
    fn eq(&self, other: &Self) -> bool {
        self.position == other.position && self.owner.ptr_eq(&other.owner)
    }
}

impl Activation {
    pub(crate) fn new(fiber: Arc<FiberCell>, effect: Option<EffectSite>) -> Arc<Self> {
        Arc::new(Self { fiber, effect, state: ActivationState::default() })
    }

    pub(crate) fn engine(&self) -> &Arc<Engine> {
        &self.fiber.engine
    }

    #[inline]
    pub(crate) fn is_leaving(&self) -> bool {
        self.state.get().is_leaving() || (self.effect.is_some() && self.fiber.is_leaving())
    }

    pub(crate) fn is_root(&self) -> bool {
        self.effect.is_none() && self.fiber.id == FiberId::ROOT
    }

    /// The record that stands for it in the activation around it.
    pub(crate) fn place(&self) -> &Place {
        self.effect.as_ref().map_or(&self.fiber.place, |effect| &effect.place)
    }

    /// This activation and those around it, up to the root.
    pub(crate) fn with_ancestors(self: &Arc<Self>) -> impl Iterator<Item = Arc<Self>> + use<> {
        iter::successors(Some(Arc::clone(self)), |inner| inner.place().owner.upgrade())
    }

    pub(crate) fn declared_at(&self) -> &'static Location<'static> {
        self.effect.as_ref().map_or(self.fiber.manifest.location, |effect| effect.at)
    }

    /// Starts to leave, for a caller that does not hold the engine's lock.
    pub(crate) fn leave(self: &Arc<Self>) {
        if self.state.leave().is_watched() {
            self.notify_watchers();
        }
    }

    /// Lets its inverses run. The caller then runs the machine, if it can unpark it.
    pub(crate) fn start_undoing(self: &Arc<Self>) {
        if self.state.start_undoing().has_timers() {
            self.notify_watchers();
        }
    }

    /// Logs a failed inverse, and keeps it for everyone who waits for an unloading around it.
    pub(crate) fn report(self: &Arc<Self>, location: &'static Location, error: Error) {
        let failure = InverseFailure { fiber: self.fiber.name(), location, error };
        log(|| self.fiber.in_span_of_its_subscriber(|| tracing::error!("{failure}")));
        for activation in self.with_ancestors() {
            if activation.effect.is_none() {
                self.engine().lock().keep_failure(&activation, &failure);
            } else if activation.is_leaving() {
                activation.with_waiters(|waiters| waiters.failures.push(failure.clone()));
            }
        }
    }
}
