//! What the rules need from the rest of the runtime. The engine implements both traits.

use std::{any::Any, sync::Arc};

use smallvec::SmallVec;

use crate::{
    model::{
        manifest::Manifest,
        overrides::Realm,
        provided::Provided,
        state::{FiberName, State},
    },
    support::sync::Signal,
};

/// The value of each dependency, in the order of the manifest: the paper's committed view.
pub(crate) type CommittedView = SmallVec<[Option<Provided>; 1]>;

/// What an activation provided, in the order of the manifest.
pub(crate) type ProvidedValues = Vec<Provided>;

/// Hears what the rules have decided. Every call is made under the graph's lock, so an
/// implementation only notes what is to be done.
pub(crate) trait Hooks {
    type Fiber: MountedFiber + Clone;
    type Config: Clone;
    type Activation;

    /// Makes an activation, whose body is to run. [`Graph::body_ended`] is the answer.
    fn start(
        &mut self,
        fiber: &Self::Fiber,
        config: &Self::Config,
        view: CommittedView,
    ) -> Self::Activation;

    /// The activation is bound to end.
    fn leave(&mut self, activation: &Self::Activation);

    /// Nothing relies on the activation, so its inverses are to run. [`Graph::unloaded`] is the answer.
    fn undo(&mut self, activation: &Self::Activation, provided: ProvidedValues);

    /// The activation's update hook is to be asked. [`Graph::updated`] is the answer.
    fn offer_update(&mut self, activation: &Self::Activation, config: Self::Config);

    /// `from` is `None` for a fiber that has just been mounted.
    fn state_changed(&mut self, fiber: &Self::Fiber, from: Option<State>, to: State);

    /// The fiber's last inverse has run, and it will not load again by itself.
    fn unloaded_with_error(&mut self, fiber: &Self::Fiber);

    /// It has been restarted, or has a new config or provider, so its earlier errors do not count.
    fn starts_afresh(&mut self, fiber: &Self::Fiber);

    /// The fiber has left the graph.
    fn removed(&mut self, fiber: Self::Fiber);

    fn wake_later(&mut self, signal: Signal);

    // Destructors are user code, so the rules drop nothing of a user's themselves.
    fn drop_config_later(&mut self, config: Self::Config);
    fn drop_fiber_later(&mut self, fiber: Self::Fiber);
    fn drop_later(&mut self, value: Arc<dyn Any + Send + Sync>);
}

/// What the rules read of a fiber.
pub(crate) trait MountedFiber {
    fn name(&self) -> FiberName;
    fn manifest(&self) -> &'static Manifest;
    fn realm(&self, key: std::any::TypeId) -> Realm;

    /// Where its node was last put, or 0 if it never had one.
    fn node_number(&self) -> u32;
    fn set_node_number(&self, number: u32);

    /// Whether a failure is, like not being ready, worth another try when its providers change.
    fn is_retried(&self) -> bool;

    /// Whether an activation around it is leaving, and so will dispose it.
    fn is_under_leaving_owner(&self) -> bool;
}
