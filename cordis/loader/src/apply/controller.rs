//! The loader's state, and reloading and editing from start to end. Everything here may block.

use std::{
    collections::{HashMap, HashSet},
    mem,
    path::PathBuf,
    sync::Arc,
};

use cordis_config::{
    Diagnostic, Report,
    compose::{Composer, Composition, Memory, Purpose},
    document::{Document, Source},
    files::Files,
};

use crate::{
    Options,
    apply::{
        dry_run::check_wiring,
        fibers::Fibers,
        logging::{Logged, log},
        trials::{Origin, Trials, Verdict},
    },
    resolve::{
        catalogue::Catalogue,
        plan::{Plan, Planner},
    },
    write::{
        draft::Draft,
        initial,
        request::{Request, Undo},
        save::{SaveError, save},
    },
};

/// How often an edit is made again on a file that keeps changing under it.
const ATTEMPTS: usize = 5;

/// Each file of an edit as it was on disk, and as it was saved.
pub(crate) type Saved = Vec<(Document, Document)>;

pub(crate) struct Controller {
    pub(crate) options: Options,
    pub(crate) catalogue: Catalogue,
    /// The plugins that the catalogue has beyond what is linked.
    #[cfg(feature = "hmr")]
    pub(crate) plugins: crate::hot::Plugins,
    /// New code is being tried, and may be rolled back.
    pub(crate) is_swapping: bool,
    files: Files,
    memory: Memory,
    /// What should run. It is what the files say, unless they have been refused.
    pub(crate) plan: Arc<Plan>,
    pub(crate) fibers: Fibers,
    /// What is wrong with the files as they were last read.
    pub(crate) report: Report,
    pub(super) trials: Trials,
    /// Strict mode has refused the files, or has taken back a change that is still in them.
    pub(super) is_refused: bool,
    /// The text of each file when it was last applied or refused, with our own saves since.
    judged: HashMap<PathBuf, Option<Arc<Source>>>,
    /// The watcher has yet to hear a save of ours.
    expects_echo: bool,
    pub(super) logged: Logged,
}

/// An edit that has been made in memory and planned.
pub(crate) struct Drafted {
    /// The entry's full id.
    pub(crate) id: String,
    pub(crate) undo: Undo,
    pub(crate) documents: Saved,
    #[cfg_attr(not(feature = "preview"), expect(dead_code))]
    pub(crate) composition: Composition,
    pub(crate) plan: Plan,
    /// All that is wrong with the edited files.
    pub(crate) report: Report,
    /// The errors for which it must be refused.
    pub(crate) new_errors: Report,
    /// In strict mode, the entries that the files had changed already.
    unapplied: HashSet<Arc<str>>,
}

/// Why the files are read again.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Trigger {
    Start,
    Request,
    Watcher,
    OwnEdit,
}

impl Controller {
    pub(crate) fn new(options: Options, fibers: Fibers) -> Self {
        Self {
            options,
            catalogue: Catalogue::linked(),
            #[cfg(feature = "hmr")]
            plugins: crate::hot::Plugins::default(),
            is_swapping: false,
            files: Files::default(),
            memory: Memory::default(),
            plan: Arc::default(),
            fibers,
            report: Report::default(),
            trials: Trials::default(),
            is_refused: false,
            judged: HashMap::new(),
            expects_echo: false,
            logged: Logged::default(),
        }
    }

    pub(crate) fn paths(&self) -> Vec<PathBuf> {
        self.files.seen.keys().cloned().collect()
    }

    pub(crate) fn compose(
        &mut self,
        creates_files: bool,
        report: &mut Report,
    ) -> Option<Composition> {
        let mut composer = Composer {
            file: &self.options.file,
            patches: &self.options.patches,
            globals: &self.options.globals,
            files: &mut self.files,
            memory: &mut self.memory,
            purpose: if creates_files { Purpose::Run(initial::create) } else { Purpose::Inspect },
            report,
        };
        composer.compose()
    }

    pub(crate) fn plan(&self, composition: &Composition, report: &mut Report) -> Plan {
        self.planner(report).plan(composition)
    }

    pub(crate) fn planner<'a>(&'a self, report: &'a mut Report) -> Planner<'a> {
        Planner {
            catalogue: &self.catalogue,
            globals: &self.options.globals,
            scope: self.fibers.scope(),
            previous: &self.plan,
            report,
        }
    }

    /// Acts on what the fibers have done by themselves. Every operation begins with this.
    pub(crate) fn catch_up(&mut self) {
        // While the files are refused, one entry's save is no reason to try the rest again.
        if self.save_own_edits() && !self.is_refused {
            let _logged = self.reload(Trigger::OwnEdit);
        }
    }

    /// For a shutdown: saves what is left to save, and applies nothing.
    pub(crate) fn wind_down(&mut self) {
        self.save_own_edits();
        self.refuse_trials();
    }

