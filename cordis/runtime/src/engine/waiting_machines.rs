//! The machines that are waiting in a step, so that they can be told when a time limit changes.

use std::{collections::BTreeMap, task::Waker, time::Duration};

use crate::{model::state::FiberId, support::sync::Mutex};

#[derive(Default)]
pub(crate) struct WaitingMachines(Mutex<Table>);

#[derive(Default)]
struct Table {
    wakers: BTreeMap<Ticket, Waker>,
    tickets_made: u64,
    /// The limit on every step of the shutdown that is under way, if that has been forced.
    forced_limit: Option<Duration>,
}

/// A machine's place in the table.
pub(crate) type Ticket = (FiberId, u64);

impl WaitingMachines {
    /// Adds a machine, or renews its waker if it has a ticket, and returns the forced limit.
    ///
    /// The caller reads its other limits after this, so that it misses no change.
    pub(crate) fn add(
        &self,
        fiber: FiberId,
        ticket: &mut Option<Ticket>,
        waker: &Waker,
    ) -> Option<Duration> {
        let mut table = self.0.lock();
        table.tickets_made += 1;
        let ticket = *ticket.get_or_insert((fiber, table.tickets_made));
        table.wakers.entry(ticket).or_insert_with(|| waker.clone()).clone_from(waker);
        table.forced_limit
    }

    pub(crate) fn remove(&self, ticket: Ticket) {
        let _dropped_after_the_lock = self.0.lock().wakers.remove(&ticket);
    }

    pub(crate) fn set_forced_limit(&self, limit: Option<Duration>) {
        self.0.lock().forced_limit = limit;
    }

    /// Has each machine of `fiber` look at its limits again.
    pub(crate) fn wake_fiber(&self, fiber: FiberId) {
        let table = self.0.lock();
        let own = table.wakers.range((fiber, 0)..=(fiber, u64::MAX));
        let wakers = Vec::from_iter(own.map(|(_, waker)| waker.clone()));
        drop(table);
        wakers.into_iter().for_each(Waker::wake);
    }

    pub(crate) fn wake_all(&self) {
        let wakers = Vec::from_iter(self.0.lock().wakers.values().cloned());
        wakers.into_iter().for_each(Waker::wake);
    }
}
