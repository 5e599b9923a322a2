//! Saves what a component has done to itself, and knows which text of the file that stands for.

use std::{mem, sync::Arc};

use cordis::dynamic::{Blueprint, Keeper, OwnEdits};
use cordis_config::{
    Diagnostic, Report,
    compose::Entry,
    document::{Kind, Node},
};
use serde_json::{Value, json};
use tokio::sync::Notify;

use crate::{
    apply::{
        controller::{Controller, Saved},
        fibers::Instance,
        logging::log,
    },
    resolve::{catalogue::ComponentInfo, entry_config::EntryConfig, plan::Spec, spelling::Spelt},
};

/// The loader, as an entry's fiber knows it.
pub(super) struct EntryKeeper {
    waker: Arc<Notify>,
    component: &'static ComponentInfo,
}

impl EntryKeeper {
    pub(super) fn new(waker: &Arc<Notify>, component: &'static ComponentInfo) -> Self {
        Self { waker: Arc::clone(waker), component }
    }
}

impl Keeper for EntryKeeper {
    fn wake(&self) {
        self.waker.notify_one();
    }

    fn is_same(&self, old: &Blueprint, new: &Blueprint) -> bool {
        let old = serialised(self.component, old);
        old.is_some() && old == serialised(self.component, new)
    }
}

/// `Serialize` is user code, and one component's must not stop the loader.
fn serialised(component: &ComponentInfo, config: &Blueprint) -> Option<Value> {
    let write = component.writer()?;
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| write(&config.resolved()))).ok()?
}

/// One thing that an entry's fiber has done to itself.
#[derive(Clone)]
pub(super) struct OwnEdit {
    id: Arc<str>,
    name: String,
    spec: Spec,
    /// `None` if it has disposed itself.
    update: Option<Update>,
}

#[derive(Clone)]
struct Update {
    before: Blueprint,
    after: Blueprint,
    /// The entry's `config` that `before` stands for.
    node: Node,
}

/// How an entry's fiber differs from its spec, by its own doing.
#[derive(Default)]
pub(super) struct OwnState {
    /// A config that it has set, and the entry's `config` under which it may keep it.
    config: Option<(Blueprint, Node)>,
    /// To be tried again at the next reload.
    unsaved: Option<OwnEdit>,
    /// Why the file does not say what it runs.
    pub(super) problem: Option<Diagnostic>,
}

impl OwnEdit {
    pub(super) fn all_of(id: &Arc<str>, instance: &Instance, edits: OwnEdits) -> Vec<Self> {
        let edit = |update| Self {
            id: Arc::clone(id),
            name: instance.name.clone(),
            spec: instance.spec.clone(),
            update,
        };
        let update =
            edits.update.map(|(before, after)| edit(Some(instance.update_from(before, after))));
        update.into_iter().chain(edits.is_disposed.then(|| edit(None))).collect()
    }
}

impl Instance {
    /// Whether the fiber has `config`, or one of its own that stands for it.
    pub(super) fn has_config(&self, config: &EntryConfig) -> bool {
        // It may still be unloading, and an update would make the loader forget the disposal.
        if self.has_disposed_itself() {
            return true;
        }
        let Some(actual) = self.placed.config() else { return false };
        let stands_for_it =
            |(own, node): &(Blueprint, Node)| actual.is(own) && Spelt(node) == Spelt(&config.node);
        actual.is(&config.blueprint) || self.own.config.as_ref().is_some_and(stands_for_it)
    }

    pub(super) fn has_disposed_itself(&self) -> bool {
        self.own.unsaved.as_ref().is_some_and(|edit| edit.update.is_none())
            || self.placed.has_disposed_itself()
    }

    fn update_from(&self, before: Blueprint, after: Blueprint) -> Update {
        // The file lacks an update that was not saved, so this one has to cover both.
        if let Some(OwnEdit { update: Some(unsaved), .. }) = &self.own.unsaved {
            return Update { after, ..unsaved.clone() };
        }
        let own = self.own.config.as_ref().filter(|(own, _)| own.is(&before));
        let node = own.map_or(&self.spec.config.node, |(_, node)| node).clone();
        Update { before, after, node }
    }
}

/// What the file says after an update has been saved.
enum Outcome {
    /// The fiber's own config, written as this.
    Same(Node),
    /// The nearest that it can say, which is this.
    Nearest(Node),
    /// Something that the fiber has yet to be given.
    Newer,
}

impl Controller {
    /// Returns whether there were any.
    pub(super) fn save_own_edits(&mut self) -> bool {
        let mut edits = mem::take(&mut self.fibers.own_edits);
        let mut instances = Vec::new();
        for (id, instance) in &self.fibers.instances {
            let taken = OwnEdit::all_of(id, instance, instance.placed.take_own_edits());
            if !taken.is_empty() {
                instances.push((instance.placed.fiber().id(), taken));
            }
        }
        instances.sort_by_key(|(fiber, _)| *fiber);
        edits.extend(instances.into_iter().flat_map(|(_, taken)| taken));
        for edit in &edits {
            self.save_own_edit(edit, false);
        }
        !edits.is_empty()
    }

    /// The file may have been mended since.
    pub(super) fn retry_own_edits(&mut self) {
        let unsaved = self.fibers.instances.values().filter_map(|it| it.own.unsaved.clone());
        for edit in Vec::from_iter(unsaved) {
            self.save_own_edit(&edit, true);
        }
    }

    /// Why entries do not run what the files say, by their own doing.
    pub(crate) fn own_problems(&self) -> impl Iterator<Item = &Diagnostic> {
        let instances = self.plan.items.iter().filter_map(|it| self.fibers.instances.get(&it.id));
        instances.filter_map(|instance| instance.own.problem.as_ref())
    }

