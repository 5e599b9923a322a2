//! Starting a fiber only after others have left.

use std::{pin::pin, sync::Arc, time::Duration};

use futures_util::future::select;

use crate::{
    api::{
        fiber::{Fiber, disposed},
        scope::Scope,
    },
    lifecycle::handover::HandoverId,
    support::time::after,
};

/// Fibers that are leaving. One that is mounted [after](super::Mount::after) them is pending until then.
#[derive(Clone, Copy)]
pub struct Handover(pub(super) HandoverId);

impl Handover {
    /// Returns `None` if all have left. With a `limit`, the successors load after that time at the latest.
    pub fn from(scope: &Scope, leaving: &[Fiber], limit: Option<Duration>) -> Option<Self> {
        let cells = || leaving.iter().map(|fiber| &fiber.cell);
        let id = scope.engine().apply(|state| state.graph.begin_handover(cells()))?;
        if let Some(limit) = limit {
            let root = Arc::clone(&scope.owner.fiber);
            let due = after(root.engine.executor.now(), limit);
            let cells = Vec::from_iter(cells().cloned());
            scope.engine().executor.spawn(async move {
                let all_gone = pin!(async {
                    for cell in cells {
                        let _reported_elsewhere = disposed(cell).await;
                    }
                });
                if let Some(timer) = root.timer(due) {
                    select(all_gone, pin!(timer)).await;
                }
                root.engine.apply(|state| state.graph.end_handover(id));
            });
        }
        Some(Self(id))
    }
}