    /// Asks the host to exit if a required entry has given up, and no rollback can mend it.
    pub(crate) fn stop_if_required_failed(&mut self) {
        let given_up = Vec::from_iter(self.fibers.placed().filter(|it| it.would_stop_system()));
        if given_up.is_empty() || self.is_swapping {
            return;
        }
        let on_trial = self.fibers_on_trial();
        if let Some(placed) = given_up.iter().find(|it| !on_trial.contains(&it.fiber().id())) {
            placed.stop_system();
        }
    }

    /// Reads the files and applies them. The error means that nothing was applied.
    pub(crate) fn reload(&mut self, trigger: Trigger) -> Result<Option<Verdict>, Report> {
        if trigger != Trigger::OwnEdit {
            self.retry_own_edits();
        }
        let mut report = Report::default();
        let composition = self.compose(true, &mut report);
        let sources = self.sources();
        let is_echo = trigger == Trigger::Watcher && mem::take(&mut self.expects_echo);
        if is_echo && self.is_refused && have_same_text(&sources, &self.judged) {
            return Ok(None);
        }
        self.judged = sources;

        let mut plan = composition.map(|composition| self.plan(&composition, &mut report));
        if let Some(checked) = plan.as_ref().filter(|_| self.options.strict) {
            check_wiring(checked, &mut report);
            plan.take_if(|_| report.errors().next().is_some());
        }
        let Some(plan) = plan else {
            self.refuse(report);
            return Err(self.report.clone());
        };
        let origin = if trigger == Trigger::Start { Origin::Start } else { Origin::Files };
        Ok(self.apply(plan, report, origin, true))
    }

    /// Makes an edit on the files as they are now, saves it and applies it. One that would bring a new
    /// error is refused. Returns the entry's id.
    ///
    /// Unless it `is_judged`, it stands whatever becomes of its components. `check` can refuse it
    /// each time that the files have been read.
    pub(crate) fn edit(
        &mut self,
        request: &Request,
        is_judged: bool,
        check: impl Fn(&Self, &Composition) -> Result<(), Diagnostic>,
    ) -> Result<(String, Option<Verdict>), Report> {
        let (drafted, saved) = self.save_edit(|this, composition, known| {
            check(this, composition)?;
            let mut drafted = this.draft_edit(request, composition, known, true)?;
            mem::take(&mut drafted.new_errors).into_result()?;
            let documents = mem::take(&mut drafted.documents);
            Ok((drafted, documents))
        })?;
        self.judged = self.sources();
        self.note_saved(&saved);
        let Drafted { id, undo, plan, report, unapplied, .. } = drafted;
        let origin = Origin::Edit { saved, undo: Box::new(undo), unapplied };
        Ok((id, self.apply(plan, report, origin, is_judged)))
    }

    /// `known` is what is wrong with `original`.
    pub(crate) fn draft_edit(
        &mut self,
        request: &Request,
        original: &Composition,
        mut known: Report,
        creates_files: bool,
    ) -> Result<Drafted, Report> {
        let mut draft = self.draft(original);
        let (id, undo) = request.make(&mut draft)?;
        let documents = draft.documents;
        let unedited = self.plan(original, &mut known);
        let mut unapplied = HashSet::new();
        if self.options.strict {
            unapplied = self.changes_to(&unedited);
            // No error is excused by having been there before.
            known = Report::default();
        } else {
            check_wiring(&unedited, &mut known);
        }
        let mut report = Report::default();
        let composition = self.compose_drafts(&documents, creates_files, &mut report);
        let composition = composition.ok_or_else(|| report.clone())?;
        request.check_spelling(original, &composition, &undo)?;
        let plan = self.plan(&composition, &mut report);
        let mut found = report.clone();
        check_wiring(&plan, &mut found);
        let new_errors = found.errors_beyond(&known);
        Ok(Drafted { id, undo, documents, composition, plan, report, new_errors, unapplied })
    }

    /// Runs `look`, and forgets which files it has read and which ids it has given out.
    #[cfg(feature = "preview")]
    pub(crate) fn without_trace<T>(&mut self, look: impl FnOnce(&mut Self) -> T) -> T {
        let files = self.files.clone();
        let memory = self.memory.clone();
        let seen = look(self);
        self.files = files;
        self.memory = memory;
        seen
    }

    /// Of the files as they were last applied or refused.
    #[cfg(feature = "preview")]
    pub(crate) fn judged_revision(&self) -> crate::preview::Revision {
        crate::preview::Revision::of(&self.judged)
    }

    /// Makes `plan` the one in force. In strict mode, a change that `is_judged` is put on trial.
    fn apply(
        &mut self,
        plan: Plan,
        mut report: Report,
        origin: Origin,
        is_judged: bool,
    ) -> Option<Verdict> {
        let trial = self.options.strict.then(|| self.prepare_trial(&plan, origin.undo()));
        self.plan = Arc::new(plan);
        self.fibers.converge(&self.plan, &mut report);
        let verdict = trial.and_then(|trial| self.begin_trial(trial, origin, is_judged, &report));
        self.adopted(report);
        verdict
    }

