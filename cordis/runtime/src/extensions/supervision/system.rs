//! The service through which a component sees and stops the whole system.

use std::{fmt, sync::Arc};

use crate::{
    activation::{Activation, budget},
    api::{
        fiber::Fiber,
        root::Root,
        service::{Service, ServiceKey},
    },
    check::expects::ServiceAttribute,
    extensions::{
        inspect::Snapshot,
        supervision::{
            feed::ChangeFeed,
            health::Health,
            history::{History, Statistics},
        },
    },
    model::{
        key::{Declaration, Key, key},
        state::FiberId,
    },
};

/// A view of the whole system, and the power to stop it. A clone is the same.
///
/// It is a service, which components have only if the host provides it. The loader's `Cli` does.
///
/// ```
/// use cordis::{System, prelude::*};
///
/// #[component]
/// #[inject(system: System)]
/// async fn one_shot(ctx: &Ctx<Self>) {
///     ctx.system().exit(3);
/// }
///
/// # #[tokio::main] async fn main() -> Result<()> {
/// let root = Root::new();
/// let system = System::new(&root);
/// root.provide::<System>(system.clone())?;
/// root.mount::<one_shot>(())?;
///
/// let code = system.exit_requested().await;
/// root.shutdown().await?;
/// assert_eq!(code, 3);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct System {
    root: Arc<Activation>,
}

impl System {
    /// The view of `root`.
    pub fn new(root: &Root) -> Self {
        Self { root: Arc::clone(&root.owner) }
    }

    /// How the system is doing. It answers at once, whatever is loading or stuck.
    pub fn health(&self) -> Health {
        Health::of(self.root.engine())
    }

    /// See [`Root::snapshot`].
    pub fn snapshot(&self) -> Snapshot {
        Snapshot::of(&self.root)
    }

    /// The changes of state from now on, in a buffer of bounded size.
    pub fn changes(&self) -> ChangeFeed {
        ChangeFeed::of(self.root.engine())
    }

    /// Starts to record what [`history`](Self::history) and [`statistics`](Self::statistics) report.
    ///
    /// The first call of either does so too. Call this before mounting, and they cover the start.
    pub fn record(&self) {
        let engine = self.root.engine();
        let _tokio = engine.executor.enter();
        engine.lock().recorder();
    }

    /// The latest changes of state, with their times.
    pub fn history(&self) -> History {
        History::of(self.root.engine())
    }

    /// The states, restarts, failures and load time of each component, by name and then by entry.
    pub fn statistics(&self) -> Vec<Statistics> {
        Statistics::all_of(self.root.engine())
    }

    /// The fiber with this id, unless it has been disposed.
    pub fn fiber(&self, id: FiberId) -> Option<Fiber> {
        let mut state = self.root.engine().lock();
        let ix = state.node_of(id)?;
        Some(Fiber::new(Arc::clone(&state.graph.nodes[ix].fiber)))
    }

    /// Asks the host to unload everything and to exit with `code`. The first request decides the code.
    ///
    /// The system is no longer [ready](Health::ready), but nothing unloads until the host acts.
    pub fn exit(&self, code: u8) {
        self.root.engine().apply(|state| state.request_exit(code));
    }

    /// Waits until the program is to end, and returns the code to end it with.
    ///
    /// That is the code given to [`exit`](Self::exit), or 1 when a required component has given up, or
    /// 0 when the root has begun to shut down. The request stands until the root is filled again.
    ///
    /// # Cancel safety
    ///
    /// It is cancel safe.
    pub fn exit_requested(&self) -> impl Future<Output = u8> + Send + use<> {
        let exit = Arc::clone(&self.root.engine().lock().exit);
        async move {
            budget::proceed().await;
            exit.requested().await
        }
    }
}

// What `#[service]` would write. The macros are built on this crate.
#[diagnostic::do_not_recommend]
impl ServiceAttribute for System {}

#[diagnostic::do_not_recommend]
impl ServiceKey for System {
    type Meta = ();
    type Methods = Self;

    const KEY: &'static Key = &key::<Self>(Declaration {
        name: "System",
        short_name: "cordis:system",
        file_name: "cordis-system",
        module: module_path!(),
        version: option_env!("CARGO_PKG_VERSION"),
        generic: false,
        provider: None,
    });
    const TAKES_CALLER: bool = false;

    fn methods(service: &Service<Self>) -> &Self {
        service.as_ref()
    }
}

impl fmt::Debug for System {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("System").finish_non_exhaustive()
    }
}
