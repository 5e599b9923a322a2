//! Races of failures, retries and time limits.
//!
//! Under shuttle every timer is due at once, so the schedule alone decides when a pause or a limit ends.

extern crate cordis_interleavings as cordis;

mod support;

use std::{
    future::pending,
    sync::{Arc, Mutex},
    time::Duration,
};

use cordis::{
    Ctx, Fiber, Restart, Root, Scope, State, Supervision, UnloadError, Update,
    supervision::{ChildFailed, TimedOut},
};
use cordis_macros::{component, defer};
use shuttle::future::yield_now;

use crate::support::{Log, explore, race};

/// The config of `service`.
#[derive(Clone)]
struct Settings {
    name: &'static str,
    /// What its update hook answers, if it has one.
    hook: Option<Update>,
    /// Whether each activation fails by itself.
    is_broken: bool,
    log: Log,
    scope: Arc<Mutex<Option<Scope>>>,
}

impl Settings {
    fn new(log: &Log) -> Self {
        Self { name: "a", hook: None, is_broken: false, log: log.clone(), scope: Arc::default() }
    }

    fn broken(log: &Log) -> Self {
        Self { is_broken: true, ..Self::new(log) }
    }

    /// That of the latest activation.
    fn scope(&self) -> Scope {
        self.scope.lock().unwrap().take().unwrap()
    }
}

#[component]
async fn service(ctx: &Ctx<Self>, settings: Settings) {
    let Settings { name, hook, is_broken, log, scope } = settings;
    let own = Scope::clone(ctx);
    // An earlier one is dropped after the lock, which shuttle knows nothing of.
    let _earlier = scope.lock().unwrap().replace(own);
    if let Some(answer) = hook {
        ctx.on_update(move |_| answer);
    }
    if is_broken {
        ctx.spawn_critical(async { cordis::Result::<()>::Err("broken".into()) });
    }
    log.push(format!("+{name}"));
    defer!(log.push(format!("-{name}")));
}

fn retrying(attempts: u32) -> Supervision {
    Supervision::default().restart(Restart::on_failure().jitter(false).attempts(attempts))
}

async fn active(root: &Root, policy: Supervision, settings: &Settings) -> (Fiber<service>, Scope) {
    let fiber = root.supervise(policy).mount::<service>(settings.clone()).unwrap();
    fiber.settle().await.unwrap();
    (fiber, settings.scope())
}

/// `settle` does not wait for a retry, so this looks again after each change.
async fn until(root: &Root, is_done: impl Fn() -> bool) {
    let mut changes = root.changes();
    while !is_done() {
        changes.recv().await;
    }
}

#[test]
fn a_failure_against_an_update() {
    explore(async |root, _| {
        for hook in [None, Some(Update::Restart)] {
            let log = Log::default();
            let old = Settings { hook, ..Settings::new(&log) };
            let (fiber, scope) = active(&root, Supervision::default(), &old).await;
            let failer = race(async move { scope.fail("lost") });
            let updated = fiber.update(Settings { name: "b", ..old }).await;
            failer.join().unwrap();
            assert_eq!(updated.unwrap(), State::Active);
            log.is_one_of(&["+a -a +b"]);
        }
    });
}

#[test]
fn a_failure_against_a_dispose() {
    explore(async |root, log| {
        let (fiber, scope) = active(&root, retrying(1), &Settings::new(&log)).await;
        let failer = race(async move { scope.fail("lost") });
        fiber.dispose().await.unwrap();
        log.push("done");
        failer.join().unwrap();
        root.settle().await;
        assert_eq!(fiber.state(), State::Disposed);
        log.is_one_of(&["+a -a done", "+a -a +a -a done"]);
    });
}

#[test]
fn a_second_failure_against_the_retry_of_the_first() {
    explore(async |root, log| {
        let (fiber, scope) = active(&root, retrying(1), &Settings::new(&log)).await;
        let other = scope.clone();
        let failer = race(async move { other.fail("second") });
        scope.fail("first");
        failer.join().unwrap();
        until(&root, || fiber.state() == State::Active).await;
        log.is_one_of(&["+a -a +a"]);
    });
}

#[test]
fn a_critical_task_against_its_own_load_and_retries() {
    explore(async |root, log| {
        let fiber = root.supervise(retrying(2)).mount::<service>(Settings::broken(&log)).unwrap();
        until(&root, || has_given_up(&fiber)).await;
        log.is_one_of(&["+a -a +a -a +a -a"]);
    });
}

fn has_given_up(fiber: &Fiber<service>) -> bool {
    let is_giving_up = |reason: &_| matches!(reason, cordis::inspect::Reason::GaveUp { .. });
    fiber.explain().causes.iter().any(|cause| is_giving_up(&cause.reason))
}

