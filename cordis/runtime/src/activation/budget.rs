//! Keeps a loop over futures that are always ready from holding its thread for ever.

use std::{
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
pub(super) const STEPS_PER_POLL: u32 = 1 << 14;

/// Takes one unit of the caller's budget, or has it yield if there is none left.
pub(crate) fn poll_proceed(cx: &mut Context<'_>) -> Poll<()> {
    let steps = current::with_machine(|_, mailbox| {
        mailbox.steps += 1;
        mailbox.steps
    });
    match steps {
        Some(..=STEPS_PER_POLL) => {}
        Some(_) => return poll_yield(cx),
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
