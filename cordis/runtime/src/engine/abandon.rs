//! What happens when tokio shuts down under a root: inverses cannot run, so everything is dropped.

use std::sync::Arc;

use super::Engine;
use crate::{scope::owner::Held, unwind::discard};

pub(super) struct AbandonOnDrop(Option<Arc<Engine>>);

impl AbandonOnDrop {
    pub(super) fn new(engine: &Arc<Engine>) -> Self {
        Self(Some(Arc::clone(engine)))
    }

    pub(super) fn disarm(mut self) {
        self.0 = None;
    }
}

impl Drop for AbandonOnDrop {
    fn drop(&mut self) {
        let Some(engine) = self.0.take() else { return };
        let mut owners = engine.apply(|graph| graph.abandon());
        while let Some(owner) = owners.pop() {
            owner.start_leaving();
            discard(owner.unpark());
            for (seq, record) in owner.records().into_iter().rev() {
                match record.held {
                    Held::Child(_) => {}
                    Held::Effect(effect) => owners.push(effect),
                    resource @ Held::Resource(_) => {
                        if let Err(panic) = resource.cancel() {
                            owner.report(record.at, panic);
                        }
                    }
                }
                owner.forget(seq);
            }
            if let Some(nested) = &owner.nested {
                owner.finish_effect(nested);
            }
        }
    }
}
