//! Brings the fibers in line with a plan, by the least disruptive operation for each.
//!
//! Groups and includes have no fibers. Every component is mounted in one scope with a layout worked
//! out from the entries around it, so a move between groups is only a change of layout.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError, Weak},
};

use cordis::{
    Fiber, FiberId, MountError, Scope, State, Supervision,
    dynamic::{self, Blueprint, Mount, OwnRequest, Placed},
};
use cordis_config::{Diagnostic, Report};
use tokio::sync::{Notify, mpsc::UnboundedSender};

use crate::resolve::{
    catalogue::WriteConfig,
    entry_config::EntryConfig,
    plan::{Item, Plan, Spec},
};

/// A request that an entry's fiber made of itself.
pub(crate) type Notice = (Arc<str>, FiberId, OwnRequest);

/// Where notices go, and who is told. They queue apart from that task so that any operation can take them.
pub(crate) type Mailbox = (UnboundedSender<Notice>, Arc<Notify>);

pub(crate) struct Fibers {
    scope: Scope,
    instances: HashMap<Arc<str>, Instance>,
    outgoing: Vec<Outgoing>,
    notices: Option<Mailbox>,
    /// Whether entries that wait for all the others may start.
    pub(crate) has_settled: bool,
    /// While set, nothing is mounted.
    pub(crate) is_paused: bool,
    /// The first load is not a change, so it is not logged.
    logs_changes: bool,
}

struct Instance {
    placed: Placed,
    wanted: Spec,
    /// The recipe in `wanted`, for the fiber's own thread to compare configs with.
    recipe: Arc<Mutex<Arc<EntryConfig>>>,
}

/// A fiber that has been disposed, and may be stuck until its entry is given a time limit.
struct Outgoing {
    id: Arc<str>,
    placed: Placed,
    policy: Supervision,
}

impl Fibers {
    pub(crate) fn new(scope: Scope, notices: Option<Mailbox>) -> Self {
        Self {
            scope,
            instances: HashMap::new(),
            outgoing: Vec::new(),
            has_settled: notices.is_none(),
            notices,
            is_paused: false,
            logs_changes: false,
        }
    }

    pub(crate) fn fiber(&self, id: &str) -> Option<&Fiber> {
        Some(self.instances.get(id)?.placed.fiber())
    }

    /// Its fiber, and on a dry run those that stand for an app's members.
    pub(crate) fn fibers(&self, id: &str) -> impl Iterator<Item = &Fiber> {
        let placed = self.instances.get(id).map(|instance| &instance.placed);
        placed.into_iter().flat_map(|it| [it.fiber()].into_iter().chain(it.app_members()))
    }

    pub(crate) fn wanted(&self, id: &str) -> Option<&Spec> {
        Some(&self.instances.get(id)?.wanted)
    }

    /// Takes it that the fiber has this config already, because it set it itself.
    pub(crate) fn adopt(&mut self, id: &str, recipe: &Arc<EntryConfig>) {
        if let Some(instance) = self.instances.get_mut(id) {
            instance.share(recipe);
            instance.wanted.recipe = Arc::clone(recipe);
        }
    }

    pub(crate) fn apply(&mut self, plan: &Plan, report: &mut Report) {
        let wanted = || plan.items.iter().filter_map(|item| Some((item, item.wanted.as_ref()?)));
        // Most are unchanged, and are looked up only this once.
        let (mut changed, mut staying) = (Vec::new(), 0);
        for (item, new) in wanted() {
            let instance = self.instances.get(&item.id).filter(|it| it.can_become(new));
            staying += usize::from(instance.is_some());
            if !instance.is_some_and(|it| it.is_already(new)) {
                changed.push((item, new));
            }
        }
        // A new policy comes first, so that it governs what this change unloads and loads. But a failed
        // fiber could give up under it, before the rest of the change has had the chance to mend it.
        let mut failed = Vec::new();
        for &(item, new) in &changed {
            let Some(instance) = self.instances.get(&item.id) else { continue };
            let policy = new.placement.policy;
            if instance.can_become(new) && instance.wanted.placement.policy != policy {
                self.log("changing the policy of", &item.id, new);
                match instance.placed.fiber().state() {
                    State::Failed => failed.push((&item.id, policy)),
                    _ => instance.placed.supervise(policy),
                }
            }
        }
        // Removals first, so that a newcomer finds the provider that it replaces already leaving.
        let mut leaving = Vec::new();
        if staying < self.instances.len() {
            let by_id: HashMap<_, _> = wanted().map(|(item, new)| (&item.id, new)).collect();
            leaving.extend(
                self.instances
                    .extract_if(|id, it| !by_id.get(id).is_some_and(|new| it.can_become(new))),
            );
        }
        leaving.sort_by_key(|(_, instance)| std::cmp::Reverse(instance.placed.fiber().id()));
        for (id, instance) in leaving {
            self.log("unloading", &id, &instance.wanted);
            instance.placed.dispose();
            let policy = instance.wanted.placement.policy;
            self.outgoing.push(Outgoing { id, placed: instance.placed, policy });
        }
        self.supervise_outgoing(plan);
        self.instances.reserve(changed.len());
        self.rearrange(changed.iter().copied());
        for (item, wanted) in changed {
            if let Some(instance) = self
                .instances
                .get(&item.id)
                .filter(|it| !Arc::ptr_eq(&it.wanted.recipe, &wanted.recipe))
            {
                self.log("updating", &item.id, wanted);
                instance.share(&wanted.recipe);
                instance.placed.update(wanted.recipe.blueprint.clone());
            }
            match self.instances.get_mut(&item.id) {
                Some(instance) => instance.wanted = wanted.clone(),
                None if self.is_paused => {}
                None if wanted.placement.awaits_the_rest && !self.has_settled => {}
                None => match self.mount(item, wanted) {
                    // The root has begun to shut down meanwhile, which is no fault of the file.
                    Ok(()) | Err(MountError::Inactive) => {}
                    Err(error) => report.push(self.refusal(plan, item, &error)),
                },
            }
        }
        for (id, policy) in failed {
            if let Some(instance) = self.instances.get(id) {
                instance.placed.supervise(policy);
            }
        }
        self.logs_changes = self.notices.is_some();
    }

