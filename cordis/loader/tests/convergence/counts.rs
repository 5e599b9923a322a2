//! How often each kind of event has occurred, to show that the histories test something.

use std::{collections::BTreeMap, fmt, sync::Mutex};

/// Each is made by hand and by a call.
const EDITS: [&str; 11] = [
    "Create",
    "Remove",
    "Move",
    "Rename",
    "Configure",
    "Misconfigure",
    "Disable",
    "Isolate",
    "Inject",
    "Retry",
    "Limit",
];

const EVENTS: &[&str] = &[
    "strict history",
    "lenient history",
    "broken file",
    "broken file compared with its last good version",
    "call Awaited",
    "call Alone",
    "call Concurrent",
    "call Dropped",
    "call Accepted",
    "call Refused",
    "call taken back",
    "refusal compared with what was before",
    "own update",
    "own disposal",
    "load Slow",
    "load Hangs",
    "unload Slow",
    "unload Hangs",
    "failure OfConfig",
    "failure OfDatabase",
    "failure Once",
    "failure Crash",
    "failure TimedOut",
    "retry",
    "stopped by a misspelt `isolate`",
    "shutdown during a call",
    "stuck shutdown",
];

#[derive(Default)]
pub(crate) struct Counts(Mutex<BTreeMap<String, u32>>);

impl Counts {
    pub(crate) fn add(&self, event: impl Into<String>) {
        *self.0.lock().unwrap().entry(event.into()).or_default() += 1;
    }

    /// For a few hundred histories or more.
    pub(crate) fn assert_coverage(&self) {
        let edits = EDITS.iter().flat_map(|it| [format!("{it} by hand"), format!("{it} by call")]);
        for event in edits.chain(EVENTS.iter().map(ToString::to_string)) {
            assert!(self.of(&event) > 0, "no history has had this: {event}");
        }
        let played = self.of("strict history") + self.of("lenient history");
        assert!(self.of("compared with a fresh load") * 3 > played * 2, "too few are compared");
        assert!(self.of("compared without mending the file") * 2 > played, "too many are mended");

        assert!(
            self.of("given up: one slot has two entries") * 200 < played,
            "too many are given up"
        );

        let counts = self.0.lock().unwrap().clone();
        let excuses = counts.iter().filter(|(event, _)| event.starts_with("excused"));
        let excused: u32 = excuses.map(|(_, count)| count).sum();
        assert!(excused * 4 < self.of("runs what the file says"), "too many entries are excused");
    }

    fn of(&self, event: &str) -> u32 {
        self.0.lock().unwrap().get(event).copied().unwrap_or(0)
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0
            .lock()
            .unwrap()
            .iter()
            .try_for_each(|(event, count)| writeln!(f, "{count:9} {event}"))
    }
}

/// The name of an enum's variant.
pub(crate) fn kind(value: &impl fmt::Debug) -> String {
    format!("{value:?}").chars().take_while(char::is_ascii_alphabetic).collect()
}
