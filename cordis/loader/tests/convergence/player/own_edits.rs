//! What components do to themselves.

use cordis::{Fiber, State};
use serde_json::{Value, json};

use super::Player;
use crate::{
    components::{Failure, Phase, Run},
    file::{Request, Settings},
    history::Slot,
    ledger::Answer,
};

impl Player<'_> {
    fn active_run(&self, slot: Slot) -> Option<(usize, Run)> {
        self.site.world.runs().into_iter().enumerate().rfind(|(_, run)| {
            run.settings.slot == slot
                && run.phase == Phase::Running
                && run.handle.fiber.state() == State::Active
        })
    }

    pub(super) fn update_itself(&mut self, slot: Slot) {
        let is_racing = self.turns.is_racing && !self.turns.is_idle();
        let Some((_, run)) = self.active_run(slot) else { return };
        let settings = Settings { own: self.next_serial(), ..run.settings };
        if is_racing {
            // It may have been given another config just now, and then it sets the old one again.
            let whole = Request::Update(String::new(), json!({ "config": settings }));
            self.ledger.begin(slot, whole.fields());
        }
        self.note_own_edit(slot, &run.handle.fiber, "config.own", json!(settings.own), is_racing);
        (run.handle.update)(settings);
        self.counts.add("own update");
    }

    pub(super) fn dispose_itself(&mut self, slot: Slot) {
        let is_racing = self.turns.is_racing && !self.turns.is_idle();
        let Some((_, run)) = self.active_run(slot) else { return };
        self.note_own_edit(slot, &run.handle.fiber, "disabled", json!(true), is_racing);
        run.handle.fiber.dispose();
        self.counts.add("own disposal");
    }

    fn note_own_edit(
        &mut self,
        slot: Slot,
        fiber: &Fiber,
        key: &str,
        value: Value,
        is_racing: bool,
    ) {
        let write = self.ledger.begin(slot, [(key.to_owned(), value)].into());
        self.knows_last_good = false;
        // It may have to wait for a file that can take it, and then gives way to other edits.
        let file = self.file();
        let id = self.site.loader.locate(fiber).map(|entry| entry.id);
        let entry = file.find(slot).filter(|it| Some(it.id()) == id.as_deref());
        if self.before_breaking.is_none()
            && entry.is_some_and(|it| it.settings().is_some())
            && !is_racing
        {
            self.unanswered.push((write, Answer::Accepted));
        }
    }

    pub(super) fn crash(&self, slot: Slot) {
        if let Some((index, run)) = self.active_run(slot) {
            self.site.world.note(index, |run| run.failure = Some(Failure::Crash));
            (run.handle.fail)();
        }
    }
}
