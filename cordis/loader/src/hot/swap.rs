//! Moves the entries to other code, all of them or none (Algorithm 10).
//!
//! Two versions of a type have one `TypeId`, so the runtime cannot keep them apart. They must never
//! run at once: mounting is paused until the last of the outgoing fibers has left. Other operations
//! of the loader go on meanwhile, since an inverse may be waiting for one.

use std::{
    collections::{BTreeSet, HashSet},
    mem, ptr,
    sync::Arc,
    time::Duration,
};

use cordis::{FiberId, Scope, State, dynamic, inspect::Reason};
use cordis_config::{Diagnostic, Report, compose::Composition, names::normal};

use super::Plugins;
use crate::{
    Loader,
    apply::{
        controller::{Controller, Trigger},
        dry_run::check_wiring,
    },
    resolve::{
        catalogue::Catalogue,
        plan::{Plan, Planner},
    },
};

/// How often a wait looks at who it is waiting for, and after how many looks it says so.
const LOOK_EVERY: Duration = Duration::from_millis(50);
const LOOKS_TO_WARN: u32 = 100;

/// A swap that took effect.
#[derive(Default)]
pub struct Swapped {
    /// The crates whose code changed. Empty if the loader had this code already.
    pub crates: Vec<String>,
    /// The entries that now run it.
    pub entries: Vec<String>,
}

/// A swap that left the old code running.
pub enum Refused {
    /// Nothing was unloaded.
    Beforehand(Report),
    /// The new code was tried, and the old has been loaded again.
    RolledBack(Report),
}

/// Puts `plugins` in the place of those that `loader` has. It must be run to its end, one at a time.
pub async fn swap(loader: &Loader, plugins: Plugins) -> Result<Swapped, Refused> {
    let scope = loader.scope();
    let bystanders = HashSet::from_iter(dynamic::transitions(scope).iter().map(|it| it.fiber.id()));
    let begun = loader.run(|controller| controller.begin_swap(plugins)).await;
    let Some(swap) = begun.map_err(Refused::Beforehand)? else { return Ok(Swapped::default()) };

    let refusals = resume(loader, &bystanders).await.map_err(Refused::Beforehand)?;
    settle_around(scope, &bystanders).await;
    let verdict = loader.run(|controller| Ok(controller.conclude_swap(swap, refusals))).await;
    let (errors, was_edited) = match verdict.map_err(Refused::Beforehand)? {
        Verdict::Kept(swapped) => return Ok(swapped),
        Verdict::RollingBack { errors, was_edited } => (errors, was_edited),
    };
    resume(loader, &bystanders).await.ok();
    if was_edited {
        loader.run(|controller| controller.reload(Trigger::Request)).await.ok();
    }
    settle_around(scope, &bystanders).await;
    Err(Refused::RolledBack(errors))
}

/// Mounts the plan once the outgoing fibers have left, and returns the mounts that were refused.
async fn resume(loader: &Loader, bystanders: &HashSet<FiberId>) -> Result<Report, Report> {
    settle_around(loader.scope(), bystanders).await;
    let resumed = loader.run(|controller| {
        let mut refusals = Report::default();
        controller.fibers.is_paused = false;
        controller.fibers.converge(&controller.plan, &mut refusals);
        Ok(refusals)
    });
    resumed.await
}

/// Waits for the system to settle, except for `bystanders` that just go on loading.
async fn settle_around(scope: &Scope, bystanders: &HashSet<FiberId>) {
    for look in 1.. {
        if tokio::time::timeout(LOOK_EVERY, dynamic::settle(scope)).await.is_ok() {
            return;
        }
        let mut awaited = dynamic::transitions(scope);
        awaited.retain(|it| it.is_leaving || !bystanders.contains(&it.fiber.id()));
        match awaited.first() {
            None => return,
            Some(first) if look == LOOKS_TO_WARN => {
                tracing::warn!(target: "hmr", "the reload is waiting: {}", first.fiber.explain());
            }
            Some(_) => {}
        }
    }
}

/// A swap under way, with what it takes to go back.
struct Swap {
    crates: Vec<String>,
    old: Plugins,
    before: Arc<Plan>,
    after: Arc<Plan>,
    /// What is wrong with the files under the new code.
    report: Report,
    /// These do not count against the new code.
    broken_before: HashSet<Arc<str>>,
}

enum Verdict {
    Kept(Swapped),
    RollingBack { errors: Report, was_edited: bool },
}

impl Controller {
    /// Checks the files against the new code, and starts to unload the old.
    fn begin_swap(&mut self, plugins: Plugins) -> Result<Option<Swap>, Report> {
        let (old, new) = (&self.plugins.crates, &plugins.crates);
        let is_same = |name: &&String| {
            old.get(*name).zip(new.get(*name)).is_some_and(|(old, new)| Arc::ptr_eq(old, new))
        };
        let crates = old.keys().chain(new.keys()).filter(|name| !is_same(name));
        let crates = Vec::from_iter(BTreeSet::from_iter(crates.cloned()));
        if crates.is_empty() {
            return Ok(None);
        }
        let mut report = Report::default();
        let composition = self.compose(true, &mut report).ok_or_else(|| report.clone())?;
        let after = Arc::new(self.plan_swap(&composition, &plugins.catalogue(), &mut report)?);
        let broken = self.breakdowns();
        let broken_before = broken.into_iter().map(|(id, _)| id).collect();
        self.is_swapping = true;
        let (old, before) = self.change_code(plugins, Arc::clone(&after));
        Ok(Some(Swap { crates, old, before, after, report, broken_before }))
    }

