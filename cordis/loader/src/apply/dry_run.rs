//! Checks a plan's wiring by mounting it on a root where nothing ever loads.

use std::collections::HashSet;

use cordis::{
    Realm, Root, Scope, dynamic,
    inspect::{Cause, Reason},
};
use cordis_config::{Diagnostic, Report};

use crate::{apply::fibers::Fibers, resolve::plan::Plan};

/// Reports second providers and cycles. A missing provider only leaves an entry pending.
pub(crate) fn check_wiring(plan: &Plan, report: &mut Report) {
    dry_run(&dynamic::dry_run(), plan, false, || {}, report);
}

/// The same on a root that may have the host's services, so that missing providers can count too.
pub(crate) fn dry_run(
    stage: &Root,
    plan: &Plan,
    counts_missing: bool,
    after_mounting: impl FnOnce(),
    report: &mut Report,
) {
    let mut fibers = Fibers::new(Scope::clone(stage), None);
    fibers.converge(plan, report);
    after_mounting();
    let mut on_a_cycle = HashSet::new();
    for (item, fiber) in
        plan.items.iter().flat_map(|item| fibers.with_members(&item.id).map(move |it| (item, it)))
    {
        if on_a_cycle.contains(&fiber.id()) {
            continue;
        }
        for cause @ Cause { reason, .. } in &fiber.explain().causes {
            let message = match reason {
                Reason::Missing { .. } if counts_missing => cause.to_string(),
                Reason::Cycle(cycle) if !on_a_cycle.contains(&cause.fiber.id) => {
                    on_a_cycle.extend(cycle.edges.iter().map(|edge| edge.from.id));
                    cycle.to_string()
                }
                _ => continue,
            };
            let usual = match reason {
                Reason::Missing { realm: Realm::Instance { name, .. }, injection, .. } => {
                    let service = injection.key().short_name();
                    format!("add or enable a provider with `instance: {{ {service}: {name} }}`")
                }
                _ => "add or enable an entry that provides it".to_owned(),
            };
            let (message, help) = message.split_once("\nhelp: ").unwrap_or((&message, &usual));
            report.push(
                Diagnostic::error(message).at(&item.place).help(help.replace("\n      ", "\n")),
            );
        }
    }
}
