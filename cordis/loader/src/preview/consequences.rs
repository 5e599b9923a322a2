//! Which entries would start, restart or stop between two plans.

use std::{collections::HashMap, sync::Arc};

use cordis::{Realm, Scope, dynamic};
use cordis_config::Report;

use crate::{
    apply::fibers::Fibers,
    resolve::{
        plan::{Plan, Spec},
        spelling::Spelt,
    },
};

/// What an edit does to an entry.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Consequence {
    /// It is mounted, or a move gives it a provider that it lacked.
    Starts,
    /// It gets another config or another provider. A component may take a config in place instead.
    Restarts,
    /// It is disposed, or a move takes away a provider that it requires.
    Stops,
}

type Consequences = Vec<(String, Consequence)>;

pub(super) fn of_edit(old: &Plan, new: &Plan) -> Consequences {
    compare(old, new, |_, old, new| (!old.runs_like(new)).then_some(Consequence::Restarts))
}

/// A move restarts nothing by itself. What counts is whose providers it changes.
pub(super) fn of_move(old: &Plan, new: &Plan) -> Consequences {
    let [old_wiring, new_wiring] = [old, new].map(wiring);
    let mut consequences = compare(old, new, |id, old, new| {
        let rewired = rewiring(old_wiring.get(id)?, new_wiring.get(id)?);
        let is_same =
            old.has_identity_of(new) && Spelt(&old.config.node) == Spelt(&new.config.node);
        rewired.or((!is_same).then_some(Consequence::Restarts))
    });

    // An entry that moves to another file stops under one id and starts under another.
    let [old_items, new_items] = [old, new].map(Plan::by_id);
    let count = consequences.len();
    consequences.retain(|(id, _)| old_items.contains_key(&Arc::from(&**id)));
    if consequences.len() < count {
        for (id, consequence) in &mut consequences {
            if !new_items.contains_key(&Arc::from(&**id)) {
                *consequence = Consequence::Restarts;
            }
        }
    }
    consequences
}

/// `of_kept` judges an entry that runs in both.
fn compare(
    old: &Plan,
    new: &Plan,
    of_kept: impl Fn(&str, &Spec, &Spec) -> Option<Consequence>,
) -> Consequences {
    let [old_items, new_items] = [old, new].map(Plan::by_id);
    let mut consequences = Vec::new();
    for item in old.items.iter().filter(|item| item.spec.is_some()) {
        if new_items.get(&item.id).is_none_or(|new| new.spec.is_none()) {
            consequences.push((item.id.to_string(), Consequence::Stops));
        }
    }
    for item in &new.items {
        let Some(spec) = &item.spec else { continue };
        let consequence = match old_items.get(&item.id).and_then(|old| old.spec.as_ref()) {
            None => Some(Consequence::Starts),
            Some(old) => of_kept(&item.id, old, spec),
        };
        consequences.extend(consequence.map(|consequence| (item.id.to_string(), consequence)));
    }
    consequences
}

/// Where one dependency of an entry leads.
#[derive(PartialEq)]
enum Provider {
    Entry(Arc<str>),
    /// No entry provides it in the default realm, where the host may.
    PerhapsHost,
    Nobody,
}

/// Each with whether it is optional.
type Dependencies = Vec<(Provider, bool)>;

/// Found by mounting the plan on a root where nothing loads.
fn wiring(plan: &Plan) -> HashMap<Arc<str>, Dependencies> {
    let stage = dynamic::dry_run();
    let mut fibers = Fibers::new(Scope::clone(&stage), None);
    fibers.converge(plan, &mut Report::default());
    let snapshot = stage.snapshot();
    let owners = plan
        .items
        .iter()
        .flat_map(|item| fibers.with_members(&item.id).map(|it| (it.id(), &item.id)));
    let owners = HashMap::<_, _>::from_iter(owners);

    let entries = plan.items.iter().filter_map(|item| {
        let edges = snapshot.fiber(fibers.fiber(&item.id)?.id())?.injects.iter().map(|edge| {
            let provider = match edge.provider.and_then(|id| owners.get(&id)) {
                Some(entry) => Provider::Entry(Arc::clone(entry)),
                None if edge.realm == Realm::Default => Provider::PerhapsHost,
                None => Provider::Nobody,
            };
            (provider, edge.injection.is_optional())
        });
        Some((Arc::clone(&item.id), edges.collect()))
    });
    entries.collect()
}

fn rewiring(old: &Dependencies, new: &Dependencies) -> Option<Consequence> {
    let changes = old.iter().zip(new).filter(|(old, new)| old != new);
    let each = changes.map(|((old, _), (new, is_optional))| match (old, new) {
        _ if *is_optional => Consequence::Restarts,
        (Provider::Entry(_), Provider::Entry(_)) => Consequence::Restarts,
        (Provider::Entry(_), _) | (_, Provider::Nobody) => Consequence::Stops,
        _ => Consequence::Starts,
    });
    each.max_by_key(|consequence| match consequence {
        Consequence::Restarts => 0,
        Consequence::Starts => 1,
        Consequence::Stops => 2,
    })
}
