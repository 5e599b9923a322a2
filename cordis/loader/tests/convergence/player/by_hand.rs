//! Saves by hand, and rule 5 for the entries that one puts under a misspelt `isolate`.

use serde_json::json;

use super::{Checked, Player};
use crate::{
    at_rest::require,
    file::{Entry, File},
};

impl Player<'_> {
    pub(super) fn save(&mut self, change: impl FnOnce(&mut Self, &mut File)) {
        // A save in the very instant of the loader's is reported and not merged, and has its own tests.
        self.turns.operate();
        let old = self.file();
        let mut new = old.clone();
        change(self, &mut new);
        self.mark_newly_barred(&old, &mut new);
        self.by_hand.extend(self.ledger.save_by_hand(&old, &new));
        self.site.write(&new.text());
        self.before_breaking = None;
        self.is_unread = true;
    }

    /// Gives a new `value` to each entry that a save bars, so that a load of it can be told.
    fn mark_newly_barred(&mut self, old: &File, new: &mut File) {
        self.forget_unbarred(old);
        for index in 0..new.entries.len() {
            let entry = &new.entries[index];
            let was_barred = old.find(entry.slot()).is_some_and(|it| old.is_barred(it));
            if entry.settings().is_some() && new.is_barred(entry) && !was_barred {
                let value = self.next_serial();
                new.entries[index].record["config"]["value"] = json!(value);
                self.barred.insert(value);
            }
        }
    }

    fn forget_unbarred(&mut self, file: &File) {
        let barred = file.components().filter(|it| file.is_barred(it)).filter_map(Entry::settings);
        let values = Vec::from_iter(barred.map(|settings| settings.value));
        self.barred.retain(|value| values.contains(value));
    }

    pub(super) fn check_barred(&mut self) -> Checked {
        if self.barred.is_empty() {
            return Ok(());
        }
        self.forget_unbarred(&self.file());
        let has_loaded =
            self.site.world.runs().iter().any(|it| self.barred.contains(&it.settings.value));
        require(!has_loaded, "rule 5: an entry has loaded under a misspelt `isolate`")
    }

    pub(super) fn break_file(&mut self) {
        self.turns.operate();
        let file = self.file();
        // An edit on trial, or a component's own, may now be impossible to take out or to save.
        if !self.calls.is_empty() || self.is_strict {
            self.by_hand.extend(self.ledger.open_slots());
        }
        if self.before_breaking.is_none() {
            self.knows_last_good = !self.is_unread && !self.ledger.has_open_own_write();
        }
        self.unanswered.clear();
        self.before_breaking = Some(file);
        self.site.write("[ {");
        self.is_unread = true;
        self.counts.add("broken file");
    }
}
