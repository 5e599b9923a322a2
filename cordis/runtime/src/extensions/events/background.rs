//! Starts the `on_async` listeners of one event in order, and bounds how many calls of each run.
//!
//! Tokio starts tasks in no particular order. So one task, the starter, polls each call for the first
//! time, and only a call that has to wait gets a task of its own.

use std::{
    any::type_name,
    collections::VecDeque,
    mem,
    sync::{Arc, Weak},
    task::Poll,
};

use rustc_hash::FxHashMap;
use tokio::{
    sync::{Notify, futures::OwnedNotified},
    task::{coop, yield_now},
};

use crate::{
    activation::resource::InUse,
    engine::{
        Engine,
        fiber::FiberCell,
        queue::{Queue, Stuck, Turn},
        watchdog::{self, Watched},
    },
    extensions::events::{
        bus,
        call::{Call, Pending, ReplyTo, reply_channel},
        listener::{Listener, OnNotice},
    },
    model::{
        key::without_paths,
        unwind::{discard, log},
    },
    support::{
        on_drop::OnDrop,
        ordered_list::Position,
        sync::{Executor, Mutex, MutexGuard},
    },
};

/// How many calls of one listener run at once, unless it sets another limit. A listener with more
/// unfinished calls than this is named in a warning.
pub(super) const MAX_CONCURRENT: usize = 10_000;

type AsyncListener<E> = InUse<Listener<OnNotice<E>>>;

/// The unfinished calls for one type of event.
pub(super) struct Background<E> {
    calls: Mutex<Calls<E>>,
    executor: Executor,
}

struct Calls<E> {
    /// The calls that may start.
    queue: Queue<Queued<E>, Arc<FiberCell>>,
    /// For each listener that has unfinished calls, by its order.
    loads: FxHashMap<Position, Load<E>>,
    /// The number of the starter, if there is one.
    starter: Option<u64>,
    starters_made: u64,
    /// Tokio has shut down, so no call can run.
    is_abandoned: bool,
}

/// A call that has not begun. It keeps its listener from ending.
struct Queued<E> {
    event: Arc<E>,
    reply: Option<ReplyTo<()>>,
    listener: AsyncListener<E>,
}

/// The unfinished calls of one listener.
struct Load<E> {
    /// Those that are running, or are in the queue.
    admitted: usize,
    /// Those beyond the limit, oldest first.
    backlog: VecDeque<Queued<E>>,
    /// For `emit_when_ready`.
    room: Option<Arc<Notify>>,
    has_warned: bool,
}

impl<E: Send + Sync + 'static> Background<E> {
    pub(super) fn of(engine: &Engine) -> Arc<Self> {
        let make = || {
            Arc::new_cyclic(|this: &Weak<Self>| Self {
                calls: Mutex::new(Calls {
                    queue: Queue::new(this.clone()),
                    loads: FxHashMap::default(),
                    starter: None,
                    starters_made: 0,
                    is_abandoned: false,
                }),
                executor: engine.executor.clone(),
            })
        };
        bus::with_extension(engine, make, |this| Arc::clone(this))
    }

    /// Has the listener called after every call that was asked for earlier.
    pub(super) fn enqueue(
        self: &Arc<Self>,
        listener: AsyncListener<E>,
        event: Arc<E>,
        reply: Option<ReplyTo<()>>,
    ) {
        let fiber = Arc::clone(&listener.owner.fiber);
        let mut calls = self.calls.lock();
        if calls.is_abandoned {
            return drop(calls);
        }
        let Calls { queue, loads, .. } = &mut *calls;
        let load = loads.entry(listener.order).or_insert_with(Load::new);
        let has_room = load.admitted < limit(&listener);
        let call = Queued { event, reply, listener };
        if has_room {
            load.admitted += 1;
            queue.push(call);
        } else {
            load.backlog.push_back(call);
        }
        let is_behind = load.admitted + load.backlog.len() > MAX_CONCURRENT;
        let must_warn = is_behind && !mem::replace(&mut load.has_warned, true);
        self.unlock(calls);
        if must_warn {
            warn_of_backlog(&fiber, type_name::<E>());
        }
    }

    /// Starts a call for a dispatcher that awaits it: here, unless earlier ones are still waiting.
    pub(super) fn start(
        self: &Arc<Self>,
        listener: AsyncListener<E>,
        event: Arc<E>,
    ) -> Pending<()> {
        let mut calls = self.calls.lock();
        // Without budget, its first wait would be one that a later call need not make.
        let may_start_here = calls.starter.is_none() && coop::has_budget_remaining();
        let load = calls.loads.entry(listener.order).or_insert_with(Load::new);
        if may_start_here && load.admitted < limit(&listener) {
            load.admitted += 1;
            drop(calls);
            return self.begin(listener, event).run();
        }
        drop(calls);
        let (reply, pending) = reply_channel(listener.owner.fiber.name());
        self.enqueue(listener, event, Some(reply));
        pending
    }

    /// Returns `None` if a call of the listener could start now.
    pub(super) fn listen_for_room(&self, listener: &AsyncListener<E>) -> Option<OwnedNotified> {
        let mut calls = self.calls.lock();
        let load = calls.loads.get_mut(&listener.order)?;
        let is_full = load.admitted >= limit(listener);
        is_full.then(|| Arc::clone(load.room.get_or_insert_default()).notified_owned())
    }

    fn begin(
        self: &Arc<Self>,
        listener: AsyncListener<E>,
        event: Arc<E>,
    ) -> Call<OnNotice<E>, (), Admission<E>> {
        let admission = Admission { background: Arc::clone(self), listener: listener.order };
        Call::begin(listener, admission, |handler| match handler {
            OnNotice::Async { callback, .. } => callback(event),
            OnNotice::Sync(callback) => Box::pin(std::future::ready(callback(&event))),
        })
    }

    /// Unlocks, and spawns a starter if one is needed.
    fn unlock(self: &Arc<Self>, mut calls: MutexGuard<'_, Calls<E>>) {
        if calls.starter.is_some() || !calls.queue.is_unattended() {
            return;
        }
        calls.starters_made += 1;
        let number = calls.starters_made;
        calls.starter = Some(number);
        drop(calls);
        let abandoned = Arc::clone(self);
        let guard = OnDrop::new(move || abandoned.abandon());
        let this = Arc::clone(self);
        self.executor.spawn(async move {
            while this.take_turn(number).await {
                yield_now().await;
            }
            guard.disarm();
        });
    }

    /// Returns whether the starter must go on.
    async fn take_turn(self: &Arc<Self>, starter: u64) -> bool {
        let mut turn = None;
        loop {
            let Queued { event, reply, listener } = {
                let mut calls = self.calls.lock();
                if calls.starter != Some(starter) {
                    return false;
                }
                let Some(call) = calls.next(&mut turn) else {
                    calls.starter = calls.queue.is_unattended().then_some(starter);
                    return calls.starter.is_some();
                };
                call
            };
            let mut call = self.begin(listener, event);
            let mut polled = call.poll_once(reply.as_ref());
            // The calls before it have used up the task's budget, and it should not lose its place.
            if polled.is_pending() && !coop::has_budget_remaining() {
                self.calls.lock().queue.end_turn(turn.take());
                yield_now().await;
                polled = call.poll_once(reply.as_ref());
            }
            match polled {
                Poll::Ready(answer) => call.finish(answer, reply),
                Poll::Pending => {
                    call.detach(reply);
                    // Tokio keeps a worker's newest task from the other workers. Should the next call
                    // block, that must not be this one.
                    if self.executor.has_workers() {
                        self.executor.spawn(async {});
                    }
                }
            }
        }
    }
}

