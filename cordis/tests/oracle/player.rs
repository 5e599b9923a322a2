//! Plays a history on the real runtime.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, MutexGuard},
    time::Duration,
};

use cordis::{MountError, inspect::Changes, prelude::*};
use tokio::{
    runtime::{Handle, RuntimeFlavor},
    sync::Notify,
    time::Instant,
};

use crate::{
    components::{self, Key, SHAPES, Updater},
    history::{Action, History, Isolation, KEYS, Mount, Patience, Step},
    listeners,
    patience::Futures,
    policies,
    trace::{Binding, Event, Happening, Id, Interface, Policy, Realm, Refusal, Shown, Time},
};

/// Names a fiber by where it was mounted, which is the same in any order of loading.
type Path = Vec<usize>;

/// Far longer than a history takes, unless retries keep its `settle` waiting.
const OUTAGE: Time = 1000;

pub(crate) struct Outcome {
    pub(crate) trace: Vec<Event>,
    /// Each fiber before the shutdown, with the providers it saw if it was active.
    pub(crate) settled: BTreeMap<Path, Option<Vec<Option<Path>>>>,
    /// What a fresh load would be given, unless no composition describes the result.
    pub(crate) composition: Option<History>,
}

pub(crate) async fn play(history: &History) -> Result<Outcome, String> {
    let root = Arc::new(Root::new());
    let stage = Arc::new(Stage(Mutex::new(Books::new(root.changes()))));
    let watcher = tokio::spawn(Arc::clone(&stage).watch(root.changes()));
    let outcome = tokio::time::timeout(Duration::from_secs(60), stage.play(&root, history)).await;
    watcher.abort();
    // The books hold fibers, whose configs hold the books.
    let mut books = stage.books();
    let (trace, _fibers) = (std::mem::take(&mut books.trace), std::mem::take(&mut books.fibers));
    drop(books);
    match outcome {
        Ok(outcome) => Ok(Outcome { trace, ..outcome }),
        Err(_) => Err(format!("it never settled (Theorem 73):\n{}", root.snapshot())),
    }
}

pub(crate) struct Stage(Mutex<Books>);

pub(crate) struct Books {
    changes: Changes,
    pub(crate) trace: Vec<Event>,
    fibers: Vec<Mounted>,
    /// The number of activations of each fiber, and the view of the last.
    pub(crate) activations: BTreeMap<Id, (u32, Vec<Option<Binding>>)>,
    /// Of the activations that have a task with a timer.
    pub(crate) heartbeats: BTreeMap<Binding, Arc<Notify>>,
    began: Instant,
    now: Time,
    counter: u32,
    depends_on_order: bool,
    has_retries: bool,
}

#[derive(Clone)]
struct Mounted {
    fiber: Fiber,
    update: Updater,
    role: Role,
    mount: Mount,
}

/// The config of every component.
#[derive(Clone)]
pub(crate) struct Role {
    pub(crate) stage: Arc<Stage>,
    pub(crate) path: Path,
    pub(crate) realms: [Realm; KEYS],
    pub(crate) config: u32,
    pub(crate) adapts: bool,
    pub(crate) steps: Arc<[Step]>,
}

impl Books {
    fn new(changes: Changes) -> Self {
        Self {
            changes,
            trace: Vec::new(),
            fibers: Vec::new(),
            activations: BTreeMap::new(),
            heartbeats: BTreeMap::new(),
            began: Instant::now(),
            now: 0,
            counter: 0,
            depends_on_order: false,
            has_retries: false,
        }
    }

    /// Splits views in two by the paths of their providers, so that a fresh load splits them alike.
    pub(crate) fn view_parity(&self, id: Id) -> bool {
        let (_, view) = &self.activations[&id];
        let mut sum = 0;
        for (provider, _) in view.iter().flatten() {
            let mounted = self.fibers.iter().find(|it| Id::from(it.fiber.id()) == *provider);
            sum += mounted.expect("a provider was mounted").role.path.iter().sum::<usize>() + 1;
        }
        sum % 2 == 1
    }

    /// Whether steps now neither fail nor wait. A provider that fails after every retry could otherwise
    /// keep its dependents loading for ever, and `settle` waits for those.
    pub(crate) fn is_outage_over(&self) -> bool {
        self.has_retries && self.now > OUTAGE
    }

    pub(crate) fn next_number(&mut self) -> u32 {
        self.counter += 1;
        self.counter
    }

