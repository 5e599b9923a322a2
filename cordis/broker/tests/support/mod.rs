//! A brokered service that tells which backend answered.

use std::sync::Arc;

use cordis::{
    broker::{Backend, Broker, Policy, broker},
    prelude::*,
};

#[service(broker)]
pub(crate) trait Desk {
    fn name(&self) -> Result<&'static str>;
}

impl Desk for &'static str {
    fn name(&self) -> Result<&'static str> {
        Ok(self)
    }
}

#[component]
#[inject(desks: Broker<dyn Desk>)]
pub(crate) async fn clerk(ctx: &Ctx<Self>, name: &'static str) {
    ctx.desks().register(Backend::new(name), Arc::new(name));
}

pub(crate) struct Office {
    pub(crate) root: Root,
    pub(crate) desk: Service<dyn Desk>,
    pub(crate) desks: Service<Broker<dyn Desk>>,
}

impl Office {
    pub(crate) async fn open(policy: Policy) -> (Self, Fiber<broker<dyn Desk>>) {
        let root = Root::new();
        let fiber = root.mount::<broker<dyn Desk>>(policy).unwrap();
        fiber.settle().await.unwrap();
        let desk = root.get().unwrap();
        let desks = root.get().unwrap();
        (Self { root, desk, desks }, fiber)
    }

    pub(crate) async fn hire(&self, name: &'static str) -> Fiber<clerk> {
        let fiber = self.root.mount::<clerk>(name).unwrap();
        fiber.settle().await.unwrap();
        fiber
    }

    /// The names of the backends that answer the next calls.
    pub(crate) fn names(&self, calls: usize) -> String {
        (0..calls).map(|_| self.desk.name().unwrap()).collect()
    }
}
