//! When `settle` may return, and when it must.

use std::collections::BTreeSet;

use crate::{
    model::{Checked, Model, require},
    retry_rules::RetryRules,
    tally::{Case, Tally},
    trace::{Event, Happening, Id, Shown},
};

pub(crate) struct SettleRules<'a> {
    tally: &'a Tally,
    /// The calls that have not returned. One that the host has dropped never does.
    waiting: u32,
    waiting_promptly: u32,
    /// The retries that began during a call and have not ended, and the children that they mounted.
    not_awaited: BTreeSet<Id>,
}

impl<'a> SettleRules<'a> {
    pub(crate) fn new(tally: &'a Tally) -> Self {
        Self { tally, waiting: 0, waiting_promptly: 0, not_awaited: BTreeSet::new() }
    }

    pub(crate) fn follow(&mut self, event: &Event, model: &Model, retries: &RetryRules) -> Checked {
        match *event {
            Event::Settling { is_prompt } => {
                self.waiting += 1;
                self.waiting_promptly += u32::from(is_prompt);
            }
            Event::Settled { is_prompt } => {
                self.waiting -= 1;
                self.waiting_promptly -= u32::from(is_prompt);
                let is_excused = |id| self.not_awaited.contains(&id);
                model.quiet_among(|id| !model.with_ancestors(id).any(is_excused))?;
                let is_retrying = self.not_awaited.iter().any(|id| model.is_installed(*id));
                self.tally.count_if(is_retrying, Case::SettledDuringRetry);
                self.tally.count_if(retries.is_any_paused(), Case::SettledDuringPause);
            }
            Event::Clock(_) if self.waiting_promptly > 0 => {
                require(model.quiet_among(|_| true).is_err(), "`settle` waited for nothing")?;
            }
            Event::Mounted(id, ref interface)
                if interface.parent.is_some_and(|parent| self.not_awaited.contains(&parent)) =>
            {
                self.not_awaited.insert(id);
            }
            Event::Of(id, Happening::Became(Shown::Loading))
                if self.waiting > 0 && retries.retried() == Some(id) =>
            {
                self.not_awaited.insert(id);
            }
            Event::Of(_, Happening::Became(Shown::Loading | Shown::Unloading)) => {}
            Event::Of(id, Happening::Became(_)) => {
                self.not_awaited.remove(&id);
            }
            _ => {}
        }
        Ok(())
    }
}
