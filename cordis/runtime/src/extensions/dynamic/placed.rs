//! The loader's handle to an entry's fiber.

use std::{mem, sync::Arc};

use super::Blueprint;
use crate::{
    api::fiber::Fiber,
    engine::{
        EngineState,
        job::{AnyConfig, Config},
    },
    lifecycle::realms::Move,
    model::{
        overrides::{Layout, LayoutCell},
        policy::Supervision,
    },
    support::sync::Ordering,
};

/// What has been asked of a [`Placed`] fiber through an ordinary [`Fiber`].
#[derive(Default)]
pub struct OwnEdits {
    /// The config that it had before, and the one that it was last given that way.
    pub update: Option<(Blueprint, Blueprint)>,
    /// [`Fiber::dispose`].
    pub is_disposed: bool,
}

/// A fiber whose layout can change. Requests made here are no [`OwnEdits`].
pub struct Placed {
    pub(super) fiber: Fiber,
    pub(super) layout: Arc<LayoutCell>,
    pub(super) members: Vec<Fiber>,
}

impl Placed {
    /// The fiber.
    pub fn fiber(&self) -> &Fiber {
        &self.fiber
    }

    /// On a [`dry_run`](super::dry_run), the fibers that stand for what its `app!` or `#[mounts]` lists.
    pub fn members(&self) -> &[Fiber] {
        &self.members
    }

    /// The config that it really has, leaving out own edits that have not been taken. `None` once it
    /// has been removed.
    pub fn config(&self) -> Option<Blueprint> {
        let cell = &self.fiber.cell;
        let mut state = cell.engine.lock();
        let before = cell.with_entry(|entry| Some(Arc::clone(&entry.own_edits.update.as_ref()?.0)));
        let config = match (before.flatten(), &state.graph.node_mut(cell)?.config) {
            (Some(before), _) => before,
            (None, Config::Shared(config)) => Arc::clone(config),
            (None, Config::Unit(_)) => return None,
        };
        Some(self.blueprint(config))
    }

    /// Whether it has been disposed, by whoever. It may still be unloading.
    pub fn is_disposed(&self) -> bool {
        let cell = &self.fiber.cell;
        !cell.engine.lock().is_staying(cell)
    }

    /// Whether it has been disposed through a handle, and that edit has not been taken.
    pub fn has_disposed_itself(&self) -> bool {
        self.fiber.cell.with_entry(|entry| entry.own_edits.is_disposed).unwrap_or(false)
    }

    /// Whether it is required and has given up. It is for its keeper to [act](Self::stop_system) on that.
    pub fn would_stop_system(&self) -> bool {
        let is_fatal = self
            .fiber
            .cell
            .read_supervised(|it| it.has_given_up() && it.is_required() == Some(true));
        is_fatal == Some(true)
    }

    /// Asks the host to exit with 1.
    pub fn stop_system(&self) {
        self.fiber.cell.engine.apply(|state| state.stop_for(&self.fiber.cell));
    }

    /// The edits since they were last taken. They outlast the fiber.
    pub fn take_own_edits(&self) -> OwnEdits {
        self.take_edits_and(|_| {})
    }

    /// Replaces the config, and returns the own edits that this overrides. `blueprint` must be of the
    /// same component.
    #[must_use]
    pub fn update(&self, blueprint: Blueprint) -> OwnEdits {
        let cell = &self.fiber.cell;
        let config = Config::Shared(blueprint.config);
        self.take_edits_and(|state| state.graph.update(cell, config, cell.has_update_hook()))
    }

    /// Replaces what was given to [`supervised`](super::Mount::supervised). Nothing restarts, and steps in flight get the
    /// new limits. If it has failed, the new policy decides afresh what follows.
    pub fn supervise(&self, policy: Supervision) {
        let cell = &self.fiber.cell;
        cell.engine.apply(|state| state.change_policy(cell, policy));
    }

    /// Starts to unload it for good, and returns its last own edits.
    #[must_use]
    pub fn dispose(&self) -> OwnEdits {
        self.take_edits_and(|state| state.graph.retire(&self.fiber.cell))
    }

    /// Under one lock, so that no edit falls between the two.
    fn take_edits_and(&self, change: impl FnOnce(&mut EngineState)) -> OwnEdits {
        let cell = &self.fiber.cell;
        let edits = cell.engine.apply(|state| {
            change(state);
            cell.with_entry(|entry| mem::take(&mut entry.own_edits)).unwrap_or_default()
        });
        let update =
            edits.update.map(|(before, after)| (self.blueprint(before), self.blueprint(after)));
        OwnEdits { update, is_disposed: edits.is_disposed }
    }

    fn blueprint(&self, config: Arc<dyn AnyConfig>) -> Blueprint {
        Blueprint { manifest: self.fiber.cell.manifest, config }
    }
}

/// Changes the layouts of fibers of one root in one step (Algorithm 7). Only those whose providers
/// change reload. Returns for each whether it moved: a second provider is disposed instead.
pub fn rearrange(moves: Vec<(&Placed, Layout)>) -> Vec<bool> {
    let moves = moves.into_iter().map(|(placed, other)| Move {
        fiber: &placed.fiber.cell,
        layout: &placed.layout,
        other,
    });
    // It ends up holding the old layouts, whose metadata must be dropped outside the lock.
    let mut moves = Vec::from_iter(moves);
    let Some(engine) = moves.first().map(|it| &it.fiber.engine) else { return Vec::new() };
    engine.apply(|state| {
        let moved = state.graph.rearrange(&mut moves);
        engine.layout_changes.fetch_add(1, Ordering::Release);
        moved
    })
}