    /// The plan is what the files say.
    pub(crate) fn adopted(&mut self, report: Report) {
        self.is_refused = false;
        self.publish(report);
    }

    /// The plan is not what the files say, for these reasons.
    pub(super) fn refuse(&mut self, report: Report) {
        self.is_refused = true;
        self.publish(report);
    }

    /// Starts the entries that were waiting for all the others.
    pub(crate) fn start_the_waiting(&mut self) {
        if mem::replace(&mut self.fibers.has_settled, true) {
            return;
        }
        let waiting =
            self.plan.items.iter().filter(|item| {
                item.spec.as_ref().is_some_and(|spec| spec.placement.awaits_the_rest)
            });
        let waiting = HashSet::from_iter(waiting.map(|item| Arc::clone(&item.id)));
        if !waiting.is_empty() {
            let mut report = self.report.clone();
            self.fibers.converge_only(&self.plan, &waiting, &mut report);
            self.publish(report);
        }
    }

    pub(super) fn draft<'a>(&'a self, composition: &'a Composition) -> Draft<'a> {
        Draft::new(composition, &self.files)
    }

    /// Saves the documents that `edit` makes from the files as they are, and from what is wrong with
    /// them. If a file changes meanwhile, it starts again.
    pub(super) fn save_edit<T>(
        &mut self,
        mut edit: impl FnMut(&mut Self, &Composition, Report) -> Result<(T, Saved), Report>,
    ) -> Result<(T, Saved), Report> {
        for _ in 0..ATTEMPTS {
            let mut known = Report::default();
            let composition = self.compose(true, &mut known).ok_or_else(|| known.clone())?;
            // An edit that is not saved must not use up or hand on the ids of entries that have none.
            let memory = self.memory.clone();
            let saved = edit(self, &composition, known).and_then(|(outcome, documents)| {
                Ok(self.save_all(&documents)?.then_some((outcome, documents)))
            });
            if !matches!(saved, Ok(Some(_))) {
                self.memory = memory;
            }
            if let Some(saved) = saved? {
                return Ok(saved);
            }
        }
        Err(Diagnostic::error("the file keeps changing on disk, so this edit was not made").into())
    }

    /// Saves all or none. Returns `false` if one is no longer what the edit was made from.
    pub(super) fn save_all(
        &mut self,
        documents: &[(Document, Document)],
    ) -> Result<bool, Diagnostic> {
        for (index, (old, new)) in documents.iter().enumerate() {
            let Err(error) = save(old, new) else { continue };
            for (old, new) in documents[..index].iter().rev() {
                if let Err(SaveError::Failed(error)) = save(new, old) {
                    log(&error);
                }
            }
            return match error {
                SaveError::Changed => Ok(false),
                SaveError::Failed(error) => Err(error),
            };
        }
        self.note_saved(documents);
        Ok(true)
    }

    fn note_saved(&mut self, documents: &[(Document, Document)]) {
        for (old, new) in documents {
            self.expects_echo = true;
            self.files.note_saved(new);
            if let Some(Some(judged)) = self.judged.get_mut(&old.source().path)
                && judged.text == old.source().text
            {
                *judged = Arc::clone(new.source());
            }
        }
    }

    /// The entries as they would be once `documents` are saved.
    pub(super) fn compose_with(
        &mut self,
        documents: &Saved,
        report: &mut Report,
    ) -> Option<Composition> {
        self.compose_drafts(documents, true, report)
    }

    fn compose_drafts(
        &mut self,
        documents: &Saved,
        creates_files: bool,
        report: &mut Report,
    ) -> Option<Composition> {
        let drafts = documents.iter().map(|(_, new)| (new.source().path.clone(), new.clone()));
        self.files.drafts = drafts.collect();
        let composition = self.compose(creates_files, report);
        self.files.drafts.clear();
        composition
    }

    /// Each file that was last read, with its text unless it was unusable.
    pub(crate) fn sources(&self) -> HashMap<PathBuf, Option<Arc<Source>>> {
        let sources = self.files.seen.iter().map(|(path, &is_usable)| {
            let document = self.files.last_good(path).filter(|_| is_usable);
            (path.clone(), document.map(|document| Arc::clone(document.source())))
        });
        sources.collect()
    }
}

fn have_same_text(
    ours: &HashMap<PathBuf, Option<Arc<Source>>>,
    theirs: &HashMap<PathBuf, Option<Arc<Source>>>,
) -> bool {
    let is_same = |(path, ours): (_, &Option<Arc<Source>>)| match (ours, theirs.get(path)) {
        (Some(ours), Some(Some(theirs))) => ours.text == theirs.text,
        _ => false,
    };
    ours.len() == theirs.len() && ours.iter().all(is_same)
}
