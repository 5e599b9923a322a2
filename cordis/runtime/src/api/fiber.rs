//! Fibers: mounted components, as the host and their parents see them.

use std::{fmt, marker::PhantomData, sync::Arc};

use crate::{
    api::{
        component::{Component, ConfigOf},
        request::Request,
    },
    engine::{fiber::FiberCell, waits::Target},
    model::{
        error::Result,
        failures::{FiberError, UnloadError},
        manifest::Manifest,
        state::{FiberId, State},
    },
};

/// A handle to one mounted component. Dropping it changes nothing.
///
/// Requests take effect when they are made. Awaiting one waits for its outcome, and may run bodies and
/// inverses that are due, as [`Root::settle`](crate::Root::settle) does.
///
/// `Fiber` without a parameter is a fiber of any component: see [`erase`](Self::erase).
///
/// ```
/// use cordis::prelude::*;
///
/// #[component]
/// async fn listener(config: u16) -> Result<()> {
///     if config == 0 { Err("no port".into()) } else { Ok(()) }
/// }
///
/// # #[tokio::main] async fn main() -> Result<()> {
/// let root = Root::new();
/// let fiber = root.mount::<listener>(0)?;
/// assert!(fiber.settle().await.is_err());
/// assert_eq!(fiber.explain().to_string(), "`listener` failed: no port");
///
/// assert_eq!(fiber.update(8080).await?, State::Active);
/// fiber.dispose().await?;
/// assert_eq!(fiber.state(), State::Disposed);
/// # Ok(()) }
/// ```
pub struct Fiber<C = ()> {
    pub(crate) cell: Arc<FiberCell>,
    component: PhantomData<fn() -> C>,
}

impl<C> Fiber<C> {
    pub(crate) fn new(cell: Arc<FiberCell>) -> Self {
        Self { cell, component: PhantomData }
    }

    /// Its number within its root.
    pub fn id(&self) -> FiberId {
        self.cell.id
    }

    /// What its component declares, including its name.
    pub fn manifest(&self) -> &'static Manifest {
        self.cell.manifest
    }

    /// The fiber that mounted it. `None` if the host did, or once it is disposed.
    pub fn parent(&self) -> Option<Fiber> {
        let graph = &self.cell.engine.lock().graph;
        let parent = graph.nodes[graph.find(&self.cell)?].parent?;
        Some(Fiber::new(Arc::clone(&graph.nodes[parent].fiber)))
    }

    /// Where it is in its lifecycle now.
    pub fn state(&self) -> State {
        self.cell.state()
    }

    /// Waits until it is neither loading nor unloading, and returns [`State::Active`] or
    /// [`State::Pending`].
    ///
    /// It does not wait for a retry, nor for its providers or its children, as
    /// [`ready`](Self::ready) does.
    pub fn settle(&self) -> Request<Result<State, FiberError>> {
        let try_now = |cell: &Arc<FiberCell>| {
            let has_settled = cell.engine.help_until(&|state| state.graph.has_settled(cell));
            (has_settled && cell.state() == State::Active).then_some(Ok(State::Active))
        };
        Request::of_fiber(&self.cell, try_now, |cell| Box::pin(settled(cell)))
    }

    /// Unloads it and loads it again with the same config, or gives a failed fiber another try.
    ///
    /// The outcome is that of [`settle`](Self::settle).
    pub fn restart(&self) -> Request<Result<State, FiberError>> {
        self.cell.restart();
        self.settle()
    }

    /// Unloads it for good, after its dependents and along with its children.
    ///
    /// Once the request has finished, no task, timer or listener of the subtree is running or will
    /// start. If inverses of the subtree failed, it is disposed all the same and the error lists
    /// them.
    pub fn dispose(&self) -> Request<Result<(), UnloadError>> {
        self.cell.dispose_by_handle();
        let try_now = |cell: &Arc<FiberCell>| {
            let is_gone = cell.engine.help_until(&|_| cell.state() == State::Disposed);
            is_gone.then(|| cell.unload_outcome())
        };
        Request::of_fiber(&self.cell, try_now, |cell| Box::pin(disposed(cell)))
    }

    /// Forgets the component's type, so that fibers of different components fit in one collection.
    pub fn erase(self) -> Fiber {
        Fiber::new(self.cell)
    }
}

impl<C: Component> Fiber<C> {
    /// Replaces its config. An active fiber restarts, unless it
    /// [takes updates in place](crate::Ctx::on_update); a failed one gets another try.
    ///
    /// If its own body sets the config that it has, nothing happens. That takes `PartialEq`, or
    /// `Serialize` under the loader. A body that restarts its fiber over 16 times in a row is slowed.
    ///
    /// The outcome is that of [`settle`](Self::settle).
    pub fn update(&self, config: C::Config) -> Request<Result<State, FiberError>> {
        self.cell.update(Arc::new(ConfigOf::<C>(config)));
        self.settle()
    }
}

pub(crate) async fn settled(cell: Arc<FiberCell>) -> Result<State, FiberError> {
    loop {
        let (changed, is_leaving) = {
            let mut state = cell.engine.lock();
            let node = state.graph.node_mut(&cell).ok_or(FiberError::Disposed)?;
            if let Some(outcome) = node.outcome() {
                return outcome;
            }
            (node.changed.listen(), node.stale)
        };
        // A load waits only for the body; an unload, for all that hangs on the fiber.
        let target =
            if is_leaving { Target::record_at(&cell.place) } else { Target::machine_of(&cell) };
        let _waiting = cell.engine.wait_for(target).map_err(|_| FiberError::WaitsForItself)?;
        changed.await;
    }
}

pub(crate) async fn disposed(cell: Arc<FiberCell>) -> Result<(), UnloadError> {
    loop {
        let changed = cell.engine.lock().graph.node_mut(&cell).map(|node| node.changed.listen());
        let Some(changed) = changed else { return cell.unload_outcome() };
        let waiting = cell.engine.wait_for(Target::record_at(&cell.place));
        let _waiting = waiting.map_err(|_| UnloadError::WaitsForItself)?;
        changed.await;
    }
}

impl<C> Clone for Fiber<C> {
    fn clone(&self) -> Self {
        Self::new(Arc::clone(&self.cell))
    }
}

impl<C> fmt::Debug for Fiber<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Fiber({}, {})", self.cell.name(), self.state())
    }
}
