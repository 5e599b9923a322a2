//! The fiber of each entry, and the steps that bring them in line with a plan.
//!
//! Groups and includes have no fibers. Every component is mounted in one scope with a layout worked
//! out from the entries around it, so a move between groups is only a change of layout.

use std::{
    cell::LazyCell,
    cmp::Reverse,
    collections::{HashMap, HashSet},
    sync::Arc,
};

use cordis::{
    Fiber, FiberId, MountError, Scope, State,
    dynamic::{self, Mount, Placed},
};
use cordis_config::{Diagnostic, Report};
use tokio::sync::Notify;

use crate::{
    apply::{
        outgoing::{Outgoing, Successions},
        own_edits::{EntryKeeper, OwnEdit, OwnState},
    },
    resolve::plan::{Item, Plan, Spec},
};

pub(crate) struct Fibers {
    scope: Scope,
    pub(super) instances: HashMap<Arc<str>, Instance>,
    pub(super) outgoing: Outgoing,
    /// Taken from the fibers and not yet saved, oldest first.
    pub(super) own_edits: Vec<OwnEdit>,
    /// Wakes the loader for a fiber. `None` on a dry run.
    waker: Option<Arc<Notify>>,
    /// Whether entries that wait for all the others may start.
    pub(crate) has_settled: bool,
    /// While set, nothing is mounted.
    pub(crate) is_paused: bool,
    /// How many steps it has taken.
    pub(crate) steps: u64,
    /// The first load is not a change, so it is not logged.
    logs_steps: bool,
}

pub(super) struct Instance {
    pub(super) placed: Placed,
    /// The entry's `name`, as written.
    pub(super) name: String,
    /// What it was last brought in line with. Its config is read from the fiber, since the component
    /// can change that.
    pub(super) spec: Spec,
    pub(super) own: OwnState,
    /// The fibers that had to leave before it could load.
    pub(super) replaces: Vec<Fiber>,
}

/// An entry whose fiber is missing or differs from its spec.
type Change<'a> = (&'a Item, &'a Spec);

impl Fibers {
    pub(crate) fn new(scope: Scope, waker: Option<Arc<Notify>>) -> Self {
        Self {
            scope,
            instances: HashMap::new(),
            outgoing: Outgoing::default(),
            own_edits: Vec::new(),
            has_settled: waker.is_none(),
            waker,
            is_paused: false,
            steps: 0,
            logs_steps: false,
        }
    }

    pub(super) fn scope(&self) -> &Scope {
        &self.scope
    }

    pub(crate) fn fiber(&self, id: &str) -> Option<&Fiber> {
        Some(self.instances.get(id)?.placed.fiber())
    }

    pub(super) fn placed(&self) -> impl Iterator<Item = &Placed> {
        self.instances.values().map(|instance| &instance.placed)
    }

    /// Its fiber, and on a dry run those that stand for an app's members.
    pub(crate) fn with_members(&self, id: &str) -> impl Iterator<Item = &Fiber> {
        let placed = self.instances.get(id).map(|instance| &instance.placed);
        placed.into_iter().flat_map(|it| [it.fiber()].into_iter().chain(it.members()))
    }

    /// Takes the least steps after which each fiber has what `plan` says. Refused mounts are reported.
    pub(crate) fn converge(&mut self, plan: &Plan, report: &mut Report) {
        self.converge_where(plan, &|_| true, report);
    }

    pub(super) fn converge_only(
        &mut self,
        plan: &Plan,
        ids: &HashSet<Arc<str>>,
        report: &mut Report,
    ) {
        self.converge_where(plan, &|id| ids.contains(id), report);
    }