    fn catch_up(&mut self) {
        let now = self.began.elapsed().as_millis() as Time;
        if now > self.now {
            self.now = now;
            self.trace.push(Event::Clock(now));
        }
        while let Some(change) = self.changes.try_recv() {
            let shown = match change.to {
                _ if change.from.is_none() => continue,
                State::Pending => Shown::Pending,
                State::Loading => Shown::Loading,
                State::Active => Shown::Active,
                State::Unloading => Shown::Unloading,
                State::Failed => Shown::Failed,
                _ => Shown::Disposed,
            };
            self.trace.push(Event::Of(change.fiber.id.into(), Happening::Became(shown)));
        }
    }

    pub(crate) fn record(&mut self, event: Event) {
        self.catch_up();
        self.trace.push(event);
    }
}

impl Stage {
    pub(crate) fn books(&self) -> MutexGuard<'_, Books> {
        self.0.lock().unwrap()
    }

    /// Has each change recorded before the clock moves on, also if none of our code runs with it.
    async fn watch(self: Arc<Self>, mut changes: Changes) {
        while changes.recv().await.is_some() {
            self.books().catch_up();
        }
    }

    async fn play(self: &Arc<Self>, root: &Arc<Root>, history: &History) -> Outcome {
        let mut futures = Futures::default();
        for (position, action) in history.iter().enumerate() {
            match action {
                Action::Mount(mount) => {
                    self.mount(root, None, vec![position], [Realm::Default; KEYS], mount)
                }
                Action::Wait(ticks) => pause(*ticks + 1).await,
                Action::Nothing => {}
                Action::Settle(patience) => {
                    futures.treat(*patience, self.settle(root, *patience)).await
                }
                Action::Dispose(pick, patience) => {
                    let Some((id, mounted)) = self.request(*pick, Happening::Dispose) else {
                        continue;
                    };
                    let disposed = mounted.fiber.dispose();
                    let stage = Arc::clone(self);
                    let recorded = async move {
                        let owners = policies::timed_out(disposed.await);
                        stage.books().record(Event::Reported { disposed: Some(id), owners });
                        stage.books().record(Event::Of(id, Happening::DisposeReturned));
                    };
                    futures.treat(*patience, recorded).await;
                }
                Action::Restart(pick, patience) => {
                    let Some((_, mounted)) = self.request(*pick, Happening::Restart) else {
                        continue;
                    };
                    let settled = mounted.fiber.restart();
                    futures.treat(*patience, async { drop(settled.await) }).await;
                }
                Action::Update(pick, steps) => self.update(*pick, steps.as_deref()),
                Action::Emit(count) => listeners::emit(root, self, *count).await,
                Action::Dispatch(mode, patience) => {
                    let dispatch = listeners::dispatch(Scope::clone(root), Arc::clone(self), *mode);
                    futures.treat(*patience, dispatch).await;
                }
            }
        }
        self.settle(root, Patience::Awaited).await;
        let outcome = self.outcome();
        self.books().record(Event::ShuttingDown);
        let owners = policies::timed_out(root.shutdown().await);
        self.books().record(Event::Reported { disposed: None, owners });
        futures.finish().await;
        self.books().record(Event::ShutDown);
        outcome
    }

    fn settle(
        self: &Arc<Self>,
        root: &Arc<Root>,
        patience: Patience,
    ) -> impl Future<Output = ()> + use<> {
        let root = Arc::clone(root);
        let stage = Arc::clone(self);
        let is_prompt = matches!(patience, Patience::Awaited | Patience::Spawned);
        async move {
            stage.books().record(Event::Settling { is_prompt });
            root.settle().await;
            stage.books().record(Event::Settled { is_prompt });
        }
    }

    /// Picks a fiber, and records what is about to be asked of it.
    fn request(&self, pick: usize, request: Happening) -> Option<(Id, Mounted)> {
        let mut books = self.books();
        let mounted = books.fibers.get(pick.checked_rem(books.fibers.len())?)?.clone();
        let id = mounted.fiber.id().into();
        let changes_a_child = mounted.role.path.len() > 1 && !matches!(request, Happening::Restart);
        books.depends_on_order |= changes_a_child && mounted.fiber.state() != State::Disposed;
        books.record(Event::Of(id, request));
        Some((id, mounted))
    }

    fn update(&self, pick: usize, steps: Option<&[Step]>) {
        let config = self.books().next_number();
        let Some((_, mut mounted)) = self.request(pick, Happening::Update { config }) else {
            return;
        };
        mounted.role.config = config;
        if let Some(steps) = steps {
            (mounted.role.steps, mounted.mount.steps) = (steps.into(), steps.into());
        }
        (mounted.update)(mounted.role.clone());
        let fibers = &mut self.books().fibers;
        if let Some(entry) = fibers.iter_mut().find(|it| it.fiber.id() == mounted.fiber.id()) {
            *entry = mounted;
        }
    }

    pub(crate) fn mount(
        self: &Arc<Self>,
        scope: &Scope,
        parent: Option<Id>,
        path: Path,
        mut realms: [Realm; KEYS],
        mount: &Mount,
    ) {
        let mut books = self.books();
        books.has_retries |= mount.policy.retries.is_some();
        let mut scope = scope.clone();
        let isolators = [isolate::<0>, isolate::<1>, isolate::<2>];
        for ((realm, isolation), isolate) in realms.iter_mut().zip(mount.isolation).zip(isolators) {
            *realm = match isolation {
                Isolation::Inherited => continue,
                Isolation::Shared(label) => Realm::Shared(label),
                Isolation::Private => Realm::Private(books.next_number().into()),
            };
            scope = isolate(&scope, *realm);
        }
        if mount.policy != Policy::default() {
            scope = scope.supervise(policies::supervision(mount.policy));
        }
        let (shape, slot) = (&SHAPES[mount.shape], |key: &usize| (*key, realms[*key]));
        let required = shape.requires.iter().map(|key| (slot(key), false));
        let needs = required.chain(shape.accepts.iter().map(|key| (slot(key), true))).collect();
        let (provides, adapts) = (shape.provides.iter().map(slot).collect(), mount.adapts);
        let interface = Interface { parent, needs, provides, adapts, policy: mount.policy };

        let steps = mount.steps.as_slice().into();
        let role = Role { stage: Arc::clone(self), path, realms, config: 0, adapts, steps };
        // Its id is only known afterwards, and the changes that it causes must come after it.
        books.catch_up();
        let event = match components::mount(mount.shape, &scope, role.clone()) {
            Ok((fiber, update)) => {
                let event = Event::Mounted(fiber.id().into(), interface);
                books.fibers.push(Mounted { fiber, update, role, mount: mount.clone() });
                event
            }
            Err(MountError::Inactive) => Event::Refused(interface, Refusal::Inactive),
            Err(error) => {
                books.depends_on_order |= parent.is_some();
                let is_cycle = matches!(error, MountError::Cycle(_));
                Event::Refused(
                    interface,
                    if is_cycle { Refusal::Cycle } else { Refusal::AlreadyProvided },
                )
            }
        };
        books.trace.push(event);
    }

    fn outcome(&self) -> Outcome {
        let books = self.books();
        let live = || books.fibers.iter().filter(|it| it.fiber.state() != State::Disposed);
        let path_of =
            |id: Id| live().find(|it| id == Id::from(it.fiber.id())).map(|it| it.role.path.clone());
        let settled = live().map(|Mounted { fiber, role, .. }| {
            let view =
                (fiber.state() == State::Active).then(|| &books.activations[&fiber.id().into()].1);
            (
                role.path.clone(),
                view.map(|view| view.iter().map(|it| path_of(it.as_ref()?.0)).collect()),
            )
        });
        // Padded with no-ops, so that each mount keeps its position and so its path.
        let mut composition = Vec::new();
        for top in live().filter(|it| it.role.path.len() == 1) {
            composition.resize(top.role.path[0], Action::Nothing);
            composition.push(Action::Mount(top.mount.clone()));
        }
        Outcome {
            trace: Vec::new(),
            settled: settled.collect(),
            composition: (!books.depends_on_order).then_some(composition),
        }
    }
}

fn isolate<const NUMBER: usize>(scope: &Scope, realm: Realm) -> Scope {
    match realm {
        Realm::Shared(label) => scope.isolate_shared::<Key<NUMBER>>(&label.to_string()),
        _ => scope.isolate::<Key<NUMBER>>(),
    }
}

pub(crate) fn is_threaded() -> bool {
    Handle::current().runtime_flavor() == RuntimeFlavor::MultiThread
}

/// On the paused clock a tick is a millisecond. On real threads it is a yield.
pub(crate) async fn pause(ticks: u8) {
    if is_threaded() {
        for _ in 0..ticks {
            tokio::task::yield_now().await;
        }
    } else if ticks > 0 {
        tokio::time::sleep(Duration::from_millis(ticks.into())).await;
    }
}