/// Returns a fiber whose retry is due, or has begun.
async fn failed_once(root: &Root, log: &Log) -> Fiber<service> {
    let (fiber, scope) = active(root, retrying(1), &Settings::new(log)).await;
    scope.fail("lost");
    fiber.settle().await.ok();
    fiber
}

#[test]
fn a_retry_against_a_restart() {
    explore(async |root, log| {
        let fiber = failed_once(&root, &log).await;
        fiber.restart().await.unwrap();
        log.push("restarted");
        // A timer that outlived the restart would load it again, at the latest in here.
        for _ in 0..8 {
            yield_now().await;
        }
        root.settle().await;
        log.is_one_of(&["+a -a +a restarted", "+a -a +a -a +a restarted"]);
    });
}

#[test]
fn a_retry_against_a_dispose() {
    explore(async |root, log| {
        let fiber = failed_once(&root, &log).await;
        fiber.dispose().await.unwrap();
        log.push("done");
        root.settle().await;
        log.is_one_of(&["+a -a done", "+a -a +a -a done"]);
    });
}

#[component]
async fn parent(ctx: &Ctx<Self>, child: Settings) {
    let log = child.log.clone();
    ctx.supervise(Supervision::default().required(true)).mount::<service>(child).unwrap();
    log.push("+parent");
}

/// Returns the parent, and the scope of its required child.
async fn family(root: &Root, log: &Log) -> (Fiber<parent>, Scope) {
    let child = Settings::new(log);
    let fiber = root.mount::<parent>(child.clone()).unwrap();
    root.settle().await;
    (fiber, child.scope())
}

#[test]
fn an_escalation_against_the_parents_dispose() {
    explore(async |root, log| {
        let (fiber, child) = family(&root, &log).await;
        let failer = race(async move { child.fail("lost") });
        fiber.dispose().await.unwrap();
        log.push("done");
        failer.join().unwrap();
        log.is_one_of(&["+parent +a -a done", "+a +parent -a done"]);
    });
}

#[test]
fn an_escalation_against_the_parents_restart() {
    explore(async |root, log| {
        let (fiber, child) = family(&root, &log).await;
        let failer = race(async move { child.fail("lost") });
        fiber.restart().await.unwrap();
        failer.join().unwrap();
        root.settle().await;
        // The child that failed was the earlier activation's.
        assert_eq!(fiber.state(), State::Active);
        assert_eq!(log.text().matches("+a").count(), 2);
    });
}

#[test]
fn an_escalation_against_the_parents_load() {
    explore(async |root, log| {
        let fiber = root.mount::<parent>(Settings::broken(&log)).unwrap();
        until(&root, || fiber.state() == State::Failed).await;
        let Err(cordis::FiberError::Failed { error, .. }) = fiber.settle().await else {
            panic!("it has failed");
        };
        assert!(error.is::<ChildFailed>(), "{error}");
    });
}

/// Its newer inverse waits once, or with `hangs` for ever.
#[component]
async fn slow((hangs, log): (bool, Log)) {
    let older = log.clone();
    defer!(older.push("older"));
    defer! {
        if hangs { pending().await } else { yield_now().await }
        log.push("newer");
    }
}

/// Forces a shutdown that another thread has begun, and returns what either was told.
async fn force(root: &Arc<Root>) -> [Result<(), UnloadError>; 2] {
    root.settle().await;
    let shutdown = root.shutdown();
    let waiter = race(shutdown);
    let forced = root.force_shutdown(Duration::from_secs(1)).await;
    [waiter.join().unwrap(), forced]
}

fn timeouts(outcome: &Result<(), UnloadError>) -> usize {
    let failures = outcome.as_ref().err().map_or(&[][..], UnloadError::failures);
    assert!(failures.iter().all(|failure| failure.error.is::<TimedOut>()), "{outcome:?}");
    failures.len()
}

#[test]
fn a_forced_shutdown_against_a_step_that_ends() {
    explore(async |root, log| {
        root.mount::<slow>((false, log.clone())).unwrap();
        let [first, forced] = force(&root).await;
        // The step has either ended or been reported.
        assert_eq!(timeouts(&first), timeouts(&forced));
        log.is_one_of(&[["newer older", "older"][timeouts(&first)]]);

        // The limit ends with that shutdown.
        let log = Log::default();
        let fiber = root.mount::<slow>((false, log.clone())).unwrap();
        fiber.settle().await.unwrap();
        fiber.dispose().await.unwrap();
        log.is_one_of(&["newer older"]);
    });
}

#[test]
fn a_forced_shutdown_against_a_step_that_begins_to_hang() {
    explore(async |root, log| {
        root.mount::<slow>((true, log.clone())).unwrap();
        for outcome in force(&root).await {
            assert_eq!(timeouts(&outcome), 1);
        }
        log.is_one_of(&["older"]);
    });
}
