//! Cuts short the step that a machine is waiting in, once it has passed its limit.
//!
//! | The machine waits in | The limit | It counts from |
//! |---|---|---|
//! | its fiber's body | load | the body's first wait |
//! | an effect's body | none, but it goes with a load that has timed out | |
//! | either body, while leaving | unload | when it began to leave |
//! | an inverse, or for a listener, a task or another resource to end | unload | that step's first wait |
//! | for a child or an effect to end | none: they have limits of their own | |

use std::{
    panic::Location,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
    time::Duration,
};

use tokio::{sync::futures::OwnedNotified, time::Instant};

use crate::{
    activation::{Activation, records::Record, state::Step},
    engine::waiting_machines::Ticket,
    model::{
        failures::{Overrun, TimedOut},
        policy::Limits,
    },
    support::{ordered_list::Position, sync::Timer, time::after},
};

/// Lives in the task that polls a machine.
pub(super) struct TimeLimit {
    activation: Arc<Activation>,
    ticket: Option<Ticket>,
    /// When the machine first waited in the step that it is in.
    began: Option<Instant>,
    /// When a body in flight was first seen to be leaving.
    left: Option<Instant>,
    leaving: Option<Pin<Box<OwnedNotified>>>,
    /// With its deadline. The inner `None` is for a runtime that has no timers.
    timer: Option<(Instant, Option<Pin<Box<Timer>>>)>,
}

#[derive(Clone, Copy)]
struct Deadline {
    at: Instant,
    limit: Duration,
    overrun: Overrun,
}

impl TimeLimit {
    pub(super) fn new(activation: Arc<Activation>) -> Self {
        Self { activation, ticket: None, began: None, left: None, leaving: None, timer: None }
    }

    pub(super) fn activation(&self) -> &Arc<Activation> {
        &self.activation
    }

    pub(super) fn next_step(&mut self) {
        self.began = None;
    }

    pub(super) fn has_begun(&self) -> bool {
        self.began.is_some()
    }

    /// For after each poll that leaves the machine waiting. The machine is to be told of the error.
    pub(super) fn poll_overdue(&mut self, cx: &mut Context<'_>) -> Poll<TimedOut> {
        let fiber = &self.activation.fiber;
        let forced = fiber.engine.waiting_machines.add(fiber.id, &mut self.ticket, cx.waker());
        let mut limits = fiber.limits();
        limits.unload = limits.unload.into_iter().chain(forced).min();
        let now = fiber.engine.executor.now();
        let began = *self.began.get_or_insert(now);
        if limits == Limits::default() {
            self.timer = None;
            return Poll::Pending;
        }

        let step = self.activation.state.step();
        let deadline = match &step {
            Step::Body(_) => self.deadline_of_body(limits, began, now, cx),
            Step::Inverse(_) | Step::Record(_, Record::Resource(_)) => {
                limits.unload.map(|limit| Deadline::new(began, limit, Overrun::Step))
            }
            Step::Record(..) | Step::Idle => None,
        };
        let Some(Deadline { at, limit, overrun }) = deadline else {
            self.timer = None;
            return Poll::Pending;
        };
        if now < at && self.poll_timer(at, cx).is_pending() {
            return Poll::Pending;
        }
        let location = match step {
            Step::Body(Some(location)) | Step::Inverse(location) => location,
            Step::Record(position, record) => {
                self.activation.cut_short(position, record.location(), limit);
                // If dropping its code does not end it either, it gets the same time again.
                self.next_step();
                cx.waker().wake_by_ref();
                return Poll::Pending;
            }
            Step::Body(None) | Step::Idle => self.activation.declared_at(),
        };
        Poll::Ready(TimedOut { limit, location, overrun })
    }

    fn deadline_of_body(
        &mut self,
        limits: Limits,
        began: Instant,
        now: Instant,
        cx: &mut Context<'_>,
    ) -> Option<Deadline> {
        let is_leaving = self.poll_leaving(cx).is_ready();
        let load = limits.load.and_then(|limit| {
            if self.activation.effect.is_none() {
                return Some(Deadline::new(began, limit, Overrun::Load));
            }
            let is_due = is_leaving && self.activation.has_load_timed_out();
            is_due.then_some(Deadline { at: now, limit, overrun: Overrun::Load })
        });
        let left = is_leaving.then(|| *self.left.get_or_insert(now));
        let unload = left.zip(limits.unload);
        let unload = unload.map(|(left, limit)| Deadline::new(left, limit, Overrun::Step));
        load.into_iter().chain(unload).min_by_key(|deadline| deadline.at)
    }

    fn poll_leaving(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        if self.activation.is_leaving() {
            return Poll::Ready(());
        }
        if self.leaving.is_none() {
            self.leaving = self.activation.listen_for_leaving().map(Box::pin);
        }
        self.leaving.as_mut().map_or(Poll::Ready(()), |leaving| leaving.as_mut().poll(cx))
    }

    fn poll_timer(&mut self, at: Instant, cx: &mut Context<'_>) -> Poll<()> {
        self.timer.take_if(|(set_for, _)| *set_for != at);
        let start = || (at, self.activation.fiber.timer(at).map(Box::pin));
        let (_, timer) = self.timer.get_or_insert_with(start);
        timer.as_mut().map_or(Poll::Pending, |timer| timer.as_mut().poll(cx))
    }
}

impl Drop for TimeLimit {
    fn drop(&mut self) {
        if let Some(ticket) = self.ticket {
            self.activation.engine().waiting_machines.remove(ticket);
        }
    }
}

impl Deadline {
    fn new(start: Instant, limit: Duration, overrun: Overrun) -> Self {
        Self { at: after(start, limit), limit, overrun }
    }
}

impl Activation {
    /// Has the effects whose bodies are still in flight go with this load, which has timed out.
    pub(super) fn time_out_load(&self) {
        self.state.time_out();
        self.engine().waiting_machines.wake_fiber(self.fiber.id);
    }

    fn has_load_timed_out(self: &Arc<Self>) -> bool {
        let load = self.with_ancestors().find(|activation| activation.effect.is_none());
        load.is_some_and(|load| load.state.get().has_timed_out())
    }

    /// Drops the code that keeps a resource from ending. If there is none to drop, stops waiting for it.
    fn cut_short(
        self: &Arc<Self>,
        position: Position,
        location: &'static Location,
        limit: Duration,
    ) {
        let cancelled = self.cancel_record(position);
        let overrun = if cancelled.has_listeners() { Overrun::Step } else { Overrun::LeftRunning };
        self.report(location, TimedOut { limit, location, overrun }.into());
        match overrun {
            Overrun::LeftRunning => self.remove_record(position).fire(),
            _ => cancelled.fire(),
        }
    }
}