impl<E> Calls<E> {
    fn next(&mut self, turn: &mut Option<Turn>) -> Option<Queued<E>> {
        if turn.is_none() {
            *turn = self.queue.begin_turn();
        }
        let whose = |call: &Queued<E>| {
            coop::has_budget_remaining().then(|| Arc::clone(&call.listener.owner.fiber))
        };
        self.queue.next(turn.as_mut()?, whose)
    }
}

impl<E> Load<E> {
    fn new() -> Self {
        Self { admitted: 0, backlog: VecDeque::new(), room: None, has_warned: false }
    }
}

fn limit<E>(listener: &Listener<OnNotice<E>>) -> usize {
    match listener.handler {
        OnNotice::Async { max_concurrent, .. } => max_concurrent,
        OnNotice::Sync(_) => usize::MAX,
    }
}

fn warn_of_backlog(fiber: &FiberCell, event: &str) {
    let _span = fiber.enter_span();
    let name = fiber.manifest.name;
    let event = without_paths(event);
    log(|| {
        tracing::warn!(
            "a listener of `{name}` has more than {MAX_CONCURRENT} unfinished calls for `{event}`; \
             `emit_when_ready` waits for it to catch up"
        );
    });
}

/// Counts towards a listener's limit. Dropping it lets the next call in.
struct Admission<E: Send + Sync + 'static> {
    background: Arc<Background<E>>,
    listener: Position,
}

impl<E: Send + Sync + 'static> Drop for Admission<E> {
    fn drop(&mut self) {
        let mut calls = self.background.calls.lock();
        let Calls { queue, loads, .. } = &mut *calls;
        let Some(load) = loads.get_mut(&self.listener) else { return };
        if let Some(next) = load.backlog.pop_front() {
            queue.push(next);
            return self.background.unlock(calls);
        }
        load.admitted -= 1;
        let room = load.room.clone();
        let is_idle = load.admitted == 0;
        if is_idle {
            loads.remove(&self.listener);
        }
        drop(calls);
        match room {
            // One who was woken may have gone on to wait for another listener, so the last wakes all.
            Some(room) if is_idle => room.notify_waiters(),
            Some(room) => room.notify_one(),
            None => {}
        }
    }
}

impl<E> Background<E> {
    /// Tokio has dropped the starter, so this lets go of every listener and event.
    fn abandon(&self) {
        let mut calls = self.calls.lock();
        calls.is_abandoned = true;
        let queued = calls.queue.take_all();
        let loads = mem::take(&mut calls.loads);
        drop(calls);
        for room in loads.values().filter_map(|load| load.room.as_ref()) {
            room.notify_waiters();
        }
        discard((queued, loads));
    }
}

impl<E: Send + Sync + 'static> Watched for Background<E> {
    fn look(self: Arc<Self>) {
        let mut calls = self.calls.lock();
        let Some(stuck) = calls.queue.look() else { return };
        if self.executor.has_workers() {
            if let Stuck::InJob(_) = stuck {
                calls.queue.take_turn_away();
            }
            calls.starter = None;
        }
        self.unlock(calls);
        if let Stuck::InJob(fiber) = stuck {
            watchdog::warn_of_blocking(&fiber, "an async listener");
        }
    }
}