    /// The plan under `catalogue`, unless that brings a new error.
    fn plan_swap(
        &self,
        composition: &Composition,
        catalogue: &Catalogue,
        report: &mut Report,
    ) -> Result<Plan, Report> {
        let mut known = report.clone();
        let mut plan = Planner { catalogue, ..self.planner(report) }.plan(composition);
        let mut stranded = Report::default();
        for item in &mut plan.items {
            let Some(component) = item.spec.as_ref().map(|it| it.component) else { continue };
            match catalogue.components.get(&normal(component.name())) {
                Some(namesakes) if namesakes.iter().any(|it| ptr::eq(*it, component)) => {}
                // Its last good config is a value of the old type.
                Some(_) => {
                    let message = format!("`{}` cannot move to the new code", item.id);
                    stranded.push(Diagnostic::error(message).at(&item.place));
                }
                // The component has been removed, and its entry goes with it.
                None => {
                    item.spec = None;
                    known.ok(catalogue.component(&item.name));
                }
            }
        }
        let mut found = report.clone();
        check_wiring(&plan, &mut found);
        if found.errors().chain(stranded.errors()).next().is_none() {
            return Ok(plan);
        }
        // In strict mode no error is excused by having been there before.
        if self.options.strict {
            return Err(found);
        }
        check_wiring(&self.plan(composition, &mut known), &mut known);
        found.clone().errors_beyond(&known).into_result()?;
        stranded.into_result().map_err(|stranded| {
            Report::from_iter(found.errors().chain(stranded.errors()).cloned())
        })?;
        Ok(plan)
    }

    /// Keeps the new code if nothing broke, and otherwise starts to unload it.
    fn conclude_swap(&mut self, mut swap: Swap, refusals: Report) -> Verdict {
        self.is_swapping = false;
        let was_edited = !Arc::ptr_eq(&self.plan, &swap.after);
        let mut broken = self.breakdowns();
        broken.retain(|(id, _)| !swap.broken_before.contains(id));
        let mut errors = refusals.clone().errors_beyond(&self.report);
        errors.diagnostics.extend(broken.iter().map(|(_, error)| error.clone()));
        if errors.diagnostics.is_empty() {
            if !was_edited {
                swap.report.diagnostics.extend(refusals.diagnostics);
                self.adopted(swap.report);
            }
            return Verdict::Kept(Swapped {
                entries: self.entries_of(&swap.crates),
                crates: swap.crates,
            });
        }
        self.change_code(swap.old, swap.before);
        self.restart_if_failed(broken.iter().map(|(id, _)| id));
        Verdict::RollingBack { errors, was_edited }
    }

    /// Unloads what `plan` does not keep, and mounts nothing yet. Returns what it replaces.
    fn change_code(&mut self, plugins: Plugins, plan: Arc<Plan>) -> (Plugins, Arc<Plan>) {
        // Their plans name the code that is leaving.
        self.accept_trials();
        self.catalogue = plugins.catalogue();
        self.fibers.is_paused = true;
        self.fibers.converge(&plan, &mut Report::default());
        (mem::replace(&mut self.plugins, plugins), mem::replace(&mut self.plan, plan))
    }

    /// The entries with a fiber that has failed or lies on a cycle. A retry to come excuses nothing.
    fn breakdowns(&self) -> Vec<(Arc<str>, Diagnostic)> {
        let mut seen = HashSet::new();
        let causes = self.plan.items.iter().flat_map(|item| {
            let causes = self.fibers.fiber(&item.id).map(|fiber| fiber.explain().causes);
            causes.into_iter().flatten().map(move |cause| (item, cause))
        });
        // A cycle through a child or the host shows only now. Each is reported once.
        let cycles = causes.filter(|(_, cause)| match &cause.reason {
            Reason::Cycle(cycle) => cycle.edges.iter().all(|edge| seen.insert(edge.from.id)),
            _ => false,
        });
        let cycles = cycles.map(|(item, cause)| {
            (Arc::clone(&item.id), Diagnostic::error(cause.to_string()).at(&item.place))
        });
        self.failures().into_iter().map(|it| (it.entry, it.error)).chain(cycles).collect()
    }

    /// The entries whose components are in these crates. Warns of those that cannot run.
    fn entries_of(&self, crates: &[String]) -> Vec<String> {
        let registered = crates.iter().filter_map(|name| self.plugins.crates.get(name));
        let theirs = Vec::from_iter(registered.flat_map(|it| &it.components));
        let moved = self.plan.items.iter().filter(|item| {
            let component = item.spec.as_ref().map(|spec| spec.component);
            component.is_some_and(|ours| theirs.iter().any(|it| ptr::eq(**it, ours)))
        });
        let moved = moved.inspect(|item| {
            if let Some(idle) = self.fibers.fiber(&item.id).filter(|it| it.state() != State::Active)
            {
                tracing::warn!(target: "hmr", "{}", idle.explain());
            }
        });
        moved.map(|item| item.id.to_string()).collect()
    }
}
