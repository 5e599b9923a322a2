//! Strict mode: each change is on trial until the fibers that it reaches have settled, and is taken
//! back if one of them has failed.
//!
//! Other changes go on meanwhile. Where two reach the same fiber, the later is judged first, so that
//! taking it back cannot bring back a change that has already been refused.

use std::{
    collections::{HashMap, HashSet},
    mem,
    sync::Arc,
};

use cordis::{Fiber, FiberId, State, dynamic};
use cordis_config::{Diagnostic, Report};
use tokio::sync::watch;

use crate::{
    apply::{
        controller::{Controller, Saved},
        failures::Failure,
        fibers::Fibers,
    },
    resolve::plan::{Plan, Planner},
    write::request::Undo,
};

/// `None` until the trial is over.
pub(crate) type Verdict = watch::Receiver<Option<Result<(), Report>>>;

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct TrialId(u64);

#[derive(Default)]
pub(crate) struct Trials {
    /// Oldest first.
    open: Vec<Trial>,
    /// Those that nobody is waiting to judge yet.
    unattended: Vec<TrialId>,
    begun: u64,
    ended: u64,
}

pub(super) enum Origin {
    /// The first load. There is nothing to go back to, so `Loader::start` fails instead.
    Start,
    /// The files, which stay as they are whatever the verdict.
    Files,
    Edit {
        saved: Saved,
        undo: Box<Undo>,
        /// The entries that had been edited by hand before it, and that it applies along the way.
        unapplied: HashSet<Arc<str>>,
    },
}

/// What was so just before a change.
pub(super) struct Before {
    plan: Arc<Plan>,
    /// The entries that it changes, less those that a later change has made its own.
    pub(super) changed: HashSet<Arc<str>>,
    /// Those of them that it loads, reloads or unloads.
    disturbed: HashSet<Arc<str>>,
    /// The fibers that it has been seen to reach. This grows as they load and mount children.
    reach: HashMap<FiberId, Fiber>,
    /// These do not count against it.
    failed: HashSet<FiberId>,
    /// The entries that were active, with nothing failed in them.
    working: HashSet<Arc<str>>,
}

struct Trial {
    id: TrialId,
    origin: Origin,
    before: Before,
    after: Arc<Plan>,
    /// What is wrong with it so far.
    errors: Report,
    /// It has been taken back, and the verdict waits until all runs as before.
    is_taken_back: bool,
    verdict: watch::Sender<Option<Result<(), Report>>>,
}

/// What must happen before a trial is looked at again, unless another change comes first.
pub(crate) enum Next {
    Settle(Vec<Fiber>),
    AwaitLaterTrial,
    Nothing,
}

impl Controller {
    /// The entries that applying `plan` would change.
    pub(super) fn changes_to(&self, plan: &Plan) -> HashSet<Arc<str>> {
        let old_items = self.plan.by_id();
        let new_items = plan.by_id();
        let mut changed = self.plan.differences(plan);
        // Where the file has only caught up with a component's own edit, there is nothing to try.
        changed.retain(|id| {
            let (Some(old), Some(new)) = (old_items.get(id), new_items.get(id)) else {
                return true;
            };
            let instance = self.fibers.instances.get(id);
            let is_in_line = match (instance, &new.spec) {
                (Some(instance), Some(spec)) => instance.is_in_line_with(spec),
                (None, None) => old.spec.is_some(),
                _ => false,
            };
            !is_in_line || old.parent != new.parent
        });
        changed
    }

    pub(super) fn prepare_trial(&mut self, plan: &Plan, undo: Option<&Undo>) -> Before {
        let old_items = self.plan.by_id();
        let new_items = plan.by_id();
        let mut changed = self.changes_to(plan);
        let is_disturbed = |id: &&Arc<str>| {
            let [old, new] = [&old_items, &new_items].map(|items| items.get(id)?.spec.as_ref());
            !old.zip(new).is_some_and(|(old, new)| old.runs_like(new))
        };
        let mut disturbed = HashSet::from_iter(changed.iter().filter(is_disturbed).cloned());
        let is_tried_again = |id: &&Arc<str>| {
            let new = new_items.get(id).and_then(|item| item.spec.as_ref());
            !self.fibers.instances.get(*id).zip(new).is_some_and(|(instance, new)| {
                instance.spec.has_identity_of(new) && instance.has_config(&new.config)
            })
        };
        let mut tried_again: HashSet<_> =
            disturbed.iter().filter(is_tried_again).cloned().collect();
        if let Some(undo) = undo {
            for earlier in self.trials.open.iter_mut() {
                let Some(theirs) = earlier.undo_mut() else { continue };
                theirs.follow(undo);
                // It may repeat what is still on trial, and is then no better for changing nothing.
                if theirs.overlaps(undo) {
                    changed.insert(undo.id().into());
                    if let Some(id) = earlier.before.disturbed.get(undo.id()) {
                        disturbed.insert(Arc::clone(id));
                        tried_again.insert(Arc::clone(id));
                    }
                }
            }
        }

        let failures = self.failures();
        let is_active =
            |id: &&Arc<str>| self.fibers.fiber(id).is_some_and(|it| it.state() == State::Active);
        let mut working = HashSet::from_iter(old_items.keys().copied().filter(is_active).cloned());
        for failure in &failures {
            working.remove(&failure.entry);
        }
        // One whose config changes gets another try, so failing again is news.
        let failed = failures
            .iter()
            .filter(|it| !tried_again.contains(&it.entry))
            .map(|it| it.fiber)
            .collect();
        let plan = Arc::clone(&self.plan);
        let mut before =
            Before { plan, changed, disturbed, reach: HashMap::new(), failed, working };
        before.extend_reach(&self.fibers);
        before
    }

