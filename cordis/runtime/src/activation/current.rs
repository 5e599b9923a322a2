//! Knows whose code a thread is running.
//!
//! A machine finds its activation here, so its frame need not store it, and leaves word here for
//! whoever polls it. Waits look here to see whether they would be waiting for themselves.

use std::{cell::RefCell, sync::Arc};

use crate::{
    activation::{Activation, frame::BodyOutcome, inverses::Deferred},
    engine::Engine,
    model::{error::Result, failures::TimedOut, unwind::catch},
    support::{
        ordered_list::Position,
        sync::{AtomicBool, Ordering},
    },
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
    /// A call of the async listener that is this record, or the blocking work that is.
    Listener(Position),
}

/// What passes between a machine and whoever polls it, beside the `Poll`.
#[derive(Default)]
pub(super) struct Mailbox {
    /// The body has ended in this poll.
    pub(super) has_body_ended: bool,
    /// It returned `Pending` to be parked, and has registered no waker.
    pub(super) wants_to_park: bool,
    /// The body has reached a boundary and must not go on.
    pub(super) is_stopped: bool,
    /// Its teardown waits in a step that has begun in this poll.
    pub(super) has_new_step: bool,
    /// How much of its budget it has used.
    pub(super) steps: u16,
    /// Boxed, because it is mostly absent.
    pub(super) letter: Option<Box<Letter>>,
}

/// What a machine has left in its mailbox for whoever polled it.
#[derive(Default)]
pub(super) struct Reply {
    pub(super) has_body_ended: bool,
    pub(super) wants_to_park: bool,
    pub(super) has_new_step: bool,
    pub(super) letter: Option<Box<Letter>>,
}

pub(super) enum Letter {
    /// How the body ended, unless it returned nothing.
    Outcome(BodyOutcome),
    /// To the machine: it is polled only to fill in this list of its inverses.
    Inverses(Vec<Deferred>),
    /// To the machine: the step that it is waiting in has passed its limit, and is to be dropped.
    Overdue(TimedOut),
}

impl Mailbox {
    pub(super) fn take_overdue(&mut self) -> Option<TimedOut> {
        match *self.letter.take_if(|letter| matches!(**letter, Letter::Overdue(_)))? {
            Letter::Overdue(timed_out) => Some(timed_out),
            _ => None,
        }
    }
}

struct Running {
    code: Code,
    mailbox: Mailbox,
    awaited_by: Option<Arc<Awaiters>>,
}

/// The code that was running when a listener moved to a task of its own, and that waits for it.
pub(crate) struct Awaiters {
    code: Vec<Code>,
    outer: Option<Arc<Awaiters>>,
    /// `Relaxed`: it guards no data, and a wait that races it can rightly go either way.
    is_waiting: AtomicBool,
}

impl Awaiters {
    /// The calling code, unless it belongs to no fiber.
    pub(crate) fn capture() -> Option<Arc<Self>> {
        RUNNING.with(|running| {
            let running = running.borrow();
            let outer = running.first()?.awaited_by.clone();
            let code = running.iter().map(|it| it.code.clone()).collect();
            Some(Arc::new(Self { code, outer, is_waiting: AtomicBool::new(true) }))
        })
    }

    pub(crate) fn stop_waiting(&self) {
        self.is_waiting.store(false, Ordering::Relaxed);
    }
}

// The derived drop would recurse once for each listener of a waterfall.
impl Drop for Awaiters {
    fn drop(&mut self) {
        let mut next = self.outer.take();
        while let Some(mut awaiters) = next.and_then(Arc::into_inner) {
            next = awaiters.outer.take();
        }
    }
}

crate::support::sync::thread_local! {
    /// Outermost first. It is deeper than one when a body starts an effect or awaits a listener.
    static RUNNING: RefCell<Vec<Running>> = const { RefCell::new(Vec::new()) };
}

/// Calls `poll` as a task or listener of `activation`, and inside its fiber's span.
pub(crate) fn enter<T>(
    activation: &Arc<Activation>,
    role: Role,
    awaited_by: Option<Arc<Awaiters>>,
    poll: impl FnOnce() -> T,
) -> T {
    let _span = activation.fiber.enter_span();
    let _entered = Entered::new(activation, role, awaited_by);
    poll()
}