    fn converge_where(
        &mut self,
        plan: &Plan,
        is_meant: &dyn Fn(&str) -> bool,
        report: &mut Report,
    ) {
        let specs = || plan.items.iter().filter_map(|item| Some((item, item.spec.as_ref()?)));
        // Most are unchanged, and are looked up only this once.
        let mut changes = Vec::new();
        let mut staying = 0;
        for (item, spec) in specs().filter(|(item, _)| is_meant(&item.id)) {
            let instance = self.instances.get_mut(&item.id).filter(|it| it.can_become(spec));
            staying += usize::from(instance.is_some());
            match instance.filter(|instance| instance.is_in_line_with(spec)) {
                Some(instance) if !Arc::ptr_eq(&instance.spec.config, &spec.config) => {
                    instance.spec = spec.clone();
                }
                Some(_) => {}
                None => changes.push((item, spec)),
            }
        }

        // A new policy comes first, so that it governs what this change unloads and loads. But a failed
        // fiber could give up under it, before the rest of the change has had the chance to mend it.
        let (failed, others): (Vec<_>, Vec<_>) = changes.iter().partition(|(item, _)| {
            self.fiber(&item.id).is_some_and(|fiber| fiber.state() == State::Failed)
        });
        self.change_policies(&others);
        // Removals come before mounts, so that a newcomer finds what it replaces already leaving.
        self.outgoing.begin_change();
        if staying < self.instances.len() {
            let by_id: HashMap<_, _> = specs().map(|(item, spec)| (&*item.id, spec)).collect();
            self.remove(|id, it| {
                is_meant(id) && !by_id.get(id).is_some_and(|new| it.can_become(new))
            });
        }
        self.outgoing.supervise(plan);
        self.rearrange(&changes);
        self.update_and_mount(plan, &changes, report);
        self.change_policies(&failed);
        self.logs_steps = self.waker.is_some();
    }