    /// For just after the change. Unless it `is_judged`, it stands.
    pub(super) fn begin_trial(
        &mut self,
        mut before: Before,
        origin: Origin,
        is_judged: bool,
        report: &Report,
    ) -> Option<Verdict> {
        let errors = Report::from_iter(report.errors().cloned());
        if !is_judged {
            self.trials.supersede(self.trials.open.len(), &before.changed, origin.undo());
            return None;
        }
        if before.changed.is_empty() && errors.diagnostics.is_empty() {
            // The watcher may have been first to read the edit that the caller has in mind.
            let is_of_files =
                |trial: &&Trial| matches!((&origin, &trial.origin), (Origin::Files, Origin::Files));
            return self
                .trials
                .open
                .iter()
                .rfind(is_of_files)
                .map(|trial| trial.verdict.subscribe());
        }
        before.extend_reach(&self.fibers);
        self.trials.begun += 1;
        let id = TrialId(self.trials.begun);
        let (verdict, receiver) = watch::channel(None);
        let after = Arc::clone(&self.plan);
        self.trials.open.push(Trial {
            id,
            origin,
            before,
            after,
            errors,
            is_taken_back: false,
            verdict,
        });
        self.trials.unattended.push(id);
        Some(receiver)
    }

    /// Takes a trial as far as it can go now.
    pub(crate) fn judge(&mut self, id: TrialId) -> Next {
        let Some(index) = self.trials.open.iter().position(|trial| trial.id == id) else {
            return Next::Nothing;
        };
        for trial in &mut self.trials.open[index..] {
            trial.before.extend_reach(&self.fibers);
        }
        let (trial, later) = self.trials.open[index..].split_first().expect("it is at the index");
        // A body that hangs must not keep its own removal from being accepted.
        let hanging = self.fibers.outgoing.still_loading();
        let awaited = trial.before.reach.iter().filter(|(id, _)| !hanging.contains(id));
        let awaited = Vec::from_iter(awaited.map(|(_, fiber)| fiber.clone()));
        if !dynamic::are_settled(&awaited) {
            return Next::Settle(awaited);
        }
        if trial.is_taken_back {
            let errors = trial.errors.clone();
            return self.trials.end(index, Err(errors));
        }
        if later.iter().any(|later| !later.is_taken_back && later.before.overlaps(&trial.before)) {
            return Next::AwaitLaterTrial;
        }

        let failures = self.failures_against(&trial.before);
        let mut errors = trial.errors.clone();
        errors.diagnostics.extend(failures.iter().map(|failure| failure.error.clone()));
        if errors.diagnostics.is_empty() {
            let changed = trial.before.changed.clone();
            let undo = trial.origin.undo().cloned();
            self.trials.supersede(index, &changed, undo.as_ref());
            return self.trials.end(index, Ok(()));
        }
        if matches!(trial.origin, Origin::Start) {
            // It stays open until the loader closes, so that no other verdict is acted on.
            trial.verdict.send_replace(Some(Err(errors)));
            return Next::Nothing;
        }
        self.take_back(index, errors);
        self.restart_if_failed(failures.iter().map(|failure| &failure.entry));
        Next::Settle(Vec::new())
    }

    fn failures_against(&self, before: &Before) -> Vec<Failure> {
        let is_reached =
            |id: &str| self.fibers.fiber(id).is_some_and(|it| before.reach.contains_key(&it.id()));
        let mut failures = self.failures();
        failures.retain(|it| is_reached(&it.entry) && !before.failed.contains(&it.fiber));
        // A retry may mend what has not worked yet, but it is no reason to give up what did work.
        failures.retain(|it| !it.is_retried || before.working.contains(&it.entry));
        failures
    }

