//! Keeps a loop over futures that are always ready from holding its thread for ever.

use std::{
    cell::Cell,
    future::poll_fn,
    pin::pin,
    task::{Context, Poll, ready},
};

use tokio::task::{coop, yield_now};

use crate::activation::current;

/// How many of our futures and inverses a machine may finish in one poll: a few milliseconds' worth.
///
/// Machines do not draw on tokio's budget. They share a task, so the one that happened to use it up
/// would lose its place in the order.
pub(super) const STEPS_PER_POLL: u16 = 1 << 14;

/// How many of our futures share one unit of tokio's budget. Each takes under a microsecond, and on a
/// multi-thread runtime a yield costs about ten.
const STEPS_PER_UNIT: u32 = 16;

crate::support::sync::thread_local! {
    /// How many of our futures this thread has finished outside any machine.
    static STEPS: Cell<u32> = const { Cell::new(0) };
}

/// Draws on the caller's budget, or has it yield if there is none left.
pub(crate) fn poll_proceed(cx: &mut Context<'_>) -> Poll<()> {
    let steps = current::with_machine(|_, mailbox| {
        mailbox.steps = mailbox.steps.saturating_add(1);
        mailbox.steps
    });
    match steps {
        Some(..=STEPS_PER_POLL) => {}
        Some(_) => return poll_yield(cx),
        None if coop::has_budget_remaining() && !is_unit_spent() => {}
        None => {
            ready!(coop::poll_proceed(cx)).made_progress();
            // With the last unit gone the caller could run no job, so it yields now instead.
            if !coop::has_budget_remaining() {
                ready!(coop::poll_proceed(cx)).made_progress();
            }
        }
    }
    Poll::Ready(())
}

fn is_unit_spent() -> bool {
    STEPS.with(|steps| {
        steps.set(steps.get().wrapping_add(1));
        steps.get().is_multiple_of(STEPS_PER_UNIT)
    })
}

/// Always pending. Unlike waking oneself, tokio's yield lets timers and I/O run first.
pub(super) fn poll_yield<T>(cx: &mut Context<'_>) -> Poll<T> {
    if pin!(yield_now()).poll(cx).is_ready() {
        cx.waker().wake_by_ref();
    }
    Poll::Pending
}

pub(crate) fn proceed() -> impl Future<Output = ()> {
    poll_fn(poll_proceed)
}
