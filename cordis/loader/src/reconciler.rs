//! The loader's state, and each operation on it from start to end. Everything here may block.

use std::{collections::HashSet, path::PathBuf, sync::Arc};

use cordis::{Scope, dynamic::OwnRequest, inspect::Reason};
use serde_json::json;

use crate::{
    Diagnostic, Options, Report,
    catalogue::Catalogue,
    compose::{Composer, Composition, Memory},
    document::Document,
    files::Files,
    plan::{Plan, Planner},
    rehearsal::check_wiring,
    revise::Revision,
    running::{Notice, Running},
    save::{SaveError, save},
};

/// How often an edit is made again on a file that keeps changing under it.
const ATTEMPTS: usize = 5;

pub(crate) struct Reconciler {
    pub(crate) options: Options,
    scope: Scope,
    pub(crate) catalogue: Catalogue,
    /// The plugins that the catalogue has beyond what is linked.
    #[cfg(feature = "hmr")]
    pub(crate) plugins: crate::hot::Plugins,
    files: Files,
    memory: Memory,
    pub(crate) plan: Arc<Plan>,
    pub(crate) running: Running,
    /// What is wrong with the files as they were last read.
    pub(crate) report: Report,
}

/// How to take back an operation whose components then fail to load.
pub(crate) struct Undo {
    before: Arc<Plan>,
    after: Arc<Plan>,
    saved: Vec<(Document, Document)>,
    failed_before: HashSet<cordis::FiberId>,
}