    fn take_back(&mut self, index: usize, mut errors: Report) {
        let trial = &mut self.trials.open[index];
        let origin = mem::replace(&mut trial.origin, Origin::Files);
        let before = Arc::clone(&trial.before.plan);
        let after = Arc::clone(&trial.after);
        let mut changed = trial.before.changed.clone();

        let mut report = Report::default();
        let mut files = None;
        // What the files still say although it has failed is an edit by hand.
        let mut by_hand = changed.clone();
        if let Origin::Edit { saved, undo, unapplied } = &origin {
            let with_edit = self.plan_of_files(None, &mut Report::default());
            // A private realm that comes back must be the one that the entries of `before` are in.
            let with_edit = with_edit.map(|plan| plan.with_entries_of(&before, &HashSet::new()));
            match self.undo_edit(saved, undo, index) {
                // Planned apart, the two would differ in each private realm that is new.
                Ok(()) => files = self.plan_of_files(with_edit.as_ref(), &mut report),
                Err(error) => errors.diagnostics.extend(error.diagnostics),
            }
            if let (Some(with_edit), Some(files)) = (with_edit, &files) {
                let mut undone = files.differences(&with_edit);
                for item in files.items.iter().filter(|item| item.is_outdated) {
                    undone.remove(&item.id);
                }
                by_hand.retain(|id| !undone.contains(id) || unapplied.contains(id));
                // Also where a later change stands, since that was made on top of this one.
                let known = [self.plan.by_id(), before.by_id()];
                undone.retain(|id| known.iter().any(|items| items.contains_key(id)));
                changed.extend(undone);
            }
        }
        let mut plan = match &files {
            Some(files) => {
                self.plan.with_entries_of(files, &changed).with_entries_of(&before, &by_hand)
            }
            None if Arc::ptr_eq(&self.plan, &after) && before.differences(&after) == changed => {
                Plan::clone(&before)
            }
            None => self.plan.with_entries_of(&before, &changed),
        };
        let is_what_files_say = report.errors().next().is_none()
            && files.as_ref().is_some_and(|files| files.differences(&plan).is_empty());
        if let Some(files) = files.filter(|_| is_what_files_say) {
            plan = files;
        }
        self.plan = Arc::new(plan);
        self.fibers.converge_only(&self.plan, &changed, &mut report);
        if is_what_files_say {
            self.adopted(report);
        } else {
            // Any earlier refusal may still hold too.
            let mut reasons = if self.is_refused { self.report.clone() } else { Report::default() };
            reasons.diagnostics.extend(errors.diagnostics.iter().cloned());
            self.refuse(reasons);
        }
        tracing::warn!(target: "loader", "the change is taken back");

        let trial = &mut self.trials.open[index];
        trial.origin = origin;
        trial.errors = errors;
        trial.is_taken_back = true;
        self.trials.ended += 1;
    }

    fn plan_of_files(&mut self, previous: Option<&Plan>, report: &mut Report) -> Option<Plan> {
        let composition = self.compose(true, report)?;
        let previous = previous.unwrap_or(&self.plan);
        Some(Planner { previous, ..self.planner(report) }.plan(&composition))
    }

    /// Takes an edit out of the files, and keeps whatever has been saved since.
    fn undo_edit(&mut self, saved: &Saved, undo: &Undo, index: usize) -> Result<(), Report> {
        self.save_undone(saved, undo)?;
        for earlier in self.trials.open[..index].iter_mut().filter_map(Trial::undo_mut) {
            earlier.follow_back(undo);
        }
        Ok(())
    }

    fn save_undone(&mut self, saved: &Saved, undo: &Undo) -> Result<(), Report> {
        let earlier =
            Vec::from_iter(saved.iter().rev().map(|(old, new)| (new.clone(), old.clone())));
        if undo.is_whole() && self.save_all(&earlier)? {
            return Ok(());
        }
        let undone = self.save_edit(|this, composition, _| {
            let mut draft = this.draft(composition);
            // What a broken file says is not known, so it cannot be said to lack the edit.
            for (old, _) in saved {
                if this.paths().contains(&old.source().path) {
                    draft.document(&old.source().path)?;
                }
            }
            undo.make(&mut draft)?;
            Ok(((), draft.documents))
        });
        undone.map(drop).map_err(|mut report| {
            report.push(Diagnostic::error("the edit could not be taken out of the file again"));
            report
        })
    }

