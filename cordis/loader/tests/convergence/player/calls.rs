//! Calls of the loader's API, and what they answer.

use std::{collections::BTreeSet, future::poll_fn, pin::Pin, task::Poll};

use cordis::loader::{Loader, Position, Report};
use tokio::time::timeout;

use super::{Checked, Player};
use crate::{
    at_rest::require,
    counts::kind,
    file::Request,
    history::{Edit, Load, Manner, Slot},
    ledger::Answer,
    site::{LONG, Picture},
};

type Operation = Pin<Box<dyn Future<Output = Result<(), Report>> + Send>>;

impl Player<'_> {
    pub(super) async fn collect_answers(&mut self) {
        for (write, call) in Vec::from_iter(self.calls.extract_if(.., |(_, it)| it.is_finished())) {
            self.note_answer(write, call.await.unwrap());
        }
    }

    fn note_answer(&mut self, write: Option<usize>, result: Result<(), Report>) -> Answer {
        let messages =
            |report: Report| Vec::from_iter(report.errors().map(|it| it.message())).join("; ");
        let error = result.err().map(messages);
        self.answers.push(format!("write {write:?}: {}", error.as_deref().unwrap_or("ok")));
        let answer = match &error {
            None => Answer::Accepted,
            // The file was broken before strict mode could take the edit out again, and it says so.
            Some(error) if error.contains("could not be taken out") => Answer::Unknown,
            Some(_) => Answer::Refused,
        };
        if let Some(write) = write {
            self.ledger.end(write, answer);
            self.counts.add(format!("call {answer:?}"));
            if error.is_some_and(|error| error.contains("on purpose")) {
                self.counts.add("call taken back");
            }
        }
        answer
    }

    pub(super) async fn reload(&mut self, manner: Manner) {
        let loader = self.site.loader.clone();
        self.is_unread = false;
        self.begin(Box::pin(async move { loader.reload().await }), None, manner).await;
    }

    pub(super) async fn call(&mut self, slot: Slot, edit: &Edit, manner: Manner) -> Option<Answer> {
        let file = self.file();
        let request = file.request(slot, edit, self.next_serial());
        let write = self.ledger.begin(slot, request.fields());
        if matches!(edit, Edit::Isolate(_) | Edit::Move(_)) {
            // It may lift a bar, if only until it is taken back.
            self.barred.clear();
        }
        self.counts.add(format!("{} by call", kind(edit)));
        self.counts.add(format!("call {manner:?}"));
        // Nothing could refuse this one, so it has to be carried out although it is dropped.
        let is_sure = manner == Manner::Dropped
            && matches!(edit, Edit::Configure(..) | Edit::Retry(_) | Edit::Limit(_))
            && !self.is_strict
            && self.turns.is_idle()
            && self.before_breaking.is_none()
            && file.find(slot).is_some()
            && !file.has_errors();
        if is_sure {
            self.unanswered.push((write, Answer::Accepted));
        } else if manner == Manner::Dropped {
            self.dropped.push(write);
        }
        let operation = Box::pin(send(self.site.loader.clone(), request));
        self.begin(operation, Some(write), manner).await
    }

    /// Returns the answer, if it is awaited and comes.
    async fn begin(
        &mut self,
        mut operation: Operation,
        write: Option<usize>,
        manner: Manner,
    ) -> Option<Answer> {
        let mut polled = poll_fn(|cx| Poll::Ready(operation.as_mut().poll(cx))).await;
        if polled.is_pending() && matches!(manner, Manner::Awaited | Manner::Alone) {
            polled = timeout(LONG, &mut operation).await.map_or(Poll::Pending, Poll::Ready);
        }
        match polled {
            Poll::Ready(result) => return Some(self.note_answer(write, result)),
            Poll::Pending if manner == Manner::Dropped => {}
            Poll::Pending => self.calls.push((write, tokio::spawn(operation))),
        }
        None
    }

    /// With nothing else going on, all that changes is this call's doing.
    pub(super) async fn call_alone(&mut self, slot: Slot, edit: &Edit) -> Checked {
        self.pass(LONG).await;
        let (text, picture) = (self.site.text(), self.site.picture());
        let was_stuck = self.is_stuck();
        let was_in_line = !self.is_unread && !self.site.has_errors();
        let fiber_of = |player: &Self| {
            player.site.loader.entry(player.file().find(slot)?.id())?.fiber.map(|it| it.id())
        };
        let old = fiber_of(self);
        let answer = self.call(slot, edit, Manner::Alone).await;
        if let (Edit::Rename, true, Some(old), Some(new)) = (edit, was_in_line, old, fiber_of(self))
            && answer == Some(Answer::Accepted)
        {
            self.replacements.note_rename(old, new);
        }
        self.pass(LONG).await;
        if answer != Some(Answer::Refused) || was_stuck || self.is_stuck() {
            return Ok(());
        }
        self.counts.add("refusal compared with what was before");
        require(self.site.text() == text, "rule 2: a refused edit has changed the file")?;
        check_restored(picture, self.site.picture(), &self.by_hand)
    }
}

async fn send(loader: Loader, request: Request) -> Result<(), Report> {
    let position = |parent: Option<Slot>| parent.map(Position::inside).unwrap_or_default();
    match request {
        Request::Create(entry) => {
            loader.create(entry.record, position(entry.parent)).await.map(drop)
        }
        Request::Update(id, fields) => loader.update(&id, fields).await,
        Request::Move(id, parent) => loader.move_to(&id, position(parent)).await,
        Request::Remove(id) => loader.remove(&id).await,
    }
}

/// After a refusal, the same entries have fibers, and what was running runs as it did.
fn check_restored(mut before: Picture, mut after: Picture, by_hand: &BTreeSet<Slot>) -> Checked {
    // An entry whose save by hand is refused goes back to the last version that was accepted. That
    // lacks an own update made since, which is in the file and comes back once that is mended.
    for (ours, database) in before.values_mut().chain(after.values_mut()).flatten() {
        for settings in [ours].into_iter().chain(database) {
            if by_hand.contains(&*settings.slot) {
                settings.own = 0;
            }
        }
    }
    let may_time_out = before.values().flatten().any(|(settings, _)| settings.load == Load::Hangs);
    let has_same_entries = before.keys().eq(after.keys());
    let runs_the_same = || before.iter().all(|(id, given)| given.is_none() || after[id] == *given);
    if has_same_entries && (may_time_out || runs_the_same()) {
        return Ok(());
    }
    Err(format!("rule 2: a refused edit has changed the entries:\n{before:?}\n{after:?}"))
}