impl Reconciler {
    pub(crate) fn new(options: Options, scope: &Scope, running: Running) -> Self {
        let (files, memory, plan, report) = <_>::default();
        Self {
            options,
            scope: scope.clone(),
            catalogue: Catalogue::linked(),
            #[cfg(feature = "hmr")]
            plugins: <_>::default(),
            files,
            memory,
            plan,
            running,
            report,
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
        Composer {
            options: &self.options,
            files: &mut self.files,
            memory: &mut self.memory,
            creates_files,
            report,
        }
        .compose()
    }

    pub(crate) fn plan(&self, composition: &Composition, report: &mut Report) -> Plan {
        self.planner(report).plan(composition)
    }

    pub(crate) fn planner<'a>(&'a self, report: &'a mut Report) -> Planner<'a> {
        let (catalogue, globals) = (&self.catalogue, &self.options.globals);
        Planner { catalogue, globals, scope: &self.scope, previous: &self.plan, report }
    }

    /// Reads the files and applies them. `None` if nothing was applied; `report` says why.
    pub(crate) fn reload(&mut self) -> Option<Undo> {
        let mut report = Report::default();
        let mut plan =
            self.compose(true, &mut report).map(|composition| self.plan(&composition, &mut report));
        if self.options.strict {
            plan.iter().for_each(|plan| check_wiring(plan, &mut report));
            plan = plan.filter(|_| report.errors().next().is_none());
        }
        let undo = plan.map(|plan| self.apply(plan, Vec::new(), &mut report));
        self.publish(report);
        undo
    }

    /// Makes an edit on the files as they are now, saves it and applies it. One that would bring a
    /// new error is refused.
    pub(crate) fn revise<T>(
        &mut self,
        own: Option<&str>,
        edit: impl Fn(&mut Revision<'_>) -> Result<T, Diagnostic>,
    ) -> Result<(T, Undo), Report> {
        for _ in 0..ATTEMPTS {
            let mut before = Report::default();
            let composition = self.compose(true, &mut before).ok_or_else(|| before.clone())?;
            let mut revision = Revision::new(&composition, &self.files);
            let (outcome, documents) = (edit(&mut revision)?, revision.documents);
            // In strict mode no error is excused by having been there before.
            if self.options.strict {
                before = Report::default();
            } else {
                check_wiring(&self.plan(&composition, &mut before), &mut before);
            }

            let (plan, mut report) = self.try_drafts(&documents, &before)?;
            let saved = documents
                .iter()
                .enumerate()
                .try_for_each(|(index, (old, new))| save(old, new).map_err(|error| (index, error)));
            if let Err((index, error)) = saved {
                restore(&documents[..index]);
                match error {
                    SaveError::Changed => continue,
                    SaveError::Failed(error) => return Err(error.into()),
                }
            }
            let own = own.and_then(|id| {
                Some((id, plan.items.iter().find(|item| &*item.id == id)?.wanted.as_ref()?))
            });
            if let Some((id, wanted)) = own.filter(|(_, wanted)| wanted.recipe.latest().is_some()) {
                self.running.adopt(id, &wanted.recipe);
            }
            let undo = self.apply(plan, documents, &mut report);
            self.publish(report);
            return Ok((outcome, undo));
        }
        Err(Diagnostic::error("the file keeps changing on disk, so this edit was not made").into())
    }

    fn try_drafts(
        &mut self,
        documents: &[(Document, Document)],
        before: &Report,
    ) -> Result<(Plan, Report), Report> {
        let (mut report, memory) = (Report::default(), self.memory.clone());
        self.files.drafts =
            documents.iter().map(|(_, new)| (new.source().path.clone(), new.clone())).collect();
        let composition = self.compose(true, &mut report);
        self.files.drafts.clear();
        let plan = self.plan(&composition.ok_or_else(|| report.clone())?, &mut report);

        let mut found = report.clone();
        check_wiring(&plan, &mut found);
        found.errors_beyond(before).into_result().inspect_err(|_| self.memory = memory)?;
        Ok((plan, report))
    }

    fn apply(&mut self, plan: Plan, saved: Vec<(Document, Document)>, report: &mut Report) -> Undo {
        // One whose config changes gets another try, so failing again is news.
        let is_retried = |id: &str| {
            plan.items.iter().any(|item| {
                &*item.id == id && !same_recipe(item.wanted.as_ref(), self.running.wanted(id))
            })
        };
        let failures = if self.options.strict { self.failures() } else { Vec::new() };
        let failed_before = failures
            .into_iter()
            .filter(|(id, ..)| !is_retried(id))
            .map(|(_, fiber, _)| fiber)
            .collect();
        self.running.apply(&plan, report);
        let after = Arc::new(plan);
        Undo {
            before: std::mem::replace(&mut self.plan, Arc::clone(&after)),
            after,
            saved,
            failed_before,
        }
    }

    /// Each fiber that has failed in an entry, with the entry's id.
    pub(crate) fn failures(&self) -> Vec<(Arc<str>, cordis::FiberId, Diagnostic)> {
        let mut failures = Vec::new();
        for item in &self.plan.items {
            let causes = self
                .running
                .fiber(&item.id)
                .filter(|it| it.state() != cordis::State::Pending)
                .map(|it| it.explain().causes);
            let failed = causes
                .into_iter()
                .flatten()
                .filter(|cause| matches!(cause.reason, Reason::Failed(_)));
            failures.extend(failed.map(|cause| {
                (
                    Arc::clone(&item.id),
                    cause.fiber.id,
                    Diagnostic::error(cause.to_string()).at(&item.place),
                )
            }));
        }
        failures
    }

    /// Strict mode's second half, once the operation's fibers have settled.
    pub(crate) fn undo_if_failed(&mut self, undo: Undo) -> Result<(), Report> {
        let mut report = Report { diagnostics: self.report.errors().cloned().collect() };
        let failures =
            self.failures().into_iter().filter(|(_, fiber, _)| !undo.failed_before.contains(fiber));
        report.diagnostics.extend(failures.map(|(.., error)| error));
        // If a later operation has come since, it is that one's to judge.
        if !report.diagnostics.is_empty() && Arc::ptr_eq(&self.plan, &undo.after) {
            restore(&undo.saved);
            self.plan = undo.before;
            self.running.apply(&self.plan, &mut report);
            self.report = if undo.saved.is_empty() { report.clone() } else { Report::default() };
        }
        report.into_result()
    }

    /// Writes back what a fiber did to itself.
    pub(crate) fn notice(&mut self, (id, fiber, request): Notice) -> Result<(), Report> {
        // One that is on its way out does not speak for its successor.
        let is_current = self.running.fiber(&id).is_some_and(|current| current.id() == fiber);
        let Some(wanted) = self.running.wanted(&id).filter(|_| is_current).cloned() else {
            return Ok(());
        };
        let OwnRequest::Update(blueprint) = request else {
            return self
                .revise(None, |revision| revision.update(&id, &json!({ "disabled": true })))
                .map(drop);
        };
        let serialised = || {
            let (write, made) = (wanted.component.writer()?, wanted.recipe.latest()?);
            Some((write(&made.blueprint)?, write(&blueprint)?, made))
        };
        let Some((given, set, made)) = serialised() else {
            let error = Diagnostic::error(format!("the new config of `{id}` is not saved"));
            return Err(error
                .help(format!(
                    "derive `serde::Serialize` for `{}`",
                    (wanted.component.config_type)()
                ))
                .into());
        };
        self.revise(Some(&id), |revision| revision.own_config(&id, (&made, &given), &set)).map(drop)
    }

    /// Lets the entries start that were waiting for all the others.
    pub(crate) fn settled(&mut self) {
        let is_first_time = !std::mem::replace(&mut self.running.has_settled, true);
        let mut wanted = self.plan.items.iter().filter_map(|item| item.wanted.as_ref());
        if is_first_time && wanted.any(|it| it.surroundings.awaits_the_rest) {
            self.reload();
        }
    }

    /// Keeps the report, and logs what is new in it.
    pub(crate) fn publish(&mut self, mut report: Report) {
        report.sort();
        let known: HashSet<_> = self.report.diagnostics.iter().map(Diagnostic::message).collect();
        report.diagnostics.iter().filter(|it| !known.contains(it.message())).for_each(log);
        self.report = report;
    }
}

pub(crate) fn log(diagnostic: &Diagnostic) {
    // The log line has its own level.
    let text = diagnostic.to_string();
    let text = text.split_once(": ").map_or(&*text, |(_, rest)| rest);
    match diagnostic.is_error() {
        true => tracing::error!(target: "loader", "{text}"),
        false => tracing::warn!(target: "loader", "{text}"),
    }
}

fn same_recipe(a: Option<&crate::plan::Wanted>, b: Option<&crate::plan::Wanted>) -> bool {
    a.zip(b).is_some_and(|(a, b)| Arc::ptr_eq(&a.recipe, &b.recipe))
}

/// Takes saves back, unless someone has edited the file since.
fn restore(saved: &[(Document, Document)]) {
    for (old, new) in saved.iter().rev() {
        if let Err(SaveError::Failed(error)) = save(new, old) {
            log(&error);
        }
    }
}
