//! Config updates that a component takes in place.

use std::{
    any::Any,
    panic::Location,
    sync::{Arc, Weak},
};

use crate::{
    activation::{
        Activation,
        resource::{InUse, Owned, Resource},
    },
    api::{effect_handle::EffectHandle, scope::Scope},
    engine::fiber::UpdateHook,
    support::ordered_list::Position,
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
    hook: Hook,
    /// Its place among the fiber's hooks, which its effects share.
    position: Position,
}

impl OnUpdate {
    pub(crate) fn install(scope: &Scope, hook: Hook, at: &'static Location) -> EffectHandle {
        let fiber = &scope.owner.fiber;
        let position = fiber.with_extras(|extras| {
            extras.update_hooks_made += 1;
            extras.update_hooks_made
        });
        let install = |hook: &InUse<Self>| {
            let hook = Arc::downgrade(hook) as Weak<dyn UpdateHook>;
            fiber.with_extras(|extras| extras.update_hooks.insert(position, hook));
        };
        let label = || "update hook".to_owned();
        EffectHandle::new(
            scope,
            scope.owner.add_resource(Self { hook, position }, label, at, install),
        )
    }
}

impl UpdateHook for Owned<OnUpdate> {
    fn offer(&self, config: &dyn Any) -> bool {
        self.is_open() && (self.hook)(config) == Update::Applied
    }
}

impl Resource for OnUpdate {
    fn withdraw(&self, owner: &Activation) {
        owner.fiber.with_extras(|extras| extras.update_hooks.remove(self.position));
    }
}
