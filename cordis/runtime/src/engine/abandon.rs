//! What happens when tokio shuts down under a root: inverses cannot run, so everything is dropped.

use std::sync::Arc;

use crate::{
    activation::{Activation, records::Record},
    engine::{Engine, EngineState, observers::Observers},
    lifecycle::hooks::Hooks,
    model::unwind::discard,
    support::{on_drop::OnDrop, sync::Mutex},
};

impl Engine {
    /// Spawns a task that others wait for. If tokio drops it, the root is abandoned and they are told.
    pub(crate) fn spawn_guarded(self: &Arc<Self>, task: impl Future<Output = ()> + Send + 'static) {
        let engine = Arc::clone(self);
        let guard = OnDrop::new(move || engine.abandon());
        self.executor.spawn(async move {
            task.await;
            guard.disarm();
        });
    }

    fn abandon(self: &Arc<Self>) {
        let mut activations = self.apply(EngineState::abandon);
        while let Some(activation) = activations.pop() {
            activation.leave();
            activation.start_undoing();
            activation.stall();
            discard(activation.state.unpark());
            for (position, record) in activation.records().into_iter().rev() {
                match record {
                    Record::Child(_) => {}
                    Record::Effect(effect) => {
                        effect.with_waiters(|waiters| waiters.is_abandoned = true);
                        activations.push(effect);
                    }
                    Record::Resource(_) => _ = record.undo(),
                }
                activation.remove_record(position).fire();
            }
            if activation.effect.is_some() {
                activation.effect_unloaded();
            }
        }
    }
}

impl EngineState {
    /// Gives up on every fiber, and returns the activations whose effects are left to drop.
    fn abandon(&mut self) -> Vec<Arc<Activation>> {
        self.is_abandoned = true;
        self.driver.is_in_use = false;
        self.driver.replace();
        let mut activations = Vec::from_iter(self.root.upgrade());
        for node in self.graph.nodes.values() {
            node.fiber.with_extras(|extras| extras.is_abandoned = true);
            activations.extend(node.activation.clone());
        }
        // Consumers began after their providers, and mostly were mounted after them too.
        activations.sort_by_key(|activation| activation.fiber.id);
        let leftovers =
            (self.graph.abandon(), self.graph.hooks.queue.take_all(), self.scheduler.take_work());
        self.graph.hooks.drop_later(Arc::new(Mutex::new(leftovers)));
        self.finish_shutdown();
        self.request_exit(1);
        self.graph.hooks.observers = Observers::default();
        activations
    }
}
