//! Cutting the history into bursts of activity, and a burst into what each fiber did.

use std::{
    collections::{BTreeMap, HashSet},
    time::Duration,
};

use cordis::{FiberId, FiberName, State, inspect::Change, supervision::History};

/// A pause this long, with nothing loading or unloading, ends an episode.
const QUIET: Duration = Duration::from_secs(2);
/// One this long does whatever is going on, or a fiber that hangs would make the rest one episode.
const STUCK: Duration = Duration::from_secs(120);

pub(super) struct Episode<'a> {
    /// The position of its first change among all that there have been, which names it for good.
    pub(super) number: u64,
    pub(super) changes: &'a [(Duration, Change)],
    pub(super) start: Duration,
    pub(super) end: Duration,
}

/// One fiber in one episode.
pub(super) struct Track {
    pub(super) fiber: FiberName,
    /// The times that it spent in states other than `Active`, in order.
    pub(super) spans: Vec<Span>,
    pub(super) last_state: State,
    since: Duration,
}

#[derive(Clone, Copy)]
pub(super) struct Span {
    pub(super) state: State,
    pub(super) start: Duration,
    pub(super) end: Duration,
}

fn is_transition(state: State) -> bool {
    matches!(state, State::Loading | State::Unloading)
}

/// Oldest first.
pub(super) fn of(history: &History) -> Vec<Episode<'_>> {
    let mut episodes = Vec::new();
    let mut busy = HashSet::new();
    let mut first = 0;
    for (index, (time, change)) in history.changes.iter().enumerate() {
        if is_transition(change.to) {
            busy.insert(change.fiber.id);
        } else {
            busy.remove(&change.fiber.id);
        }
        let next = history.changes.get(index + 1).map(|(next, _)| *next);
        let patience = if busy.is_empty() { QUIET } else { STUCK };
        if next.is_some_and(|next| next.saturating_sub(*time) < patience) {
            continue;
        }
        episodes.push(Episode {
            number: history.dropped + first as u64,
            changes: &history.changes[first..=index],
            start: history.changes[first].0,
            end: if busy.is_empty() { *time } else { next.unwrap_or(history.now) },
        });
        busy.clear();
        first = index + 1;
    }
    episodes
}

impl Episode<'_> {
    pub(super) fn count(&self, state: State) -> usize {
        self.changes.iter().filter(|(_, change)| change.to == state).count()
    }

    pub(super) fn tracks(&self) -> BTreeMap<FiberId, Track> {
        let mut tracks = BTreeMap::new();
        for &(time, Change { fiber, from, to, .. }) in self.changes {
            let new = || Track { fiber, spans: Vec::new(), last_state: to, since: self.start };
            let track = tracks.entry(fiber.id).or_insert_with(new);
            if let Some(state) = from.filter(|state| *state != State::Active) {
                track.spans.push(Span { state, start: track.since, end: time });
            }
            track.last_state = to;
            track.since = time;
        }
        for track in tracks.values_mut() {
            if !matches!(track.last_state, State::Active | State::Disposed) {
                track.spans.push(Span {
                    state: track.last_state,
                    start: track.since,
                    end: self.end,
                });
            }
        }
        tracks
    }
}

impl Track {
    /// Its latest.
    pub(super) fn load(&self) -> Option<Span> {
        self.spans.iter().rev().find(|span| span.state == State::Loading).copied()
    }

    pub(super) fn time_busy(&self) -> Duration {
        let busy = self.spans.iter().filter(|span| is_transition(span.state));
        busy.map(|span| span.end.saturating_sub(span.start)).sum()
    }

    pub(super) fn first_busy(&self) -> Option<Duration> {
        self.spans.iter().find(|span| is_transition(span.state)).map(|span| span.start)
    }
}
