//! On a dry run nothing loads, so what an `app!` or `#[mounts]` lists is mounted for it.

use std::{mem, sync::Arc};

use super::{Blueprint, private_realm};
use crate::{
    api::{fiber::Fiber, scope::Scope},
    engine::{fiber::FiberCell, job::Config},
    model::{
        failures::{Inactive, MountError},
        manifest::{Manifest, Part},
        overrides::{Realm, Rule},
        state::FiberId,
    },
};

/// Mounts the members of `component` at every depth. It waits for `ancestors`, outermost first.
pub(super) fn mount_members(
    mut scope: Scope,
    component: &Arc<FiberCell>,
    ancestors: &[Arc<FiberCell>],
    fibers: &mut Vec<Fiber>,
) -> Result<(), MountError> {
    let manifest = component.manifest;
    let mut ancestors = ancestors.to_vec();
    // An app that needs nothing holds up nobody, so its members are shown beside it.
    if !(manifest.is_app && manifest.injects.is_empty()) {
        ancestors.push(Arc::clone(component));
    }
    let mut outer = Vec::new();
    for part in manifest.parts {
        let rule = match *part {
            Part::Member { manifest, .. } => {
                let (scope, member) =
                    mount_member(&scope, manifest, component, &ancestors, fibers)?;
                fibers.push(Fiber::new(Arc::clone(&member)));
                mount_members(scope, &member, &ancestors, fibers)?;
                continue;
            }
            Part::Isolate(used, None) => Rule::Isolate(used.key.type_id, private_realm(&scope)),
            Part::Isolate(used, Some(label)) => {
                Rule::Isolate(used.key.type_id, Realm::Shared(label.into()))
            }
            Part::Instance(used, name) => Rule::Instance(used.key.type_id, name.into()),
            Part::End => {
                scope = outer.pop().unwrap_or(scope);
                continue;
            }
            Part::Extern(..) | Part::Mention(_) | Part::Unparsed => continue,
        };
        let inner = scope.derive(rule);
        outer.push(mem::replace(&mut scope, inner));
    }
    Ok(())
}

/// Returns it with its scope. `earlier` has the members of the same entry.
fn mount_member(
    scope: &Scope,
    manifest: &'static Manifest,
    listed_by: &FiberCell,
    ancestors: &[Arc<FiberCell>],
    earlier: &[Fiber],
) -> Result<(Scope, Arc<FiberCell>), MountError> {
    let mut scope = scope.clone();
    loop {
        let cell = scope.new_child(manifest, listed_by.entry());
        let config = Config::Shared(Blueprint::deferred(manifest, |_| Err(Inactive.into())).config);
        let mounted = scope.engine().apply(|state| {
            state.mount_under(
                &cell,
                ancestors.last().unwrap_or(&scope.owner.fiber),
                &scope.owner,
                config,
            )
        });
        match mounted {
            Ok(()) => return Ok((scope, cell)),
            // Children may be alternatives. In a realm of its own, this one's needs are still checked.
            Err(MountError::AlreadyProvided { service, holder, .. })
                if is_alternative(holder.id, ancestors, earlier) =>
            {
                scope = scope.derive(Rule::Isolate(service.type_id, private_realm(&scope)));
            }
            Err(refusal) => return Err(refusal),
        }
    }
}

fn is_alternative(holder: FiberId, ancestors: &[Arc<FiberCell>], earlier: &[Fiber]) -> bool {
    earlier.iter().any(|it| it.id() == holder) && ancestors.iter().all(|it| it.id != holder)
}
