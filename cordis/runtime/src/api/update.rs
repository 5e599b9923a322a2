//! Config updates that a component takes in place.

use std::{any::Any, panic::Location, sync::Arc};

use crate::{
    activation::gate::{Gate, Gated, Pass},
    api::{effect_handle::EffectHandle, scope::Scope},
    engine::fiber::UpdateHook,
    model::unwind::catch,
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

pub(crate) struct OnUpdate {
    gate: Gate,
    hook: Hook,
}

impl OnUpdate {
    pub(crate) fn install(scope: &Scope, hook: Hook, at: &'static Location) -> EffectHandle {
        let hook = Self { gate: Gate::new(&scope.owner), hook };
        let position = hook.register(at, |pass| {
            scope.owner.fiber.with_extras(|extras| extras.update_hooks.push(pass.share()));
        });
        EffectHandle::new(scope, position)
    }
}

impl UpdateHook for OnUpdate {
    fn offer(&self, config: &dyn Any) -> bool {
        let Some(_running) = Pass::enter(self) else { return false };
        let _span = self.gate.owner.fiber.enter_span();
        let answer = catch(|| (self.hook)(config)).unwrap_or_else(|error| {
            tracing::error!("restarting, because the update hook {error}");
            Update::Restart
        });
        answer == Update::Applied
    }
}

impl Gated for OnUpdate {
    fn gate(&self) -> &Gate {
        &self.gate
    }

    fn label(&self) -> String {
        "update hook".to_owned()
    }

    fn uninstall(&self) {
        self.gate.owner.fiber.with_extras(|extras| {
            extras.update_hooks.retain(|hook| !std::ptr::addr_eq(Arc::as_ptr(hook), self));
        });
    }
}
