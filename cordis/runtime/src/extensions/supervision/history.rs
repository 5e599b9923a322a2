//! What has happened to the fibers of a system, for a timeline and for metrics.

use std::{sync::Arc, time::Duration};

use crate::{
    engine::{
        Engine,
        history::{Source, Tally},
    },
    model::state::{Change, State},
};

/// The latest 65,536 changes of state. From [`System::history`](super::System::history).
///
/// Its times count from when the system [began to record](super::System::record).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct History {
    /// Oldest first, each with its time.
    pub changes: Vec<(Duration, Change)>,
    /// How many older ones have been dropped.
    pub dropped: u64,
    /// The time at which this was taken.
    pub now: Duration,
}

impl History {
    pub(super) fn of(engine: &Engine) -> Self {
        let _tokio = engine.executor.enter();
        let mut state = engine.lock();
        let recorder = state.recorder();
        let changes = recorder.changes.iter().copied().collect();
        Self { changes, dropped: recorder.dropped, now: recorder.began.elapsed() }
    }
}

/// Counts for the fibers of one component in one entry. From
/// [`System::statistics`](super::System::statistics).
///
/// They start afresh once all those fibers have been disposed.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Statistics {
    /// The component's name.
    pub component: &'static str,
    /// The id of the config file's entry that they are, or are descendants of.
    pub entry: Option<Arc<str>>,
    /// How often one has begun to load, other than for the first time.
    pub restarts: u64,
    /// How often one has become [failed](State::Failed).
    pub failures: u64,
    /// How long the body took in the latest load that succeeded, if that was recorded.
    pub load_time: Option<Duration>,
    fibers: [usize; State::ALL.len()],
}

impl Statistics {
    pub(super) fn all_of(engine: &Engine) -> Vec<Self> {
        let _tokio = engine.executor.enter();
        engine.lock().recorder().tallies.iter().map(Self::new).collect()
    }

    fn new(((component, entry), tally): (&Source, &Tally)) -> Self {
        let Tally { fibers, restarts, failures, load_time } = *tally;
        Self { component, entry: entry.clone(), restarts, failures, load_time, fibers }
    }

    /// How many of the fibers are in `state` now.
    pub fn fibers_in(&self, state: State) -> usize {
        self.fibers[state as usize]
    }
}
