//! Coming to rest, comparing with a fresh load, and shutting down.

use tokio::time::timeout;

use super::{Checked, Player};
use crate::{
    at_rest::{AtRest, require},
    components::{Failure, Phase},
    history::Manner,
    leaving::check_shutdown,
    site::{LONG, Site},
};

impl Player<'_> {
    pub(super) async fn check(&mut self) -> Checked {
        if self.is_unread {
            self.reload(Manner::Concurrent).await;
        }
        self.pass(LONG).await;
        let runs = self.site.world.runs();
        self.replacements.check(&runs, self.counts)?;
        let is_broken = self.before_breaking.is_some();
        if is_broken {
            require(self.site.has_errors(), "rule 1: the report lacks that the file is broken")?;
            if !self.knows_last_good {
                return Ok(());
            }
            self.counts.add("broken file compared with its last good version");
        }
        let file = self.file();
        let at_rest = AtRest {
            file: &file,
            runs: &runs,
            listed: &self.site.loader.entries(),
            report: &self.site.loader.report(),
            is_broken,
            is_strict: self.is_strict,
            by_hand: &self.by_hand,
            counts: self.counts,
        };
        at_rest.check()?;
        if self.is_stuck() || is_broken {
            return Ok(());
        }
        require(
            self.calls.is_empty(),
            "rule 4: a call does not return, although nothing is stuck",
        )?;
        if !self.site.has_errors() {
            self.by_hand.clear();
        }
        self.ledger.check(&file)
    }

    /// Takes away each reason for an entry not to run, one kind at a time.
    pub(super) async fn come_to_rest(&mut self) -> Checked {
        self.check().await?;
        self.site.world.set_calm(true);
        self.check().await?;
        if self.site.has_errors() {
            self.save(|player, file| file.mend(player.is_strict));
            self.check().await?;
            require(!self.site.has_errors(), "rule 1: a sound file is refused")?;
        } else {
            self.counts.add("compared without mending the file");
        }
        timeout(LONG, self.site.loader.settle()).await.map_err(|_| "rule 1: it never settles")?;

        // A fresh load would not have had these failures.
        let runs = self.site.world.runs();
        for fiber in self.site.loader.entries().into_iter().filter_map(|entry| entry.fiber) {
            let failure =
                runs.iter().rfind(|run| run.fiber == fiber.id()).and_then(|it| it.failure);
            if matches!(failure, Some(Failure::Once | Failure::Crash | Failure::TimedOut)) {
                fiber.restart();
            }
        }
        self.pass(LONG).await;
        let (ours, fresh) = (self.site.picture(), Site::fresh_picture(&self.site.text()).await?);
        if ours != fresh {
            return Err(format!("rule 3: it differs from a fresh load:\n{ours:?}\n{fresh:?}"));
        }
        self.counts.add("compared with a fresh load");
        self.site.world.set_calm(false);
        Ok(())
    }

    pub(super) async fn shut_down(&mut self) -> Checked {
        if !self.calls.is_empty() {
            self.counts.add("shutdown during a call");
        }
        // A dropped call that the shutdown overtakes is refused, and nobody is told.
        if !self.turns.is_idle() {
            self.unanswered.retain(|(write, _)| self.ledger.is_own(*write));
        }
        let shutdown = self.site.root.shutdown();
        self.pass(LONG).await;
        if self.is_stuck() {
            self.counts.add("stuck shutdown");
        }
        check_shutdown(&self.site.world.runs())?;
        require(self.calls.is_empty(), "rule 4: a call does not return at a shutdown")?;
        self.site.world.set_calm(true);
        // An inverse that passed its time limit is an error, and no fault.
        let _outcome =
            timeout(LONG, shutdown).await.map_err(|_| "rule 3: the shutdown never ends")?;

        let runs = self.site.world.runs();
        require(runs.iter().all(|run| run.phase == Phase::Ended), "rule 3: something still runs")?;
        self.replacements.check(&runs, self.counts)?;
        self.check_barred()?;
        self.ledger.check(&self.file())
    }

    pub(super) fn count_runs(&self) {
        let runs = self.site.world.runs();
        for (index, run) in runs.iter().enumerate() {
            self.counts.add(format!("load {:?}", run.settings.load));
            self.counts.add(format!("unload {:?}", run.settings.unload));
            let Some(failure) = run.failure else { continue };
            self.counts.add(format!("failure {failure:?}"));
            let next = runs[index + 1..].iter().find(|next| next.fiber == run.fiber);
            if next
                .is_some_and(|next| next.settings == run.settings && next.database == run.database)
            {
                self.counts.add("retry");
            }
        }
    }
}
