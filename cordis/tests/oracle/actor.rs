//! One activation's pen: what its body, inverses and guards record with.

use std::sync::OnceLock;

use cordis::prelude::*;

use crate::{
    history::{Fault, Mount, Work},
    player::{Role, pause},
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

    pub(crate) fn record(&self, happening: Happening) {
        self.role.stage.books().record(Event::Of(self.binding.0, happening));
    }

    pub(crate) fn did(&self) -> u32 {
        let effect = self.role.stage.books().next_number();
        self.record(Happening::Did(effect));
        effect
    }

    /// Takes its time, records `on_fault` if it is about to go wrong, and does.
    pub(crate) async fn work(&self, work: Work, on_fault: Option<Happening>) -> Result<()> {
        if self.role.stage.books().trace.len() > LONGEST_TRACE {
            std::future::pending::<()>().await;
        }
        pause(work.ticks).await;
        let Some(fault) = work.fault else { return Ok(()) };
        on_fault.into_iter().for_each(|happening| self.record(happening));
        match fault {
            Fault::Error => Err("injected".into()),
            // Unlike `panic!`, this prints nothing.
            Fault::Panic => std::panic::resume_unwind(Box::new("injected")),
        }
    }

    pub(crate) async fn undo(
        &self,
        effect: u32,
        view: Option<Vec<Option<Binding>>>,
        work: Work,
    ) -> Result<()> {
        self.record(Happening::Undoing { effect, view });
        self.work(work, Some(Happening::Undid(effect))).await?;
        self.record(Happening::Undid(effect));
        Ok(())
    }

    /// Returns whether it takes the config in place, which it does if the steps are the same.
    pub(crate) fn adapt(&self, new: &Role) -> bool {
        let in_place = std::sync::Arc::ptr_eq(&new.steps, &self.role.steps);
        self.record(Happening::Adapted { config: new.config, in_place });
        in_place
    }

    pub(crate) fn mount_child(&self, scope: &Scope, step: usize, mount: &Mount) {
        let Role { stage, path, realms, .. } = &self.role;
        stage.mount(scope, Some(self.binding.0), [path, &[step][..]].concat(), *realms, mount);
    }

    pub(crate) fn tripwire(&self) -> Tripwire {
        Tripwire { actor: self.clone(), effect: OnceLock::new() }
    }
}

/// Once armed, it is an effect that is undone by being dropped.
pub(crate) struct Tripwire {
    actor: Actor,
    effect: OnceLock<u32>,
}

impl Tripwire {
    pub(crate) fn arm(&self) {
        self.effect.get_or_init(|| self.actor.did());
    }
}

impl Drop for Tripwire {
    fn drop(&mut self) {
        if let Some(&effect) = self.effect.get() {
            self.actor.record(Happening::Undoing { effect, view: None });
            self.actor.record(Happening::Undid(effect));
        }
    }
}