    fn change_policies(&mut self, changes: &[Change<'_>]) {
        for &(item, spec) in changes {
            let policy = spec.placement.policy;
            if let Some(instance) = self.instances.get_mut(&item.id)
                && instance.can_become(spec)
                && instance.spec.placement.policy != policy
            {
                instance.spec.placement.policy = policy;
                instance.placed.supervise(policy);
                self.note_step("changing the policy of", &item.id, spec);
            }
        }
    }

    fn remove(&mut self, is_unwanted: impl Fn(&str, &Instance) -> bool) {
        let mut unwanted = Vec::from_iter(self.instances.extract_if(|id, it| is_unwanted(id, it)));
        unwanted.sort_by_key(|(_, instance)| Reverse(instance.placed.fiber().id()));
        for (id, instance) in unwanted {
            self.note_step("unloading", &id, &instance.spec);
            self.dismiss(id, instance);
        }
    }

    pub(super) fn dismiss(&mut self, id: Arc<str>, instance: Instance) {
        let last_edits = instance.placed.dispose();
        self.own_edits.extend(OwnEdit::all_of(&id, &instance, last_edits));
        self.outgoing.push(id, instance);
    }

    /// All at once, so that a provider and its consumers can move together and none reloads.
    fn rearrange(&mut self, changes: &[Change<'_>]) {
        let moving = Vec::from_iter(changes.iter().filter(|(item, new)| {
            let instance = self.instances.get(&item.id);
            instance.is_some_and(|it| !it.spec.placement.has_layout_of(&new.placement))
        }));
        for (item, spec) in &moving {
            self.note_step("rewiring", &item.id, spec);
        }
        let moves = moving
            .iter()
            .map(|(item, new)| (&self.instances[&item.id].placed, new.placement.layout()));
        for ((item, _), has_moved) in moving.iter().zip(dynamic::rearrange(moves.collect())) {
            // It has been disposed. Mounting it anew is refused too, and that is reported.
            if !has_moved && let Some((id, instance)) = self.instances.remove_entry(&item.id) {
                self.dismiss(id, instance);
            }
        }
    }

    fn update_and_mount(&mut self, plan: &Plan, changes: &[Change<'_>], report: &mut Report) {
        self.instances.reserve(changes.len());
        let mut successions = self.outgoing.successions(&self.scope);
        let mut refusals = Vec::new();
        for &(item, spec) in changes {
            if self.instances.contains_key(&item.id) {
                self.update(item, spec);
            } else if !self.is_paused && (self.has_settled || !spec.placement.awaits_the_rest) {
                match self.mount(item, spec, &mut successions) {
                    // The root has begun to shut down meanwhile, which is no fault of the file.
                    Ok(()) | Err(MountError::Inactive) => {}
                    Err(error) => refusals.push((item, error)),
                }
            }
        }
        let items = LazyCell::new(|| {
            let mounted = plan.items.iter().filter_map(|it| Some((self.fiber(&it.id)?.id(), it)));
            HashMap::from_iter(mounted)
        });
        for (item, error) in refusals {
            report.push(refusal(item, &error, &items));
        }
    }

    fn update(&mut self, item: &Item, spec: &Spec) {
        let Some(instance) = self.instances.get(&item.id) else { return };
        let is_needed = !instance.has_config(&spec.config);
        if is_needed {
            self.note_step("updating", &item.id, spec);
        }
        let Some(instance) = self.instances.get_mut(&item.id) else { return };
        if is_needed {
            // An edit that slipped in is overridden for now. It is saved next, and comes back that way.
            let overridden = instance.placed.update(spec.config.blueprint.clone());
            self.own_edits.extend(OwnEdit::all_of(&item.id, instance, overridden));
            instance.own = OwnState::default();
        }
        let policy = instance.spec.placement.policy;
        instance.spec = spec.clone();
        instance.spec.placement.policy = policy;
    }

    fn mount(
        &mut self,
        item: &Item,
        spec: &Spec,
        successions: &mut Successions,
    ) -> Result<(), MountError> {
        let replaces = successions.take_replaced(&item.id, spec);
        let Spec { component, config, placement } = spec;
        let mut mount =
            Mount::new(Arc::clone(&item.id), config.blueprint.clone(), placement.layout())
                .supervised(placement.policy)
                .requiring(&placement.requires)
                .after(successions.handovers_for(&replaces, spec));
        if let Some(waker) = &self.waker {
            mount = mount.kept_by(EntryKeeper::new(waker, component));
        }
        self.log("loading", &item.id, spec);
        let placed = mount.into_scope(&self.scope)?;
        self.steps += 1;
        let instance = Instance {
            placed,
            name: item.name.clone(),
            spec: spec.clone(),
            own: OwnState::default(),
            replaces,
        };
        self.instances.insert(Arc::clone(&item.id), instance);
        Ok(())
    }

    fn note_step(&mut self, doing: &str, id: &str, spec: &Spec) {
        self.steps += 1;
        self.log(doing, id, spec);
    }

    fn log(&self, doing: &str, id: &str, spec: &Spec) {
        if self.logs_steps {
            tracing::info!(target: "loader", "{doing} `{}` ({})", id.escape_debug(), spec.component.name());
        }
    }
}

impl Instance {
    fn can_become(&self, new: &Spec) -> bool {
        if self.has_disposed_itself() {
            // Mounting it again would undo that, so it stays away until its entry changes.
            return self.spec.runs_like(new);
        }
        self.spec.has_identity_of(new) && self.placed.fiber().state() != State::Disposed
    }

    pub(super) fn is_in_line_with(&self, spec: &Spec) -> bool {
        self.spec.has_identity_of(spec)
            && self.spec.placement.has_layout_of(&spec.placement)
            && self.spec.placement.policy == spec.placement.policy
            && self.has_config(&spec.config)
    }
}

fn refusal(item: &Item, error: &MountError, mounted: &HashMap<FiberId, &Item>) -> Diagnostic {
    let MountError::AlreadyProvided { component, service, realm, holder, .. } = error else {
        return Diagnostic::error(error.to_string()).at(&item.place);
    };
    let message = format!(
        "`{component}` provides `{service}`, which `{}` already provides {}",
        holder.name,
        realm.phrase()
    );
    let help =
        format!("disable one of them, or give one `isolate: {{ {}: true }}`", service.short_name());
    let error = Diagnostic::error(message).label(&item.place, "this one is left out").help(help);
    match mounted.get(&holder.id) {
        Some(other) => error.label(&other.place, "this one stays"),
        None => error,
    }
}
