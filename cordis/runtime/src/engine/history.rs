//! When fibers changed state, and how often each component has restarted and failed.

use std::{
    collections::{BTreeMap, VecDeque},
    sync::Arc,
    time::Duration,
};

use rustc_hash::FxHashMap;
use tokio::time::Instant;

use crate::{
    engine::fiber::FiberCell,
    model::state::{Change, FiberId, State},
};

/// Enough for 10,000 fibers to load and unload.
const MOST_CHANGES: usize = 1 << 16;

/// A component's name, and the entry of a config file that its fibers are in.
pub(crate) type Source = (&'static str, Option<Arc<str>>);

pub(crate) struct Recorder {
    pub(crate) began: Instant,
    /// The latest, each with its time since `began`.
    pub(crate) changes: VecDeque<(Duration, Change)>,
    pub(crate) dropped: u64,
    /// One lasts while it has a fiber, so their number is bounded.
    pub(crate) tallies: BTreeMap<Source, Tally>,
    fibers: FxHashMap<FiberId, Followed>,
}

#[derive(Default, Clone)]
pub(crate) struct Tally {
    /// How many fibers are in each of `State::ALL`.
    pub(crate) fibers: [usize; State::ALL.len()],
    pub(crate) restarts: u64,
    pub(crate) failures: u64,
    pub(crate) load_time: Option<Duration>,
}

struct Followed {
    source: Source,
    /// When its latest load began, if that was recorded.
    load_began: Option<Duration>,
    has_run: bool,
}

impl Recorder {
    pub(super) fn new() -> Self {
        Self {
            began: Instant::now(),
            changes: VecDeque::new(),
            dropped: 0,
            tallies: BTreeMap::new(),
            fibers: FxHashMap::default(),
        }
    }

    /// Its parent must be followed already.
    pub(super) fn follow(&mut self, fiber: &FiberCell, parent: Option<FiberId>, state: State) {
        let inherited = || self.fibers.get(&parent?)?.source.1.clone();
        let entry = fiber.with_entry(|entry| Arc::clone(&entry.id)).or_else(inherited);
        let source = (fiber.manifest.name, entry);
        self.tallies.entry(source.clone()).or_default().fibers[state as usize] += 1;
        let followed = Followed { source, load_began: None, has_run: state != State::Pending };
        self.fibers.insert(fiber.id, followed);
    }

    pub(super) fn note(&mut self, fiber: &FiberCell, change: Change) {
        let now = self.began.elapsed();
        if self.changes.len() == MOST_CHANGES {
            self.changes.pop_front();
            self.dropped += 1;
        }
        self.changes.push_back((now, change));

        let Some(from) = change.from else {
            // Whoever is mounting it holds the parent, so this drops no last reference.
            let parent = fiber.place.owner.upgrade().map(|parent| parent.fiber.id);
            return self.follow(fiber, parent, change.to);
        };
        let Some(followed) = self.fibers.get_mut(&fiber.id) else { return };
        let Some(tally) = self.tallies.get_mut(&followed.source) else { return };
        tally.fibers[from as usize] -= 1;
        if change.to != State::Disposed {
            tally.fibers[change.to as usize] += 1;
        }
        match change.to {
            State::Loading => {
                tally.restarts += u64::from(followed.has_run);
                followed.has_run = true;
                followed.load_began = Some(now);
            }
            State::Active => {
                tally.load_time = followed.load_began.map(|began| now.saturating_sub(began));
            }
            State::Failed => tally.failures += 1,
            State::Disposed => {
                if tally.fibers.iter().all(|count| *count == 0) {
                    self.tallies.remove(&followed.source);
                }
                self.fibers.remove(&fiber.id);
            }
            State::Pending | State::Unloading => {}
        }
    }
}
