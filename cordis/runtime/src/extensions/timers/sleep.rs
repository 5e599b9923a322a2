//! The wait behind `sleep` and `tick`, which ends early when its owner leaves.

use std::{pin::pin, sync::Arc};

use futures_util::future::{Either, select};
use tokio::{sync::futures::OwnedNotified, time::Instant};

use crate::{
    activation::{
        Activation, budget,
        current::{self, Code, Role},
    },
    model::{error::Result, failures::Inactive, state::FiberId},
    support::ordered_list::Position,
};

/// Not `async`: the root may shut down and reopen before the first poll.
pub(super) fn until(
    owner: Arc<Activation>,
    due: Instant,
) -> impl Future<Output = Result<(), Inactive>> {
    let ended = owner.listen_for_end_of_timers();
    wait(owner, due, ended)
}

async fn wait(
    owner: Arc<Activation>,
    due: Instant,
    ended: Option<OwnedNotified>,
) -> Result<(), Inactive> {
    budget::proceed().await;
    // Tokio's timers panic once it has shut down. The driver notices that first and ends ours.
    if owner.fiber.id == FiberId::ROOT {
        owner.engine().keep_driver();
    }
    if let Some(ended) = ended
        && let Either::Right(_) =
            select(pin!(ended), pin!(owner.engine().executor.timer(due))).await
    {
        return Ok(());
    }
    if let Some((task_owner, task)) = task_about_to_be_dropped(&owner) {
        // Code that ignores the error would take it for a tick, so it is held back unless it is needed.
        if let Some(stalled) = task_owner.listen_for_stall() {
            stalled.await;
        }
        let is_first = task_owner.with_waiters(|waiters| waiters.told_tasks.insert(task));
        if !is_first {
            owner.engine().executor.timer(due).await;
        }
    }
    Err(Inactive)
}

/// The calling task and its owner, if that is leaving and is of the same fiber as `timer_owner`.
fn task_about_to_be_dropped(timer_owner: &Activation) -> Option<(Arc<Activation>, Position)> {
    let Code { activation, role: Role::Task(position) } = current::innermost()? else {
        return None;
    };
    let is_same_fiber = Arc::ptr_eq(&activation.fiber, &timer_owner.fiber);
    (is_same_fiber && activation.is_leaving()).then_some((activation, position))
}
