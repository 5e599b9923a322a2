//! Fibers that are leaving, and who must wait for them.
//!
//! A fiber may hold something that its replacement needs, such as a port.
//!
//! | A new entry waits for one that is leaving with | For |
//! |---|---|
//! | the same id | as long as it takes |
//! | the same component and config, if one change removes that and adds this | as long as it takes |
//! | the same component otherwise | [`PATIENCE`], since it may be no replacement |
//!
//! In the first two cases it also waits for whatever that one was still waiting for.

use std::{
    collections::{HashMap, HashSet},
    ptr,
    sync::Arc,
    time::Duration,
};

use cordis::{Fiber, FiberId, Scope, State, dynamic::Handover};

use crate::{
    apply::fibers::Instance,
    resolve::plan::{Plan, Spec},
};

const PATIENCE: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(super) struct Outgoing {
    leaving: Vec<(Arc<str>, Instance)>,
    /// Those from this index on were removed by the change in hand.
    first_of_change: usize,
}

/// The fibers that are leaving, by what a newcomer may have in common with them.
pub(super) struct Successions {
    scope: Scope,
    by_id: HashMap<Arc<str>, Vec<Fiber>>,
    /// By component and config. Each is taken by one successor.
    renamed: HashMap<(usize, String), Vec<Vec<Fiber>>>,
    /// The ids that the change in hand has removed.
    just_removed: HashSet<Arc<str>>,
    by_component: HashMap<usize, Vec<Fiber>>,
    /// Shared by all newcomers of a component.
    bounded: HashMap<usize, Option<Handover>>,
}

impl Outgoing {
    pub(super) fn begin_change(&mut self) {
        self.leaving.retain(|(_, it)| it.placed.fiber().state() != State::Disposed);
        self.first_of_change = self.leaving.len();
    }

    pub(super) fn push(&mut self, id: Arc<str>, instance: Instance) {
        self.leaving.push((id, instance));
    }

    /// Those whose body has yet to come to a stop.
    pub(super) fn still_loading(&self) -> HashSet<FiberId> {
        let fibers = self.leaving.iter().map(|(_, instance)| instance.placed.fiber());
        fibers.filter(|fiber| fiber.state() == State::Loading).map(Fiber::id).collect()
    }

    /// A fiber that is stuck can still be given a time limit through its entry.
    pub(super) fn supervise(&mut self, plan: &Plan) {
        if self.leaving.is_empty() {
            return;
        }
        let items = plan.by_id();
        for (id, Instance { placed, spec, .. }) in &mut self.leaving {
            let policy = items.get(id).and_then(|item| item.policy());
            if let Some(policy) = policy.filter(|policy| *policy != spec.placement.policy) {
                spec.placement.policy = policy;
                placed.supervise(policy);
            }
        }
    }

    pub(super) fn successions(&self, scope: &Scope) -> Successions {
        let mut successions = Successions {
            scope: scope.clone(),
            by_id: HashMap::new(),
            renamed: HashMap::new(),
            just_removed: HashSet::new(),
            by_component: HashMap::new(),
            bounded: HashMap::new(),
        };
        for (index, (id, Instance { placed, spec, replaces, .. })) in
            self.leaving.iter().enumerate()
        {
            let fiber = placed.fiber();
            let line = replaces.iter().chain([fiber]).filter(|it| it.state() != State::Disposed);
            successions.by_id.entry(Arc::clone(id)).or_default().extend(line.clone().cloned());
            successions.by_component.entry(component_of(spec)).or_default().push(fiber.clone());
            if index >= self.first_of_change {
                successions
                    .renamed
                    .entry(likeness(spec))
                    .or_default()
                    .push(line.cloned().collect());
                successions.just_removed.insert(Arc::clone(id));
            }
        }
        successions
    }
}

impl Successions {
    /// The fibers that the new one of the entry `id` replaces.
    pub(super) fn take_replaced(&mut self, id: &str, spec: &Spec) -> Vec<Fiber> {
        let mut replaced = self.by_id.remove(id).unwrap_or_default();
        if self.by_component.contains_key(&component_of(spec)) && !self.just_removed.contains(id) {
            let renamed = self.renamed.get_mut(&likeness(spec)).and_then(Vec::pop);
            replaced.extend(renamed.unwrap_or_default());
        }
        replaced.sort_by_key(Fiber::id);
        replaced.dedup_by_key(|fiber| fiber.id());
        replaced
    }

    /// What a new fiber must wait for.
    pub(super) fn handovers_for(&mut self, replaced: &[Fiber], spec: &Spec) -> Vec<Handover> {
        let mut bounded = None;
        if let Some(alike) = self.by_component.get(&component_of(spec)) {
            let start = || Handover::from(&self.scope, alike, Some(PATIENCE));
            bounded = *self.bounded.entry(component_of(spec)).or_insert_with(start);
        }
        let unbounded = (!replaced.is_empty()).then(|| Handover::from(&self.scope, replaced, None));
        unbounded.flatten().into_iter().chain(bounded).collect()
    }
}

fn component_of(spec: &Spec) -> usize {
    ptr::from_ref(spec.component).addr()
}

fn likeness(spec: &Spec) -> (usize, String) {
    (component_of(spec), serde_json::to_string(&spec.config.node).unwrap_or_default())
}
