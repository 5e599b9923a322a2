//! Providers behind a broker: who gets each call, and how one takes over from another.

use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, AtomicU32, Ordering::SeqCst},
    },
    time::Duration,
};

use cordis::{
    broker::{Backend, Broker, NoProvider, Policy, RollError, backend, broker},
    loader::{Loader, Options, json},
    prelude::*,
};
use tokio::{sync::oneshot, task::JoinHandle};

#[service(broker)]
trait Desk {
    fn name(&self) -> Result<String, NoProvider>;
    /// Answers once `release` has been sent or dropped.
    async fn hold(
        &self,
        began: oneshot::Sender<String>,
        release: oneshot::Receiver<()>,
    ) -> Result<()>;
    fn who_asks(&self, caller: &Caller) -> Result<&'static str>;
}

struct Clerk {
    name: String,
    is_open: Arc<AtomicBool>,
}

#[service]
impl Desk for Clerk {
    fn name(&self) -> Result<String, NoProvider> {
        Ok(self.name.clone())
    }

    async fn hold(
        &self,
        began: oneshot::Sender<String>,
        release: oneshot::Receiver<()>,
    ) -> Result<()> {
        began.send(self.name.clone()).ok();
        release.await.ok();
        tokio::task::yield_now().await;
        if self.is_open.load(SeqCst) { Ok(()) } else { Err("its inverse has run".into()) }
    }

    fn who_asks(&self, caller: &Caller) -> Result<&'static str> {
        Ok(caller.fiber_name().name)
    }
}

