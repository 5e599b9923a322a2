//! Finds waits that could never end, so that they are errors and not hangs.
//!
//! Running code holds things up: its own body, its record, the unloading of everything around it, and
//! that of its providers. Whoever waits for one of those is held up in turn. A new wait is refused if
//! that leads to the very thing that it is for.

use std::{collections::BTreeMap, sync::Arc};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    activation::{
        Activation, Place,
        current::{self, Code, Role},
    },
    engine::{Engine, fiber::FiberCell},
    model::error::Result,
    support::ordered_list::Position,
};

/// Something that can be waited for. The numbers are addresses.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Target {
    /// The end of the body or the inverses that a fiber is running.
    Machine(usize),
    /// The end of a record.
    Record(usize, Position),
}

impl Target {
    pub(crate) fn machine_of(fiber: &Arc<FiberCell>) -> Self {
        Self::Machine(Arc::as_ptr(fiber).addr())
    }

    pub(crate) fn record_at(place: &Place) -> Self {
        Self::Record(place.owner.as_ptr().addr(), place.position)
    }
}

/// The waits that bodies, inverses and listeners are in. A task can be dropped, so its waits hold up
/// nothing.
#[derive(Default)]
pub(super) struct Waits {
    /// By target and number.
    waiting: BTreeMap<(Target, u64), Vec<Code>>,
    /// How many of them each fiber's machines are in.
    count_of: FxHashMap<Target, usize>,
    waits_made: u64,
}

/// The calling code would be waiting for itself.
pub(crate) struct WouldDeadlock;

/// Keeps a wait in the list.
pub(crate) struct Waiting<'a> {
    engine: &'a Engine,
    key: (Target, u64),
}

impl Engine {
    /// Notes that the calling code is about to wait for `target`, unless that would never end.
    pub(crate) fn wait_for(&self, target: Target) -> Result<Option<Waiting<'_>>, WouldDeadlock> {
        let mut callers = current::callers();
        if callers.is_empty() {
            return Ok(None);
        }
        // It keeps what it visits alive until after the lock.
        let mut search = Search::default();
        // One lock for the check and the entry, or two that close a circle could both pass.
        let mut waits = self.waits.lock();
        let is_own = callers.iter().any(|code| held_up_machine(code) == Some(target));
        // Spares a parent that awaits its new child the walk through all its ancestors.
        let is_free = matches!(target, Target::Machine(_)) && !waits.count_of.contains_key(&target);
        let tasks =
            Vec::from_iter(callers.extract_if(.., |code| matches!(code.role, Role::Task(_))));
        if is_own
            || (!is_free
                && (search.reaches(target, &callers, Some(&waits))
                    || search.reaches(target, &tasks, None)))
        {
            return Err(WouldDeadlock);
        }
        for machine in machines_of(&callers) {
            *waits.count_of.entry(machine).or_default() += 1;
        }
        waits.waits_made += 1;
        let key = (target, waits.waits_made);
        waits.waiting.insert(key, callers);
        Ok(Some(Waiting { engine: self, key }))
    }

    /// Whether the calling code is a body or an inverse that the root cannot settle without.
    pub(crate) fn is_held_up_by_caller(self: &Arc<Self>) -> bool {
        let is_ours = |code: &Code| Arc::ptr_eq(code.activation.engine(), self);
        current::callers().iter().any(|code| is_ours(code) && held_up_machine(code).is_some())
    }
}

impl Drop for Waiting<'_> {
    fn drop(&mut self) {
        let mut waits = self.engine.waits.lock();
        let callers = waits.waiting.remove(&self.key).unwrap_or_default();
        for machine in machines_of(&callers) {
            let count = waits.count_of.entry(machine).or_insert(1);
            *count -= 1;
            if *count == 0 {
                waits.count_of.remove(&machine);
            }
        }
        drop(waits);
    }
}

fn machines_of(callers: &[Code]) -> impl Iterator<Item = Target> {
    let machines = callers.iter().filter(|code| code.role == Role::Machine);
    machines.map(|code| Target::machine_of(&code.activation.fiber))
}

/// The fiber's machine, if `code` is that or an effect that it may be awaiting.
fn held_up_machine(code: &Code) -> Option<Target> {
    let Code { activation, role } = code;
    let is_awaited = activation.effect.is_none() || activation.state.get().is_awaited();
    let holds_up = *role == Role::Machine && is_awaited && activation.fiber.state().is_transition();
    holds_up.then(|| Target::machine_of(&activation.fiber))
}

#[derive(Default)]
struct Search {
    seen: FxHashSet<Target>,
    visited: Vec<Arc<Activation>>,
}

impl Search {
    /// Whether `from` holds up `goal`. With `waits`, also through others who are waiting.
    fn reaches(&mut self, goal: Target, from: &[Code], waits: Option<&Waits>) -> bool {
        let mut code = from.to_vec();
        let mut targets = Vec::new();
        let mut unloads = Vec::new();
        loop {
            if let Some(code) = code.pop() {
                targets.extend(held_up_machine(&code));
                if let Role::Task(position) | Role::Listener(position) = code.role {
                    targets.push(Target::Record(Arc::as_ptr(&code.activation).addr(), position));
                }
                unloads.push(code.activation);
            } else if let Some(target) = targets.pop() {
                if target == goal {
                    return true;
                }
                if self.seen.insert(target)
                    && let Some(waits) = waits
                {
                    let waiting = waits.waiting.range((target, 0)..=(target, u64::MAX));
                    code.extend(waiting.flat_map(|(_, callers)| callers).cloned());
                }
            } else if let Some(activation) = unloads.pop() {
                let record = Target::record_at(activation.place());
                if !self.seen.contains(&record) {
                    targets.push(record);
                    unloads.extend(activation.place().owner.upgrade());
                    let state = activation.engine().lock();
                    unloads.extend(state.graph.committed_providers(&activation.fiber).cloned());
                }
                self.visited.push(activation);
            } else {
                return false;
            }
        }
    }
}

/// Whether the calling code is a body or an inverse.
pub(crate) fn is_in_transition() -> bool {
    current::callers().iter().any(|code| code.role == Role::Machine)
}

/// Whether the calling code belongs to any fiber of `engine`.
pub(crate) fn is_under(engine: &Arc<Engine>) -> bool {
    current::callers().iter().any(|code| Arc::ptr_eq(code.activation.engine(), engine))
}
