//! Config updates that a component takes in place.

use std::{any::Any, panic::Location, sync::Arc};

use crate::{
    EffectHandle, Scope,
    scope::gate::{Gate, Gated, Pass},
    unwind::catch,
};

/// What a component makes of a new config. See [`Ctx::on_update`](crate::Ctx::on_update).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Update {
    /// It has taken the config and goes on running.
    Applied,
    /// It must unload and load again.
    Restart,
}

type Hook = Box<dyn Fn(&dyn Any) -> Update + Send + Sync>;

pub(crate) struct UpdateHook {
    gate: Gate,
    hook: Hook,
}

impl UpdateHook {
    pub(crate) fn install(scope: &Scope, hook: Hook, at: &'static Location) -> EffectHandle {
        let hook = Self { gate: Gate::new(scope), hook };
        hook.register(at, |pass| {
            scope.owner.fiber.note(|notes| notes.update_hooks.push(pass.share()));
        })
    }

    pub(crate) fn offer(&self, config: &dyn Any) -> Update {
        let Some(_running) = Pass::enter(self) else { return Update::Restart };
        let _span = self.gate.owner.fiber.enter_span();
        catch(|| (self.hook)(config)).unwrap_or_else(|error| {
            tracing::error!("restarting, because the update hook {error}");
            Update::Restart
        })
    }
}

impl Gated for UpdateHook {
    fn gate(&self) -> &Gate {
        &self.gate
    }

    fn label(&self) -> String {
        "update hook".to_owned()
    }

    fn uninstall(&self) {
        self.gate.owner.fiber.note(|notes| {
            notes.update_hooks.retain(|hook| !std::ptr::eq(Arc::as_ptr(hook), self));
        });
    }
}