#[component]
#[inject(desks: Broker<dyn Desk>)]
async fn clerk(ctx: &Ctx<Self>, (name, weight): (&'static str, u32)) -> Result<()> {
    let is_open = Arc::new(AtomicBool::new(true));
    let provider = Arc::new(Clerk { name: name.to_owned(), is_open: is_open.clone() });
    defer!(is_open.store(false, SeqCst));
    ctx.desks().register(Backend::new(name).weight(weight), provider);
    if name == "broken" { Err("no stamp".into()) } else { Ok(()) }
}

/// It knows nothing of brokers.
#[component]
#[provide(dyn Desk)]
async fn ordinary(name: String) -> Clerk {
    let is_open = Arc::new(AtomicBool::new(true));
    let provider = Clerk { name, is_open: is_open.clone() };
    defer!(is_open.store(false, SeqCst));
    provider
}

#[service]
#[derive(Default)]
struct Visits {
    loads: AtomicU32,
    desk: Mutex<Option<Service<dyn Desk>>>,
}

#[component]
#[inject(desk: dyn Desk, visits: Visits)]
async fn visitor(ctx: &Ctx<Self>) {
    ctx.visits().loads.fetch_add(1, SeqCst);
    *ctx.visits().desk.lock().unwrap() = Some(ctx.desk().clone());
}

struct Office {
    root: Root,
    fiber: Fiber<broker<dyn Desk>>,
    clerks: Vec<Fiber<clerk>>,
    desk: Service<dyn Desk>,
    desks: Service<Broker<dyn Desk>>,
}

async fn office(policy: Policy, clerks: &[(&'static str, u32)]) -> Office {
    let root = Root::new();
    root.provide::<Visits>(Visits::default()).unwrap();
    root.mount::<visitor>(()).unwrap();
    let (fiber, mut mounted) = (root.mount::<broker<dyn Desk>>(policy).unwrap(), Vec::new());
    for config in clerks {
        mounted.push(root.mount::<clerk>(*config).unwrap());
        root.settle().await;
    }
    root.ready().await.unwrap();
    let desk = root.get::<Visits>().unwrap().desk.lock().unwrap().clone().unwrap();
    Office { desks: root.get().unwrap(), root, fiber, clerks: mounted, desk }
}

fn names(desk: &dyn Desk, calls: usize) -> String {
    (0..calls).map(|_| desk.name().unwrap()).collect()
}

struct Held {
    by: String,
    release: oneshot::Sender<()>,
    call: JoinHandle<Result<()>>,
}

async fn hold(desk: &Service<dyn Desk>) -> Held {
    let ((began, by), (release, released), desk) =
        (oneshot::channel(), oneshot::channel(), desk.clone());
    let call = tokio::spawn(async move { desk.hold(began, released).await });
    Held { by: by.await.unwrap(), release, call }
}

impl Held {
    async fn finish(self) {
        drop(self.release);
        self.call.await.unwrap().unwrap();
    }
}

impl Office {
    fn names(&self, calls: usize) -> String {
        names(self.desk.as_ref(), calls)
    }

    fn consumer_loads(&self) -> u32 {
        self.root.get::<Visits>().unwrap().loads.load(SeqCst)
    }
}

#[tokio::test]
async fn round_robin_takes_turns_and_skips_a_weight_of_zero() {
    let office = office(Policy::RoundRobin, &[("a", 1), ("b", 9), ("z", 0), ("c", 1)]).await;
    assert_eq!(office.names(7), "abcabca");
}

#[tokio::test]
async fn weighted_interleaves_in_proportion_and_follows_a_new_weight() {
    let office = office(Policy::Weighted, &[("a", 3), ("b", 1)]).await;
    assert_eq!(office.names(8), "aabaaaba");
    office.desks.set_weight("b", u32::MAX).unwrap();
    office.desks.set_weight("a", u32::MAX).unwrap();
    assert_eq!(office.names(4), "abab");
    assert_eq!(office.desks.set_weight("x", 1).unwrap_err().name.as_deref(), Some("x"));
}

#[tokio::test]
async fn least_in_flight_avoids_the_busy_and_forgets_a_cancelled_call() {
    let office = office(Policy::LeastInFlight, &[("a", 1), ("b", 1), ("c", 1)]).await;
    let (first, second) = (hold(&office.desk).await, hold(&office.desk).await);
    assert_eq!((&*first.by, &*second.by, &*office.names(3)), ("a", "b", "ccc"));
    assert_eq!(Vec::from_iter(office.desks.backends().iter().map(|it| it.in_flight)), [1, 1, 0]);

    first.call.abort();
    assert!(first.call.await.unwrap_err().is_cancelled());
    let names = office.names(6);
    assert!(names.contains('a') && names.contains('c') && !names.contains('b'), "{names}");
}

#[tokio::test]
async fn a_named_target_is_set_by_the_policy_or_by_the_consumer() {
    let office = office(Policy::Named("b".into()), &[("a", 0), ("b", 1)]).await;
    assert_eq!(office.names(2), "bb");
    assert_eq!(names(&*office.desks.named("a"), 2), "aa");

    let later = office.desks.named("c");
    assert_eq!(
        later.name().unwrap_err().to_string(),
        "the broker of `dyn Desk` has no provider named `c`"
    );
    office.root.mount::<clerk>(("c", 1)).unwrap().settle().await.unwrap();
    assert_eq!(names(&*later, 1), "c");
}

#[tokio::test]
async fn providers_and_policies_change_without_restarting_a_consumer() {
    let office = office(Policy::RoundRobin, &[("a", 1)]).await;
    office.clerks[0].dispose().await.unwrap();
    assert_eq!(office.desk.name().unwrap_err().name, None);
    let ((began, _), (_, release)) = (oneshot::channel(), oneshot::channel());
    assert!(office.desk.hold(began, release).await.unwrap_err().is::<NoProvider>());

    office.root.mount::<clerk>(("b", 1)).unwrap();
    office.root.mount::<clerk>(("c", 1)).unwrap();
    office.fiber.update(Policy::Named("c".into()));
    office.root.settle().await;
    assert_eq!((&*office.names(2), office.consumer_loads()), ("cc", 1));
}

#[tokio::test]
async fn a_provider_sees_the_consumer_as_its_caller() {
    let office = office(Policy::RoundRobin, &[("a", 1)]).await;
    assert_eq!(office.desk.who_asks().unwrap(), "visitor");
}

#[tokio::test]
async fn a_provider_that_is_leaving_gets_no_new_call_and_finishes_those_it_has() {
    let office = office(Policy::RoundRobin, &[("a", 1), ("b", 1)]).await;
    let held = hold(&office.desk).await;
    let gone = office.clerks[0].dispose();
    assert_eq!((&*held.by, &*office.names(3)), ("a", "bbb"));
    tokio::task::yield_now().await;
    assert_eq!(office.clerks[0].state(), State::Unloading);
    held.finish().await;
    gone.await.unwrap();
}

#[tokio::test]
async fn a_registration_can_be_undone_early() {
    let office = office(Policy::RoundRobin, &[("a", 1)]).await;
    let extra = Arc::new(Clerk { name: "x".into(), is_open: <_>::default() });
    let effect = office.desks.register(Backend::new("x"), extra.clone());
    assert_eq!(office.names(2), "ax");
    effect.dispose().await.unwrap();
    assert_eq!((&*office.names(2), Arc::strong_count(&extra)), ("aa", 1));
}

#[tokio::test(start_paused = true)]
async fn a_rolling_update_moves_the_calls_step_by_step_under_every_policy() {
    for policy in [Policy::RoundRobin, Policy::Weighted, Policy::LeastInFlight] {
        let office = office(policy, &[("o", 1)]).await;
        let rolled =
            office.desks.roll::<clerk>(&office.clerks[0], ("n", 1), Duration::from_secs(20));
        let sample = async {
            let mut shares = Vec::new();
            for wait in [500, 5000, 5000, 5000] {
                tokio::time::sleep(Duration::from_millis(wait)).await;
                shares.push(office.names(100).matches('n').count());
            }
            shares
        };
        let (new, shares) = tokio::join!(rolled, sample);
        assert_eq!(shares, [0, 25, 50, 75]);
        assert_eq!(
            (new.unwrap().state(), office.clerks[0].state()),
            (State::Active, State::Disposed)
        );
        assert_eq!(office.names(2), "nn");
    }
}

#[tokio::test(start_paused = true)]
async fn a_rolling_update_that_fails_or_is_dropped_leaves_the_old_provider_as_it_was() {
    let office = office(Policy::RoundRobin, &[("o", 1)]).await;
    let (old, minute) = (&office.clerks[0], Duration::from_secs(60));
    let failed = office.desks.roll::<clerk>(old, ("broken", 1), minute).await.unwrap_err();
    assert_eq!(failed.to_string(), "the rolling update was given up: `clerk` failed: no stamp");
    let absent = office.desks.roll::<visitor>(old, (), minute).await;
    assert!(matches!(absent, Err(RollError::NotRegistered("visitor"))));
    let stranger = office.desks.roll::<clerk>(&office.fiber, ("n", 1), minute).await;
    assert!(matches!(stranger, Err(RollError::NotRegistered("broker"))));

    let dropped =
        tokio::time::timeout(minute / 2, office.desks.roll::<clerk>(old, ("n", 1), minute));
    let (dropped, second) =
        tokio::join!(biased; dropped, office.desks.roll::<clerk>(old, ("m", 1), minute));
    assert!(dropped.is_err() && matches!(second, Err(RollError::AlreadyRolling)));
    office.root.ready().await.unwrap();
    assert_eq!((&*office.names(3), office.desks.backends().len()), ("ooo", 1));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn a_hundred_rolling_updates_under_load_fail_no_call() {
    for policy in
        [Policy::RoundRobin, Policy::Weighted, Policy::LeastInFlight, Policy::Named("v".into())]
    {
        let office = office(policy, &[("v", 1)]).await;
        let (calls, is_over) =
            (Arc::new(tokio::sync::watch::Sender::new(0_u64)), Arc::<AtomicBool>::default());
        let load = Vec::from_iter((0..8).map(|_| {
            let (desk, calls, is_over) = (office.desk.clone(), calls.clone(), is_over.clone());
            tokio::spawn(async move {
                while !is_over.load(SeqCst) {
                    let (began, released) = (oneshot::channel().0, oneshot::channel().1);
                    desk.hold(began, released).await.unwrap();
                    calls.send_modify(|count| *count += 1);
                }
            })
        }));
        let mut current = office.clerks[0].clone();
        for round in 0..100 {
            let mut progress = calls.subscribe();
            let progress = tokio::time::timeout(Duration::from_secs(60), progress.changed());
            progress.await.expect("every caller has failed").unwrap();
            let duration = Duration::from_millis(if round % 10 == 0 { 20 } else { 0 });
            current = office.desks.roll(&current, ("v", 1), duration).await.unwrap();
        }
        is_over.store(true, SeqCst);
        for caller in load {
            caller.await.unwrap();
        }
        assert_eq!((office.consumer_loads(), office.desks.backends().len()), (1, 1));
    }
}

const FILE: &str = "
- { id: front, name: desk-broker, config: weighted }
- { name: visitor }
- id: blue
  name: cordis:group
  isolate: { desk: true }
  config:
    - { name: ordinary, config: b }
    - { name: desk-backend, config: { name: blue } }
- name: cordis:group
  isolate: { desk: true }
  config:
    - { name: ordinary, config: g }
    - { id: green, name: desk-backend, config: { name: green, weight: 0 } }
";

#[tokio::test]
async fn a_file_puts_ordinary_providers_behind_a_broker_and_moves_the_calls() {
    let (root, folder) = (Root::new(), tempfile::tempdir().unwrap());
    root.provide::<Visits>(Visits::default()).unwrap();
    let file = folder.path().join("cordis.yml");
    std::fs::write(&file, FILE).unwrap();
    let loader = Loader::start(&root, Options::default().file(&file).strict()).await.unwrap();
    let desk = root.get::<dyn Desk>().unwrap();
    assert_eq!(names(desk.as_ref(), 2), "bb");

    // A restart of either would wait for this call.
    let held = hold(&desk).await;
    loader.update("green", json!({ "config": { "name": "green", "weight": 3 } })).await.unwrap();
    assert_eq!(names(desk.as_ref(), 8).matches('g').count(), 6);
    loader.update("front", json!({ "config": { "named": "green" } })).await.unwrap();
    assert_eq!(names(desk.as_ref(), 2), "gg");

    let mut changes = root.changes();
    let finish = async {
        while changes.recv().await.unwrap().to != State::Unloading {}
        held.finish().await;
    };
    tokio::join!(loader.remove("blue"), finish).0.unwrap();
    assert_eq!(root.get::<Visits>().unwrap().loads.load(SeqCst), 1);
}

#[tokio::test]
async fn a_backend_that_is_not_isolated_is_told_so() {
    let office = office(Policy::RoundRobin, &[]).await;
    let error = office.root.mount::<backend<dyn Desk>>(Backend::new("x")).unwrap().settle().await;
    assert!(error.unwrap_err().to_string().contains("`isolate: { desk: true }`"));
}

#[tokio::test]
async fn a_generic_trait_with_an_associated_type_can_have_a_broker() {
    #[service(broker)]
    trait Convert<T>: std::fmt::Debug {
        type Output;
        async fn convert(&self, _: (T, T), radix: &u32) -> Result<Self::Output>;
    }

    #[derive(Debug)]
    struct Digit;

    #[service]
    impl Convert<u32> for Digit {
        type Output = char;

        async fn convert(&self, (low, _): (u32, u32), radix: &u32) -> Result<char> {
            Ok(char::from_digit(low, *radix).ok_or("too large")?)
        }
    }

    type Digits = dyn Convert<u32, Output = char>;
    let root = Root::new();
    root.mount::<broker<Digits>>(Policy::default()).unwrap().settle().await.unwrap();
    root.get::<Broker<Digits>>().unwrap().register(Backend::new("digit"), Arc::new(Digit));
    assert_eq!(root.get::<Digits>().unwrap().convert((11, 0), &16).await.unwrap(), 'b');
}

#[tokio::test]
async fn a_backend_that_waits_names_the_services_and_not_their_parameter() {
    let root = Root::new();
    let why = root.mount::<backend<dyn Desk>>(Backend::new("x")).unwrap().explain().to_string();
    assert!(
        why.contains("injects `dyn Desk`") && why.contains("injects `Broker<dyn Desk>`"),
        "{why}"
    );
}