    /// For a shutdown. An edit that has not been seen to work is not left for the next start.
    pub(crate) fn refuse_trials(&mut self) {
        while let Some(trial) = self.trials.open.pop() {
            let mut errors = trial.errors;
            if !trial.is_taken_back {
                errors.push(Diagnostic::error("the loader has shut down"));
                if let Origin::Edit { saved, undo, .. } = &trial.origin
                    && let Err(error) = self.undo_edit(saved, undo, self.trials.open.len())
                {
                    errors.diagnostics.extend(error.diagnostics);
                }
            }
            trial.verdict.send_replace(Some(Err(errors)));
        }
    }

    /// For a hot swap, which judges the whole system itself.
    #[cfg(feature = "hmr")]
    pub(crate) fn accept_trials(&mut self) {
        while let Some(trial) = self.trials.open.last() {
            let verdict = if trial.is_taken_back { Err(trial.errors.clone()) } else { Ok(()) };
            self.trials.end(self.trials.open.len() - 1, verdict);
        }
    }

    /// The fibers whose failure a rollback may yet mend.
    pub(super) fn fibers_on_trial(&self) -> HashSet<FiberId> {
        let open = self.trials.open.iter().filter(|trial| !trial.is_taken_back);
        let reached = Vec::from_iter(open.flat_map(|trial| trial.before.reach.values()).cloned());
        dynamic::with_dependents(self.fibers.scope(), &reached).iter().map(Fiber::id).collect()
    }

    pub(crate) fn take_new_trials(&mut self) -> Vec<TrialId> {
        mem::take(&mut self.trials.unattended)
    }

    pub(crate) fn has_trials(&self) -> bool {
        !self.trials.open.is_empty()
    }

    /// Rises whenever a fiber is given something, or a trial ends.
    pub(crate) fn progress(&self) -> u64 {
        self.fibers.steps + self.trials.ended
    }
}

impl Trials {
    fn end(&mut self, index: usize, verdict: Result<(), Report>) -> Next {
        self.open.remove(index).verdict.send_replace(Some(verdict));
        self.ended += 1;
        Next::Nothing
    }

    /// A change of `entries` stands, so the trials before `index` must not take those back.
    fn supersede(&mut self, index: usize, entries: &HashSet<Arc<str>>, undo: Option<&Undo>) {
        let mut entries = entries.clone();
        for earlier in self.open[..index].iter_mut().rev() {
            earlier.give_up(&mut entries);
            if let (Some(theirs), Some(undo)) = (earlier.undo_mut(), undo) {
                theirs.give_way_to(undo);
            }
        }
    }
}

impl Trial {
    /// Leaves `entries` as they are whatever the verdict. Where it has added one of them, what that may
    /// have replaced must not come back beside it, and is added to `entries` for earlier trials.
    fn give_up(&mut self, entries: &mut HashSet<Arc<str>>) {
        let changed = &mut self.before.changed;
        let given_up = Vec::from_iter(entries.iter().filter(|id| changed.remove(*id)));
        if given_up.is_empty() {
            return;
        }
        let (old, new) = (self.before.plan.by_id(), self.after.by_id());
        let added = given_up.into_iter().filter(|id| !old.contains_key(id));
        let names: HashSet<_> = added.filter_map(|id| Some(&new.get(id)?.name)).collect();
        let is_replaced = |id: &Arc<str>| {
            !new.contains_key(id) && old.get(id).is_some_and(|it| names.contains(&it.name))
        };
        entries.extend(changed.extract_if(is_replaced));
    }

    /// `None` unless it is of an edit that may yet be taken back.
    fn undo_mut(&mut self) -> Option<&mut Undo> {
        match &mut self.origin {
            Origin::Edit { undo, .. } if !self.is_taken_back => Some(undo),
            _ => None,
        }
    }
}

impl Origin {
    pub(super) fn undo(&self) -> Option<&Undo> {
        match self {
            Self::Edit { undo, .. } => Some(undo),
            Self::Start | Self::Files => None,
        }
    }
}

impl Before {
    fn extend_reach(&mut self, fibers: &Fibers) {
        let disturbed = self.disturbed.iter().filter_map(|id| fibers.fiber(id));
        let known = Vec::from_iter(self.reach.values().chain(disturbed).cloned());
        let reached = dynamic::with_dependents(fibers.scope(), &known);
        self.reach.extend(reached.into_iter().map(|fiber| (fiber.id(), fiber)));
    }

    fn overlaps(&self, other: &Self) -> bool {
        !self.changed.is_disjoint(&other.changed)
            || self.reach.keys().any(|id| other.reach.contains_key(id))
    }
}
