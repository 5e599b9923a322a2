//! One activation's pen: what its body, inverses and guards record with.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use cordis::{NotReady, prelude::*};
use tokio::sync::Notify;

use crate::{
    history::{Fault, Mount, Work},
    player::{Books, Role, pause},
    trace::{Binding, Event, Happening, Id},
};

/// A trace longer than this means that something reloads for ever.
const LONGEST_TRACE: usize = 50_000;

#[derive(Clone)]
pub(crate) struct Actor {
    role: Role,
    pub(crate) binding: Binding,
}

/// Records the end of the body, however it ends.
pub(crate) struct Body(Actor);

impl Drop for Body {
    fn drop(&mut self) {
        self.0.record(Happening::Ended);
    }
}

/// Records an event if it is dropped before [`finish`](Self::finish), as a time limit does to a step.
pub(crate) struct Unfinished<'a> {
    actor: &'a Actor,
    event: Option<Event>,
}

impl Unfinished<'_> {
    pub(crate) fn finish(mut self) {
        self.event = None;
    }
}

impl Drop for Unfinished<'_> {
    fn drop(&mut self) {
        if let Some(event) = self.event.take() {
            self.actor.books().record(event);
        }
    }
}

impl Actor {
    pub(crate) fn start(role: &Role, id: Id, view: Vec<Option<Binding>>) -> (Self, Body) {
        let mut books = role.stage.books();
        // It counts bodies that ran, and the model does the same.
        let (activations, last_view) = books.activations.entry(id).or_default();
        (*activations, *last_view) = (*activations + 1, view.clone());
        let actor = Self { role: role.clone(), binding: (id, *activations) };
        books.record(Event::Of(id, Happening::Started { config: role.config, view }));
        (actor.clone(), Body(actor))
    }

    pub(crate) fn books(&self) -> std::sync::MutexGuard<'_, Books> {
        self.role.stage.books()
    }

    pub(crate) fn record(&self, happening: Happening) {
        self.books().record(Event::Of(self.binding.0, happening));
    }

    pub(crate) fn if_dropped(&self, event: Event) -> Unfinished<'_> {
        Unfinished { actor: self, event: Some(event) }
    }

    pub(crate) fn did(&self) -> u32 {
        let effect = self.role.stage.books().next_number();
        self.record(Happening::Did(effect));
        effect
    }

    /// Turns a run that would never end into one that hangs, which the player's timeout reports.
    pub(crate) async fn hang_if_endless(&self) {
        if self.books().trace.len() > LONGEST_TRACE {
            std::future::pending::<()>().await;
        }
    }

    /// Takes its time, and returns how it is to go wrong.
    async fn work(&self, work: Work) -> Option<Fault> {
        self.hang_if_endless().await;
        if self.books().is_outage_over() {
            return None;
        }
        pause(work.ticks).await;
        match work.fault? {
            Fault::Picky(half) => {
                let is_disliked = self.books().view_parity(self.binding.0) == half;
                is_disliked.then_some(Fault::NotReady)
            }
            fault => Some(fault),
        }
    }

    pub(crate) async fn work_in_body(&self, work: Work) -> Result<()> {
        let Some(fault) = self.work(work).await else { return Ok(()) };
        self.record(match fault {
            Fault::NotReady => Happening::WasNotReady,
            _ => Happening::Raised,
        });
        raise(fault)
    }

    pub(crate) async fn undo(
        &self,
        effect: u32,
        view: Option<Vec<Option<Binding>>>,
        work: Work,
        awaits_providers: bool,
    ) -> Result<()> {
        self.record(Happening::Undoing { effect, view: view.clone() });
        let step = self.if_dropped(Event::Of(self.binding.0, Happening::DroppedInverse(effect)));
        if awaits_providers {
            for provider in view.into_iter().flatten().flatten() {
                let heartbeat = self.books().heartbeats.get(&provider).cloned();
                if let Some(heartbeat) = heartbeat {
                    heartbeat.notified().await;
                }
            }
        }
        let fault = self.work(work).await;
        step.finish();
        self.record(Happening::Undid(effect));
        fault.map_or(Ok(()), raise)
    }

    /// What its tasks notify on each tick, and its dependents' inverses may wait for.
    pub(crate) fn heartbeat(&self) -> Arc<Notify> {
        Arc::clone(self.books().heartbeats.entry(self.binding).or_default())
    }

    /// Returns whether it takes the config in place, which it does if the steps are the same.
    pub(crate) fn adapt(&self, new: &Role) -> bool {
        let in_place = Arc::ptr_eq(&new.steps, &self.role.steps);
        self.record(Happening::Adapted { config: new.config, in_place });
        in_place
    }

    pub(crate) fn mount_child(&self, scope: &Scope, step: usize, mount: &Mount) {
        let Role { stage, path, realms, .. } = &self.role;
        stage.mount(scope, Some(self.binding.0), [path, &[step][..]].concat(), *realms, mount);
    }

    pub(crate) fn tripwire(&self) -> Tripwire {
        Tripwire {
            actor: self.clone(),
            effect: self.books().next_number(),
            is_armed: AtomicBool::new(false),
            has_task_ended: AtomicBool::new(false),
        }
    }
}

pub(crate) fn raise(fault: Fault) -> Result<()> {
    match fault {
        Fault::Error => Err("injected".into()),
        // Unlike `panic!`, this prints nothing.
        Fault::Panic => std::panic::resume_unwind(Box::new("injected")),
        Fault::NotReady | Fault::Picky(_) => Err(NotReady::new("injected").into()),
    }
}

/// Once armed, it is an effect that is undone by being dropped.
pub(crate) struct Tripwire {
    actor: Actor,
    pub(crate) effect: u32,
    is_armed: AtomicBool,
    has_task_ended: AtomicBool,
}

impl Tripwire {
    pub(crate) fn arm(&self) {
        self.is_armed.store(true, Relaxed);
        self.actor.record(Happening::Did(self.effect));
    }

    /// Its task is returning, so it will be dropped without waiting for its turn.
    pub(crate) fn end_task(&self) {
        self.has_task_ended.store(true, Relaxed);
    }

    pub(crate) fn has_task_ended(&self) -> bool {
        self.has_task_ended.load(Relaxed)
    }
}

impl Drop for Tripwire {
    fn drop(&mut self) {
        if !*self.is_armed.get_mut() {
            return;
        }
        let effect = self.effect;
        if self.has_task_ended() {
            self.actor.record(Happening::TaskEnded(effect));
        } else {
            self.actor.record(Happening::Undoing { effect, view: None });
            self.actor.record(Happening::Undid(effect));
        }
    }
}
