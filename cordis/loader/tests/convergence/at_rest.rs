//! Rules 1, 4 and 5 once all is at rest: each entry runs what the file says, or has a good reason.

use std::collections::BTreeSet;

use cordis::{
    Fiber, State,
    inspect::Reason,
    loader::{EntryStatus, Report},
};

use crate::{
    components::{Failure, Phase, Run},
    counts::Counts,
    file::{Entry, File, slot_of},
    history::Slot,
};

pub(crate) struct AtRest<'a> {
    pub(crate) file: &'a File,
    pub(crate) runs: &'a [Run],
    pub(crate) listed: &'a [EntryStatus],
    pub(crate) report: &'a Report,
    /// `file` is then its last good version.
    pub(crate) is_broken: bool,
    pub(crate) is_strict: bool,
    /// What has been edited by hand since the system last matched the file.
    pub(crate) by_hand: &'a BTreeSet<Slot>,
    pub(crate) counts: &'a Counts,
}

fn is_worker(slot: &str) -> bool {
    slot.starts_with('w')
}

impl AtRest<'_> {
    pub(crate) fn check(&self) -> Result<(), String> {
        let has_errors = self.report.errors().next().is_some();
        if self.file.has_errors() && !has_errors {
            return Err("rule 1: the file has an error that the report lacks".into());
        }
        let may_be_refused = self.is_strict && !self.by_hand.is_empty();
        if has_errors && !self.file.has_errors() && !may_be_refused && !self.is_broken {
            return Err("rule 1: the report has an error that the file lacks".into());
        }
        for entry in self.file.components() {
            if self.is_refused(entry.slot()) {
                self.counts.add("excused: strict mode refused a save");
            } else {
                self.check_entry(entry).map_err(|why| format!("{why} ({})", entry.id()))?;
            }
        }
        self.check_nothing_else_runs()
    }

    /// Strict mode does not apply a bad save, nor take it out of the file.
    fn is_refused(&self, slot: Slot) -> bool {
        let parent = self.file.find(slot).and_then(|entry| entry.parent);
        let reaches = |edited: &Slot| {
            *edited == slot
                || Some(*edited) == parent
                || (!is_worker(slot) && edited.starts_with(['d', 'g']))
        };
        self.is_strict && self.report.errors().next().is_some() && self.by_hand.iter().any(reaches)
    }

    /// Whether it hangs, or a database or tenant does that it may be tied to.
    fn is_held_up(&self, slot: &str) -> bool {
        let mut hanging =
            self.runs.iter().filter(|run| run.is_hanging).map(|run| &run.settings.slot);
        hanging.any(|other| other == slot || (!is_worker(slot) && !is_worker(other)))
    }

    fn status(&self, entry: &Entry) -> Option<&EntryStatus> {
        self.listed.iter().find(|it| it.id == entry.id())
    }

    fn fiber(&self, entry: &Entry) -> Option<&Fiber> {
        self.status(entry)?.fiber.as_ref()
    }

    fn last_run(&self, fiber: &Fiber) -> Option<usize> {
        self.runs.iter().rposition(|run| run.fiber == fiber.id())
    }

    fn check_entry(&self, entry: &Entry) -> Result<(), String> {
        let fiber = self.fiber(entry);
        if self.file.is_off(entry) {
            return require(fiber.is_none(), "rule 1: it is disabled, and has a fiber");
        }
        if self.file.is_barred(entry) {
            self.counts.add("stopped by a misspelt `isolate`");
            return require(
                fiber.is_none(),
                "rule 5: its `isolate` is misspelt, and it has a fiber",
            );
        }
        let is_outdated = self.status(entry).ok_or("rule 1: it is not listed")?.outdated;
        let Some(settings) = entry.settings() else {
            self.counts.add("excused: its config is invalid");
            return require(is_outdated, "rule 1: its config is invalid, and it is not outdated");
        };
        require(!is_outdated, "rule 1: it is outdated without an error")?;
        let databases = self.file.databases_for(entry);
        // An outdated database stays in the realm that it was in, which the file no longer tells.
        let is_wiring_unknown = !is_worker(entry.slot())
            && self
                .listed
                .iter()
                .any(|it| it.outdated && it.fiber.is_some() && it.id.starts_with('d'));
        let Some(fiber) = fiber else {
            let has_lost = databases.iter().any(|it| self.fiber(it).is_some()) || is_wiring_unknown;
            let is_reported = self.report.to_string().contains("already provides");
            self.counts.add("excused: a second provider");
            let is_excused = entry.slot().starts_with('d') && has_lost && is_reported;
            return require(is_excused, "rule 1: it has no fiber");
        };

        let state = fiber.state();
        let causes = fiber.explain().causes;
        let is_settled = matches!(state, State::Active | State::Failed);
        if !is_settled && self.is_held_up(entry.slot()) {
            self.counts.add("excused: held up by a stuck entry");
            return require(!causes.is_empty(), "rule 1: it waits, and does not say why");
        }
        let run = self.last_run(fiber).map(|run| &self.runs[run]);
        if entry.slot().starts_with('t') {
            let mut fibers = databases.iter().filter_map(|it| self.fiber(it));
            let active = fibers.find(|it| it.state() == State::Active);
            match active.and_then(|it| self.last_run(it)) {
                _ if is_wiring_unknown => return Ok(()),
                None => {
                    return require(
                        state != State::Active,
                        "rule 5: it has another realm's database",
                    );
                }
                // One that has failed is not tried again until its database is really replaced.
                database if is_settled => require(
                    run.is_some_and(|run| run.database == database),
                    "rule 1: it has not been given the database of its realm",
                )?,
                _ => {}
            }
        }
        if !is_settled {
            let is_stuck = self.runs.iter().any(|run| run.is_hanging);
            let rule = if is_stuck { "rule 4: an unrelated entry holds it up" } else { "rule 1" };
            return Err(format!("{rule}: it is {state}:\n{}", fiber.explain()));
        }
        let run = run.ok_or("rule 1: it has never loaded")?;
        if run.settings != settings {
            return Err(format!("rule 1: it was given {:?}", run.settings));
        }
        if state == State::Active {
            self.counts.add("runs what the file says");
            return require(run.phase == Phase::Running, "rule 1: it is active, and does not run");
        }
        let is_explained = causes.iter().any(|it| matches!(it.reason, Reason::Failed(_)));
        require(is_explained && run.failure.is_some(), "rule 1: it has failed without a reason")?;
        self.counts.add("excused: it failed with what the file says");
        let has_given_up =
            causes.iter().any(|it| matches!(it.reason, Reason::GaveUp { attempts: 3.., .. }));
        let is_retried =
            !entry.record["restart"].is_null() && run.failure != Some(Failure::TimedOut);
        require(
            !is_retried || has_given_up,
            "rule 1: it has not had the retries that the file gives it",
        )
    }

    fn check_nothing_else_runs(&self) -> Result<(), String> {
        for status in self.listed.iter().filter(|it| it.fiber.is_some()) {
            let is_in_file = self.file.entries.iter().any(|entry| entry.id() == status.id);
            if !is_in_file && !self.is_refused(slot_of(&status.id)) {
                return Err(format!("rule 1: {} has a fiber, and is not in the file", status.id));
            }
        }
        let fibers =
            Vec::from_iter(self.listed.iter().filter_map(|it| Some(it.fiber.as_ref()?.id())));
        for run in self.runs.iter().filter(|run| run.phase != Phase::Ended) {
            if !fibers.contains(&run.fiber) && !self.is_held_up(&run.settings.slot) {
                return Err(format!("rule 1: {:?} runs without an entry", run.settings));
            }
        }
        Ok(())
    }
}

pub(crate) fn require(holds: bool, otherwise: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(otherwise.to_owned()) }
}