    fn supervise_outgoing(&mut self, plan: &Plan) {
        self.outgoing.retain(|it| it.placed.fiber().state() != State::Disposed);
        if self.outgoing.is_empty() {
            return;
        }
        let by_id: HashMap<_, _> = plan.items.iter().map(|item| (&item.id, item)).collect();
        for outgoing in &mut self.outgoing {
            let policy = by_id.get(&outgoing.id).and_then(|item| item.policy());
            if let Some(policy) = policy.filter(|policy| *policy != outgoing.policy) {
                outgoing.policy = policy;
                outgoing.placed.supervise(policy);
            }
        }
    }

    /// All at once, so that a provider and its consumers can move together and none reloads.
    fn rearrange<'a>(&mut self, wanted: impl Iterator<Item = (&'a Item, &'a Spec)>) {
        let moves = wanted.filter_map(|(item, new)| {
            let instance = self
                .instances
                .get(&item.id)
                .filter(|it| !it.wanted.placement.has_layout_of(&new.placement))?;
            self.log("rewiring", &item.id, new);
            Some((&item.id, (&instance.placed, new.placement.layout())))
        });
        let (ids, moves): (Vec<_>, Vec<_>) = moves.unzip();
        for (id, moved) in ids.into_iter().zip(dynamic::rearrange(moves)) {
            // It has been disposed. Mounting it anew is refused too, and that is reported.
            if !moved {
                self.instances.remove(id);
            }
        }
    }

    fn mount(&mut self, item: &Item, wanted: &Spec) -> Result<(), MountError> {
        self.log("loading", &item.id, wanted);
        let Spec { recipe, placement, .. } = wanted;
        let mut mount = Mount::new(recipe.blueprint.clone(), placement.layout())
            .for_entry(Arc::clone(&item.id))
            .supervised(placement.policy)
            .requiring(&placement.requires);
        if let Some((notices, nudge)) = self.notices.clone() {
            let id = Arc::clone(&item.id);
            mount = mount.observed(move |fiber, request| {
                notices.send((Arc::clone(&id), fiber, request)).ok();
                nudge.notify_one();
            });
        }
        let recipe = Arc::new(Mutex::new(Arc::clone(recipe)));
        if let Some(write) = wanted.component.writer() {
            // Weak, so that a handle of a disposed fiber does not keep its config alive.
            let recipe = Arc::downgrade(&recipe);
            mount = mount.comparing(move |old, new| is_same_config(write, &recipe, old, new));
        }
        let placed = mount.into_scope(&self.scope)?;
        let instance = Instance { placed, wanted: wanted.clone(), recipe };
        self.instances.insert(Arc::clone(&item.id), instance);
        Ok(())
    }

    fn refusal(&self, plan: &Plan, item: &Item, error: &MountError) -> Diagnostic {
        let MountError::AlreadyProvided { component, service, realm, holder, .. } = error else {
            return Diagnostic::error(error.to_string()).at(&item.place);
        };
        let message = format!(
            "`{component}` provides `{service}`, which `{}` already provides in {realm}",
            holder.name
        );
        let help = format!(
            "disable one of them, or give one `isolate: {{ {}: true }}`",
            service.short_name()
        );
        let error =
            Diagnostic::error(message).label(&item.place, "this one is left out").help(help);
        match plan
            .items
            .iter()
            .find(|other| self.fiber(&other.id).is_some_and(|it| it.id() == holder.id))
        {
            Some(other) => error.label(&other.place, "this one stays"),
            None => error,
        }
    }

    fn log(&self, doing: &str, id: &str, wanted: &Spec) {
        if self.logs_changes {
            tracing::info!(target: "loader", "{doing} `{id}` ({})", wanted.component.name());
        }
    }
}

/// Whether two configs would be saved alike.
fn is_same_config(
    write: WriteConfig,
    recipe: &Weak<Mutex<Arc<EntryConfig>>>,
    old: &Blueprint,
    new: &Blueprint,
) -> bool {
    // A config that reads `ctx` is made at each load, and only its recipe knows the result.
    let made_at_load = || {
        let made = recipe.upgrade()?.lock().unwrap_or_else(PoisonError::into_inner).latest()?;
        write(&made.blueprint)
    };
    write(old).or_else(made_at_load).is_some_and(|old| Some(old) == write(new))
}

impl Instance {
    fn share(&self, recipe: &Arc<EntryConfig>) {
        *self.recipe.lock().unwrap_or_else(PoisonError::into_inner) = Arc::clone(recipe);
    }

    fn is_already(&self, new: &Spec) -> bool {
        Arc::ptr_eq(&self.wanted.recipe, &new.recipe)
            && self.wanted.placement.has_layout_of(&new.placement)
            && self.wanted.placement.policy == new.placement.policy
    }

    fn can_become(&self, new: &Spec) -> bool {
        std::ptr::eq(self.wanted.component, new.component)
            && self.wanted.placement.requires == new.placement.requires
            && self.placed.fiber().state() != State::Disposed
    }
}
