//! The loader's state, and each operation on it from start to end. Everything here may block.

use std::{
    collections::{HashMap, HashSet},
    path::PathBuf,
    sync::Arc,
};

use cordis::{Fiber, FiberId, Scope, State, dynamic::OwnRequest, inspect::Reason};
use cordis_config::{
    Diagnostic, Report,
    compose::{Composer, Composition, Memory},
    document::Document,
    files::Files,
};
use serde_json::json;

use crate::{
    Options,
    apply::{
        dry_run::check_wiring,
        fibers::{Fibers, Notice},
    },
    resolve::{
        catalogue::Catalogue,
        plan::{Item, Plan, Planner},
    },
    write::{
        draft::Draft,
        save::{SaveError, save},
    },
};

/// How often an edit is made again on a file that keeps changing under it.
const ATTEMPTS: usize = 5;

pub(crate) struct Controller {
    pub(crate) options: Options,
    scope: Scope,
    pub(crate) catalogue: Catalogue,
    /// The plugins that the catalogue has beyond what is linked.
    #[cfg(feature = "hmr")]
    pub(crate) plugins: crate::hot::Plugins,
    files: Files,
    memory: Memory,
    pub(crate) plan: Arc<Plan>,
    pub(crate) fibers: Fibers,
    /// What is wrong with the files as they were last read.
    pub(crate) report: Report,
}

/// How to take back an operation whose components then fail to load.
pub(crate) struct Undo {
    before: Arc<Plan>,
    after: Arc<Plan>,
    saved: Vec<(Document, Document)>,
    failed_before: HashSet<FiberId>,
    /// The entries that were active, with nothing failed in them.
    working_before: HashSet<Arc<str>>,
}

impl Undo {
    pub(crate) fn was_working(&self, entry: &str) -> bool {
        self.working_before.contains(entry)
    }
}

/// How often to settle and look again while a retry hides whether a change works.
pub(crate) const MOST_SURVEYS: usize = 10;

/// How the entries are doing.
#[derive(Default)]
pub(crate) struct Survey {
    pub(crate) failures: Vec<Failure>,
    /// The fibers that are loading or unloading, with their entries. One that is being retried has no
    /// error meanwhile, so it may be missing from `failures`.
    pub(crate) in_transition: Vec<(Arc<str>, FiberId)>,
}

/// A fiber that has failed in an entry, or that a part of the entry is waiting for.
pub(crate) struct Failure {
    pub(crate) entry: Arc<str>,
    fiber: FiberId,
    has_retry_coming: bool,
    pub(crate) error: Diagnostic,
}

