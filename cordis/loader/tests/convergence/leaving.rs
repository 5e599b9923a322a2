//! Rules 3 and 4 on the way out: who must wait for an entry that is leaving, and who must not.

use std::{collections::HashMap, time::Duration};

use cordis::{FiberId, loader::EntryStatus};
use tokio::time::Instant;

use crate::{
    components::{Phase, Run},
    counts::Counts,
};

/// How long an entry waits for another of its component that it may not be a replacement of.
const PATIENCE: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(crate) struct Replacements {
    last_listed: HashMap<FiberId, Instant>,
    /// For a fiber that came of a change of id and nothing else, the one before it.
    renamed_from: HashMap<FiberId, FiberId>,
}

impl Replacements {
    pub(crate) fn note_listed(&mut self, listed: &[EntryStatus]) {
        let fibers = listed.iter().filter_map(|entry| entry.fiber.as_ref());
        self.last_listed.extend(fibers.map(|fiber| (fiber.id(), Instant::now())));
    }

    pub(crate) fn note_rename(&mut self, old: FiberId, new: FiberId) {
        self.renamed_from.insert(new, old);
    }

    pub(crate) fn check(&self, runs: &[Run], counts: &Counts) -> Result<(), String> {
        for new in runs {
            let beside = new.beside.iter().map(|&it| &runs[it]);
            for old in beside.filter(|old| old.settings.slot == new.settings.slot) {
                let mut earlier =
                    std::iter::successors(Some(&new.fiber), |it| self.renamed_from.get(it));
                let is_replacement =
                    (new.id.is_some() && new.id == old.id) || earlier.any(|it| *it == old.fiber);
                let was_patient =
                    self.last_listed.get(&old.fiber).is_none_or(|&it| new.began >= it + PATIENCE);
                if is_replacement || !was_patient {
                    return Err(format!("rule 4: {:?} began before {:?} had left", new.id, old.id));
                }
                counts.add("began beside a stuck entry that it does not replace");
            }
        }
        Ok(())
    }
}

/// For a shutdown that has got as far as it can.
pub(crate) fn check_shutdown(runs: &[Run]) -> Result<(), String> {
    for (index, run) in runs.iter().enumerate().filter(|(_, run)| run.phase != Phase::Ended) {
        let has_stuck_tenant = runs.iter().any(|it| it.is_hanging && it.database == Some(index));
        if !run.is_hanging && !has_stuck_tenant {
            return Err(format!("rule 3: the shutdown has not undone {}", run.settings.slot));
        }
    }
    Ok(())
}