    fn save_own_edit(&mut self, edit: &OwnEdit, is_retry: bool) {
        let state = match &edit.update {
            Some(update) => self.save_own_update(edit, update, is_retry),
            None => self.save_own_disposal(edit),
        };
        let state = state.unwrap_or_else(|report| {
            let not_saved = || Diagnostic::error(format!("an edit of `{}` is not saved", edit.id));
            let config = edit.update.as_ref().map(|it| (it.after.clone(), it.node.clone()));
            let problem = report.errors().next().cloned().unwrap_or_else(not_saved);
            OwnState { config, unsaved: Some(edit.clone()), problem: Some(problem) }
        });
        let earlier = self.fibers.instances.get(&edit.id).and_then(|it| it.own.problem.as_ref());
        if let Some(problem) = &state.problem
            && earlier.is_none_or(|earlier| earlier.identity() != problem.identity())
        {
            log(problem);
        }

        // The loader may have given the entry another config or another fiber since.
        let Some(instance) = self.fibers.instances.get_mut(&edit.id) else { return };
        let has_it =
            |update: &Update| instance.placed.config().is_some_and(|it| it.is(&update.after));
        if !edit.update.as_ref().map_or(instance.placed.is_disposed(), has_it) {
            return;
        }
        instance.own = state;
        let is_disabled = edit.update.is_none() && instance.own.unsaved.is_none();
        if is_disabled && let Some((id, instance)) = self.fibers.instances.remove_entry(&edit.id) {
            self.fibers.dismiss(id, instance);
            if self.is_refused {
                self.switch_off_in_plan(&edit.id);
            }
        }
    }

    /// No reload follows while the files are refused, and a rollback must not bring the entry back.
    fn switch_off_in_plan(&mut self, id: &str) {
        if let Some(item) = Arc::make_mut(&mut self.plan).items.iter_mut().find(|it| *it.id == *id)
        {
            item.is_off = true;
            item.spec = None;
        }
    }

    fn save_own_disposal(&mut self, edit: &OwnEdit) -> Result<OwnState, Report> {
        self.save_edit(|this, composition, _| {
            let mut draft = this.draft(composition);
            if composition.find(&edit.id).is_ok_and(|entry| entry.name() == edit.name) {
                draft.update(&edit.id, &json!({ "disabled": true }))?;
            }
            Ok(((), draft.documents))
        })?;
        Ok(OwnState::default())
    }

    fn save_own_update(
        &mut self,
        edit: &OwnEdit,
        update: &Update,
        is_retry: bool,
    ) -> Result<OwnState, Report> {
        let OwnEdit { id, name, spec, .. } = edit;
        let [given, set] = [&update.before, &update.after].map(|it| serialised(spec.component, it));
        let (Some(given), Some(set), Some(evaluated)) = (given, set, spec.config.latest()) else {
            let help =
                format!("derive `serde::Serialize` for `{}`", (spec.component.config_type)());
            let error = Diagnostic::error(format!("the new config of `{id}` is not saved"));
            return Err(error.help(help).into());
        };
        let (outcome, _) = self.save_edit(|this, composition, _| {
            // Whoever has removed the entry, or has changed it after a failed save, has the last word.
            let entry = composition.find(id).ok().filter(|entry| entry.name() == name);
            let is_unchanged =
                entry.is_some_and(|entry| Spelt(&config_of(entry)) == Spelt(&update.node));
            if entry.is_none() || (is_retry && !is_unchanged) {
                return Ok((Outcome::Newer, Saved::new()));
            }
            let mut draft = this.draft(composition);
            let globals = &this.options.globals;
            draft.own_config(id, (&evaluated, &given), &set, spec.component, globals)?;
            let documents = draft.documents;
            let outcome = if is_unchanged {
                this.read_back(edit, &documents, &set, given == set)?
            } else {
                Outcome::Newer
            };
            Ok((outcome, documents))
        })?;
        let keeping =
            |node| OwnState { config: Some((update.after.clone(), node)), ..OwnState::default() };
        Ok(match outcome {
            Outcome::Same(node) => keeping(node),
            Outcome::Newer => OwnState::default(),
            // Giving it the file's config would only have it set its own again.
            Outcome::Nearest(node) => {
                let message =
                    format!("`{id}` runs a config of its own that the file reads back differently");
                let problem = Diagnostic::warning(message).at(&node.place);
                OwnState { problem: Some(problem), ..keeping(node) }
            }
        })
    }

    /// What a fresh load would make of the entry once `documents` are saved.
    fn read_back(
        &mut self,
        edit: &OwnEdit,
        documents: &Saved,
        set: &Value,
        is_no_change: bool,
    ) -> Result<Outcome, Report> {
        let OwnEdit { id, spec, .. } = edit;
        let mut report = Report::default();
        let composition = self.compose_with(documents, &mut report).ok_or(report)?;
        let node = config_of(composition.find(id)?);
        if spec.config.is_deferred() {
            // Only a load can evaluate it, and the next must do so against the providers of its time.
            let is_lost = documents.is_empty() && !is_no_change;
            return Ok(if is_lost { Outcome::Nearest(node) } else { Outcome::Newer });
        }
        let mut report = Report::default();
        let config = EntryConfig::new(
            spec.component,
            node.clone(),
            &spec.placement.requires,
            &self.catalogue,
            &self.options.globals,
            &mut report,
        );
        let read = serialised(spec.component, &config.ok_or(report)?.blueprint);
        Ok(if read.as_ref() == Some(set) { Outcome::Same(node) } else { Outcome::Nearest(node) })
    }
}

fn config_of(entry: &Entry) -> Node {
    let absent = || Node::new(Kind::Null, entry.place().clone());
    entry.get("config").cloned().unwrap_or_else(absent)
}