/// Calls `poll` as the machine of `activation`, with `letter` in its mailbox.
#[inline]
pub(super) fn enter_machine<T>(
    activation: &Arc<Activation>,
    letter: Option<Box<Letter>>,
    poll: impl FnOnce() -> T,
) -> (Result<T>, Reply) {
    let _span = activation.fiber.enter_span();
    RUNNING.with(|running| {
        let mut running = running.borrow_mut();
        // With room made first, the entry is written in place.
        running.reserve(1);
        let code = Code { activation: Arc::clone(activation), role: Role::Machine };
        let mailbox = Mailbox { letter, ..Mailbox::default() };
        running.push(Running { code, mailbox, awaited_by: None });
    });
    let polled = catch(poll);
    (polled, leave_machine())
}

/// The fields are read one by one, as they were written. Copying the entry whole stalls the processor.
#[inline]
fn leave_machine() -> Reply {
    RUNNING.with(|running| {
        let mut running = running.borrow_mut();
        let Some(Running { mailbox, .. }) = running.last_mut() else { return Reply::default() };
        let reply = Reply {
            has_body_ended: mailbox.has_body_ended,
            wants_to_park: mailbox.wants_to_park,
            has_new_step: mailbox.has_new_step,
            letter: mailbox.letter.take(),
        };
        // The caller holds the activation too, so this runs no destructor.
        let outer = running.len() - 1;
        running.truncate(outer);
        reply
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

/// Whether the runtime should go on in another task, before the stack grows any further.
#[inline]
pub(crate) fn is_deep() -> bool {
    const DEEPEST: usize = 16;
    RUNNING.with(|running| running.borrow().len() >= DEEPEST)
}

/// Whether the calling code belongs to no fiber.
#[inline]
pub(crate) fn is_host() -> bool {
    RUNNING.with(|running| running.borrow().is_empty())
}

/// The code that is being polled, if it belongs to a fiber.
pub(crate) fn innermost() -> Option<Code> {
    RUNNING.with(|running| running.borrow().last().map(|it| it.code.clone()))
}

/// The calling code, and all that is waiting for it.
pub(crate) fn callers() -> Vec<Code> {
    RUNNING.with(|running| {
        let running = running.borrow();
        let mut callers = Vec::from_iter(running.iter().map(|it| it.code.clone()));
        let mut next = running.first().and_then(|it| it.awaited_by.as_ref());
        while let Some(awaiters) = next.filter(|it| it.is_waiting.load(Ordering::Relaxed)) {
            callers.extend_from_slice(&awaiters.code);
            next = awaiters.outer.as_ref();
        }
        callers
    })
}

/// Calls `run` as if no fiber's code were on this thread, unless a machine or a listener is.
///
/// Those may be inside a job themselves. A task is only between two of its own steps.
#[inline]
pub(crate) fn outside_any_fiber<T>(run: impl FnOnce() -> Option<T>) -> Option<T> {
    if is_host() {
        return run();
    }
    let is_task = |it: &Running| matches!(it.code.role, Role::Task(_));
    if !RUNNING.with(|running| running.borrow().iter().all(is_task)) {
        return None;
    }
    let tasks = RUNNING.with(RefCell::take);
    let result = run();
    RUNNING.with(|running| running.replace(tasks));
    result
}

/// Whether a machine of `engine` is being polled, so that its tokio runtime is the current one.
#[inline]
pub(crate) fn is_machine_of(engine: &Arc<Engine>) -> bool {
    with_machine(|activation, _| Arc::ptr_eq(activation.engine(), engine)).unwrap_or(false)
}

/// Takes its entry off the stack, also on a panic.
struct Entered;

impl Entered {
    fn new(activation: &Arc<Activation>, role: Role, awaited_by: Option<Arc<Awaiters>>) -> Self {
        let code = Code { activation: Arc::clone(activation), role };
        let entry = Running { code, mailbox: Mailbox::default(), awaited_by };
        RUNNING.with(|running| running.borrow_mut().push(entry));
        Self
    }
}

impl Drop for Entered {
    fn drop(&mut self) {
        let _dropped_after_the_borrow = RUNNING.with(|running| running.borrow_mut().pop());
    }
}