impl Controller {
    pub(crate) fn new(options: Options, scope: &Scope, fibers: Fibers) -> Self {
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
            fibers,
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
            file: &self.options.file,
            patches: &self.options.patches,
            globals: &self.options.globals,
            files: &mut self.files,
            memory: &mut self.memory,
            create_file: creates_files.then_some(crate::write::initial::create),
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
        edit: impl Fn(&mut Draft<'_>) -> Result<T, Diagnostic>,
    ) -> Result<(T, Undo), Report> {
        for _ in 0..ATTEMPTS {
            let mut before = Report::default();
            let composition = self.compose(true, &mut before).ok_or_else(|| before.clone())?;
            let mut draft = Draft::new(&composition, &self.files);
            let (outcome, documents) = (edit(&mut draft)?, draft.documents);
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
                self.fibers.adopt(id, &wanted.recipe);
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
        let mut failed_before = HashSet::new();
        let mut working_before = HashSet::new();
        if self.options.strict {
            let failures = self.survey().failures;
            failed_before = self.failures_left_alone(&failures, &plan);
            working_before = self.working_entries(&failures);
        }
        self.fibers.apply(&plan, report);
        let after = Arc::new(plan);
        Undo {
            before: std::mem::replace(&mut self.plan, Arc::clone(&after)),
            after,
            saved,
            failed_before,
            working_before,
        }
    }

    /// One whose config changes gets another try, so failing again is news.
    fn failures_left_alone(&self, failures: &[Failure], plan: &Plan) -> HashSet<FiberId> {
        let is_changed =
            |item: &&Item| !same_recipe(item.wanted.as_ref(), self.fibers.wanted(&item.id));
        let changed: HashSet<_> = plan.items.iter().filter(is_changed).map(|it| &it.id).collect();
        failures.iter().filter(|it| !changed.contains(&it.entry)).map(|it| it.fiber).collect()
    }

    fn working_entries(&self, failures: &[Failure]) -> HashSet<Arc<str>> {
        let is_active =
            |id: &&Arc<str>| self.fibers.fiber(id).is_some_and(|it| it.state() == State::Active);
        let ids = self.plan.items.iter().map(|item| &item.id);
        let mut working: HashSet<_> = ids.filter(is_active).cloned().collect();
        for failure in failures {
            working.remove(&failure.entry);
        }
        working
    }

    pub(crate) fn survey(&self) -> Survey {
        let mut survey = Survey::default();
        for item in &self.plan.items {
            let fiber = self.fibers.fiber(&item.id).filter(|it| it.state() != State::Pending);
            let causes = fiber.map(|it| it.explain().causes).unwrap_or_default();
            for (index, cause) in causes.iter().enumerate() {
                if is_transition(&cause.reason) {
                    survey.in_transition.push((Arc::clone(&item.id), cause.fiber.id));
                } else if matches!(cause.reason, Reason::Failed(_)) {
                    let next = causes.get(index + 1).map(|next| &next.reason);
                    survey.failures.push(Failure {
                        entry: Arc::clone(&item.id),
                        fiber: cause.fiber.id,
                        has_retry_coming: matches!(next, Some(Reason::Retrying { .. })),
                        error: Diagnostic::error(cause.to_string()).at(&item.place),
                    });
                }
            }
        }
        survey
    }

    /// Those of `failures` that count against the operation.
    fn failures_since(&self, undo: &Undo, mut failures: Vec<Failure>) -> Vec<Failure> {
        failures.retain(|it| !undo.failed_before.contains(&it.fiber));
        // An entry whose child waits for a failed entry lists that failure too. It is the latter's own.
        let fiber_of = |id: &str| self.fibers.fiber(id).map(Fiber::id);
        let owners: HashMap<_, _> = failures
            .iter()
            .filter(|it| fiber_of(&it.entry) == Some(it.fiber))
            .map(|it| (it.fiber, Arc::clone(&it.entry)))
            .collect();
        // A retry may mend what has not worked yet, but it is no reason to give up what did work.
        failures.retain(|it| {
            let owner = owners.get(&it.fiber).unwrap_or(&it.entry);
            !it.has_retry_coming || undo.was_working(owner)
        });
        failures
    }

    /// Strict mode's second half, once the operation's fibers have settled.
    pub(crate) fn undo_if_failed(
        &mut self,
        undo: Undo,
        failures: Vec<Failure>,
        before_undo: impl FnOnce(),
    ) -> Result<(), Report> {
        let mut report = Report::from_iter(self.report.errors().cloned());
        let failures = self.failures_since(&undo, failures);
        report.diagnostics.extend(failures.into_iter().map(|it| it.error));
        // If a later operation has come since, it is that one's to judge.
        if !report.diagnostics.is_empty() && Arc::ptr_eq(&self.plan, &undo.after) {
            before_undo();
            restore(&undo.saved);
            self.plan = undo.before;
            self.fibers.apply(&self.plan, &mut report);
            self.report = if undo.saved.is_empty() { report.clone() } else { Report::default() };
        }
        report.into_result()
    }

    /// Writes back what a fiber did to itself.
    pub(crate) fn notice(&mut self, (id, fiber, request): Notice) -> Result<(), Report> {
        // One that is on its way out does not speak for its successor.
        let is_current = self.fibers.fiber(&id).is_some_and(|current| current.id() == fiber);
        let Some(wanted) = self.fibers.wanted(&id).filter(|_| is_current).cloned() else {
            return Ok(());
        };
        let OwnRequest::Update(blueprint) = request else {
            return self
                .revise(None, |draft| draft.update(&id, &json!({ "disabled": true })))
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
        self.revise(Some(&id), |draft| draft.own_config(&id, (&made, &given), &set)).map(drop)
    }

    /// Lets the entries start that were waiting for all the others.
    pub(crate) fn settled(&mut self) {
        let is_first_time = !std::mem::replace(&mut self.fibers.has_settled, true);
        let mut wanted = self.plan.items.iter().filter_map(|item| item.wanted.as_ref());
        if is_first_time && wanted.any(|it| it.placement.awaits_the_rest) {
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

fn is_transition(reason: &Reason) -> bool {
    matches!(
        reason,
        Reason::Loading { .. }
            | Reason::Undoing { .. }
            | Reason::AwaitsDependent(_)
            | Reason::AwaitsChild(_)
    )
}

fn same_recipe(
    a: Option<&crate::resolve::plan::Spec>,
    b: Option<&crate::resolve::plan::Spec>,
) -> bool {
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
