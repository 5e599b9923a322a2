//! Knows whose code a thread is running.
//!
//! A machine finds its activation here, so its frame need not store it, and leaves word here for
//! whoever polls it. Waits look here to see whether they would be waiting for themselves.

use std::{cell::RefCell, sync::Arc};

use crate::{
    activation::{Activation, frame::BodyOutcome, inverses::Deferred},
    support::ordered_list::Position,
};

/// A piece of an activation's code.
#[derive(Clone)]
pub(crate) struct Code {
    pub(crate) activation: Arc<Activation>,
    pub(crate) role: Role,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// Its body or its inverses.
    Machine,
    /// The task that is this record.
    Task(Position),
    /// A call of the async listener that is this record.
    Listener(Position),
}

/// What passes between a machine and whoever polls it, beside the `Poll`.
#[derive(Default)]
pub(super) struct Mailbox {
    /// How the body ended, if it did in this poll.
    pub(super) outcome: Option<BodyOutcome>,
    /// It returned `Pending` to be parked, and has registered no waker.
    pub(super) wants_to_park: bool,
    /// The body has reached a boundary and must not go on.
    pub(super) is_stopped: bool,
    /// Present if it is polled only to list its inverses, here.
    pub(super) listing: Option<Vec<Deferred>>,
}

struct Running {
    code: Code,
    mailbox: Mailbox,
}

crate::support::sync::thread_local! {
    /// Outermost first. It is deeper than one when a body starts an effect or awaits a listener.
    static RUNNING: RefCell<Vec<Running>> = const { RefCell::new(Vec::new()) };
}

/// Calls `poll` as a task or listener of `activation`, and inside its fiber's span.
pub(crate) fn enter<T>(activation: &Arc<Activation>, role: Role, poll: impl FnOnce() -> T) -> T {
    let _span = activation.fiber.enter_span();
    let _entered = Entered::new(activation, role);
    poll()
}

/// Calls `poll` as the machine of `activation`, and returns what that left in its mailbox.
pub(super) fn enter_machine<T>(
    activation: &Arc<Activation>,
    poll: impl FnOnce() -> T,
) -> (T, Mailbox) {
    enter(activation, Role::Machine, || {
        let polled = poll();
        let mailbox = with_machine(|_, mailbox| std::mem::take(mailbox));
        (polled, mailbox.unwrap_or_default())
    })
}

/// Reaches the machine that is being polled. `access` must run no user code.
#[inline]
pub(super) fn with_machine<T>(
    access: impl FnOnce(&Arc<Activation>, &mut Mailbox) -> T,
) -> Option<T> {
    RUNNING.with(|running| {
        let mut running = running.borrow_mut();
        let innermost = running.last_mut().filter(|it| it.code.role == Role::Machine)?;
        Some(access(&innermost.code.activation, &mut innermost.mailbox))
    })
}

/// Whether the calling code belongs to no fiber.
pub(crate) fn is_host() -> bool {
    RUNNING.with(|running| running.borrow().is_empty())
}

/// The calling code, and all that is waiting for it.
pub(crate) fn callers() -> Vec<Code> {
    RUNNING.with(|running| running.borrow().iter().map(|it| it.code.clone()).collect())
}

/// Takes its entry off the stack, also on a panic.
struct Entered;

impl Entered {
    fn new(activation: &Arc<Activation>, role: Role) -> Self {
        let code = Code { activation: Arc::clone(activation), role };
        let entry = Running { code, mailbox: Mailbox::default() };
        RUNNING.with(|running| running.borrow_mut().push(entry));
        Self
    }
}

impl Drop for Entered {
    fn drop(&mut self) {
        let _dropped_after_the_borrow = RUNNING.with(|running| running.borrow_mut().pop());
    }
}
