//! Races between threads. Shuttle picks who runs at each lock and atomic operation of the runtime.
//!
//! A test passes only if every thread ends, so a lost wake-up shows as a deadlock.

extern crate cordis_interleavings as cordis;

mod support;

use std::sync::{Arc, Mutex};

use cordis::{Ctx, Fiber, Registry, Root, Scope, State, Update};
use cordis_macros::{component, defer, effect, inject, provide, service};
use shuttle::future::yield_now;

use crate::support::{Log, explore, race};

struct Guard(Log, &'static str);

impl Drop for Guard {
    fn drop(&mut self) {
        self.0.push(self.1);
    }
}

struct Ping;

#[service]
struct Store(&'static str);

#[component]
async fn two_steps(log: Log) {
    for step in [1, 2] {
        log.push(format!("+{step}"));
        let log = log.clone();
        defer! {
            yield_now().await;
            log.push(format!("-{step}"));
        }
        yield_now().await;
    }
}

#[component]
async fn idle(ctx: &Ctx<Self>, out: Arc<Mutex<Option<Scope>>>) {
    let scope = Scope::clone(ctx);
    *out.lock().unwrap() = Some(scope);
}

async fn plugin(scope: &Scope) -> (Fiber<idle>, Scope) {
    let out = Arc::default();
    let fiber = scope.mount::<idle>(Arc::clone(&out)).unwrap();
    fiber.settle().await.unwrap();
    let scope = out.lock().unwrap().take().unwrap();
    (fiber, scope)
}

#[test]
fn dispose_against_activate() {
    explore(async |root, log| {
        let fiber = root.mount::<two_steps>(log.clone()).unwrap();
        fiber.dispose().await.unwrap();
        assert_eq!(fiber.state(), State::Disposed);
        log.is_one_of(&["", "+1 -1", "+1 +2 -2 -1"]);
    });
}

#[test]
fn two_disposers() {
    explore(async |root, log| {
        let fiber = root.mount::<two_steps>(log.clone()).unwrap();
        fiber.settle().await.unwrap();
        let disposers = [(), ()].map(|()| {
            let (fiber, log) = (fiber.clone(), log.clone());
            race(async move {
                fiber.dispose().await.unwrap();
                log.push("done");
            })
        });
        disposers.into_iter().for_each(|disposer| disposer.join().unwrap());
        log.is_one_of(&["+1 +2 -2 -1 done done"]);
    });
}

#[test]
fn emit_against_unload() {
    explore(async |root, log| {
        let (fiber, scope) = plugin(&root).await;
        scope.keep(Guard(log.clone(), "older"));
        let heard = log.clone();
        scope.on(move |_: &Ping| ["in", "out"].iter().for_each(|line| heard.push(line)));
        let emitter = race(async move { root.emit(Ping).and(root.emit(Ping)).unwrap() });
        fiber.dispose().await.unwrap();
        log.push("done");
        emitter.join().unwrap();
        log.is_one_of(&["older done", "in out older done", "in out in out older done"]);
    });
}

#[test]
fn an_async_listener_against_unload() {
    explore(async |root, log| {
        let (fiber, scope) = plugin(&root).await;
        let heard = log.clone();
        scope.on_async(move |_: Arc<Ping>| {
            let heard = heard.clone();
            async move {
                heard.push("in");
                yield_now().await;
                heard.push("out");
            }
        });
        let emitter = race(async move { root.emit(Ping).unwrap() });
        fiber.dispose().await.unwrap();
        log.push("done");
        emitter.join().unwrap();
        log.is_one_of(&["done", "in out done"]);
    });
}

#[test]
fn two_emitters_against_a_once_listener() {
    explore(async |root, log| {
        let heard = log.clone();
        root.listen().once().on(move |_: &Ping| heard.push("heard"));
        let other = Arc::clone(&root);
        let emitter = race(async move { other.emit(Ping).unwrap() });
        root.emit(Ping).unwrap();
        emitter.join().unwrap();
        log.is_one_of(&["heard"]);
    });
}

#[component]
#[provide(Store)]
async fn store((name, log): (&'static str, Log)) -> Store {
    log.push(format!("+{name}"));
    defer!(log.push(format!("-{name}")));
    Store(name)
}

#[component]
#[inject(store: Store)]
async fn user(ctx: &Ctx<Self>, (version, in_place, log): (u8, bool, Log)) {
    let name = ctx.store().0;
    log.push(format!("[{name}{version}"));
    if in_place {
        let log = log.clone();
        ctx.on_update(move |new| {
            log.push(format!("{name}{}", new.0));
            Update::Applied
        });
    }
    defer!(log.push("]"));
}

#[test]
fn update_against_a_swap() {
    explore(async |root, _| {
        for in_place in [false, true] {
            let log = Log::default();
            let old = root.mount::<store>(("old", log.clone())).unwrap();
            let fiber = root.mount::<user>((1, in_place, log.clone())).unwrap();
            root.settle().await;
            let config = (2, in_place, log.clone());
            let updater = race(async move { fiber.update(config).await.unwrap() });
            old.dispose();
            root.mount::<store>(("new", log.clone())).unwrap();
            updater.join().unwrap();
            root.settle().await;

            let text = log.text();
            let (before, after) = text.split_once(" -old +new ").unwrap();
            assert!(before.ends_with(']') && !after.contains("old"), "{text}");
            assert!(after.ends_with("new2"), "{text}");
            assert_eq!(text.matches('[').count(), text.matches(']').count() + 1, "{text}");
            root.shutdown().await.unwrap();
        }
    });
}

#[test]
fn two_providers_against_each_other() {
    explore(async |root, log| {
        let (other, theirs) = (Arc::clone(&root), log.clone());
        let rival = race(async move { other.mount::<store>(("a", theirs)).is_ok() });
        let won = root.mount::<store>(("b", log.clone())).is_ok();
        assert_ne!(won, rival.join().unwrap());
        root.settle().await;
        log.is_one_of(&[if won { "+b" } else { "+a" }]);
    });
}

#[effect]
async fn nested(ctx: &Scope, log: Log) {
    ctx.keep(Guard(log.clone(), "guard"));
    yield_now().await;
    log.push("+effect");
    defer!(log.push("-effect"));
}

/// Registers an effect on one thread while its owner unloads on another.
async fn during_unload(
    root: &Root,
    log: &Log,
    register: impl FnOnce(&Scope, Log) + Send + 'static,
) {
    let ((fiber, scope), theirs) = (plugin(root).await, log.clone());
    let registrar = race(async move { register(&scope, theirs) });
    fiber.dispose().await.unwrap();
    log.push("done");
    registrar.join().unwrap();
}

#[test]
fn a_listener_and_an_entry_registered_during_unload() {
    explore(async |root, log| {
        let registry = Registry::new();
        let shared = registry.clone();
        during_unload(&root, &log, move |scope, log| {
            scope.on(move |_: &Ping| log.push("heard"));
            shared.insert(scope, "key", ());
        })
        .await;
        root.emit(Ping).unwrap();
        assert!(registry.entries().is_empty());
        log.is_one_of(&["done"]);
    });
}

#[test]
fn a_task_spawned_during_unload() {
    explore(async |root, log| {
        during_unload(&root, &log, |scope, log| {
            scope.spawn(async move {
                let _guard = Guard(log.clone(), "dropped");
                log.push("runs");
                std::future::pending::<()>().await;
            });
        })
        .await;
        log.is_one_of(&["done", "runs dropped done"]);
    });
}

#[test]
fn a_child_mounted_during_unload() {
    explore(async |root, log| {
        during_unload(&root, &log, |scope, log| drop(scope.mount::<two_steps>(log))).await;
        log.is_one_of(&["done", "+1 -1 done", "+1 +2 -2 -1 done"]);
    });
}

#[test]
fn an_effect_started_during_unload() {
    explore(async |root, log| {
        during_unload(&root, &log, |scope, log| drop(nested(scope, log))).await;
        log.is_one_of(&["done", "+effect -effect guard done", "guard +effect -effect done"]);
    });
}

#[test]
fn an_effect_disposed_by_hand_against_its_owner() {
    explore(async |root, log| {
        let (fiber, scope) = plugin(&root).await;
        scope.keep(Guard(log.clone(), "older"));
        let setup = nested(&scope, log.clone());
        let handle = setup.handle();
        setup.await.unwrap();
        let by_hand = race(async move { handle.dispose().await.unwrap() });
        fiber.dispose().await.unwrap();
        log.is_one_of(&["+effect -effect guard older"]);
        by_hand.join().unwrap();
    });
}

#[test]
fn waiting_for_leaving_against_dispose() {
    explore(async |root, _| {
        #[effect]
        async fn patient(ctx: &Scope) {
            ctx.leaving().await;
        }

        let (fiber, scope) = plugin(&root).await;
        let waiter = race(async move {
            patient(&scope);
            scope.leaving().await;
            scope.is_leaving()
        });
        fiber.dispose().await.unwrap();
        assert!(waiter.join().unwrap());
    });
}

#[test]
fn a_snapshot_against_unload() {
    explore(async |root, log| {
        let fiber = root.mount::<two_steps>(log.clone()).unwrap();
        fiber.settle().await.unwrap();
        let watched = fiber.clone();
        let observer = race(async move { (root.snapshot(), watched.explain()) });
        fiber.dispose().await.unwrap();
        log.is_one_of(&["+1 +2 -2 -1"]);
        assert!(!observer.join().unwrap().1.causes.is_empty());
    });
}

#[test]
fn two_shutdowns_against_a_mount() {
    explore(async |root, log| {
        root.keep(Guard(log.clone(), "guard"));
        let (other, theirs) = (Arc::clone(&root), log.clone());
        let second = race(async move {
            other.shutdown().await.unwrap();
            assert!(theirs.text().contains("guard"));
        });
        root.mount::<store>(("late", log.clone())).ok();
        root.shutdown().await.unwrap();
        second.join().unwrap();
        log.is_one_of(&["guard", "+late -late guard", "guard +late -late"]);
    });
}

#[test]
fn two_snapshots_are_both_whole() {
    explore(async |root, log| {
        root.mount::<two_steps>(log).unwrap().settle().await.unwrap();
        let other = Arc::clone(&root);
        let second = race(async move { other.snapshot() });
        for snapshot in [root.snapshot(), second.join().unwrap()] {
            assert_eq!(snapshot.fibers[0].effects.len(), 2);
        }
    });
}

#[test]
fn two_bodies_that_await_each_other_both_end() {
    type Fibers = Arc<Mutex<Vec<Fiber>>>;

    #[component]
    async fn parent(ctx: &Ctx<Self>, fibers: Fibers) {
        let own = ctx.fiber().erase();
        fibers.lock().unwrap().push(own);
        ctx.mount::<child>(fibers).unwrap().settle().await.ok();
    }

    #[component]
    async fn child(fibers: Fibers) {
        let above = fibers.lock().unwrap().remove(0);
        yield_now().await;
        above.settle().await.ok();
    }

    explore(async |root, _| {
        root.mount::<parent>(Fibers::default()).unwrap();
        root.ready().await.unwrap();
    });
}
