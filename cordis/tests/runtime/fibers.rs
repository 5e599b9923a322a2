use cordis::{FiberError, Panicked, inspect::Changes, prelude::*};

use crate::support::*;

on_both_runtimes![
    a_mounted_component_is_loading_at_once_and_then_active,
    one_component_mounted_twice_is_two_fibers,
    ids_rise_and_are_never_reused,
    waiting_for_a_fiber_ends_when_it_is_active_pending_or_failed,
    a_failed_body_is_undone_and_troubles_nobody_else,
    a_panicking_body_is_undone_and_fails,
    a_panic_outside_the_body_fails_the_fiber,
    a_failed_fiber_stays_failed_when_its_dependency_returns,
    a_restart_gives_a_failed_fiber_another_try,
    a_stale_body_finishes_its_step_and_skips_the_rest,
    a_provider_that_is_replaced_during_a_load_is_noticed,
    a_provider_that_restarts_during_a_load_is_noticed,
    a_body_that_gives_up_while_leaving_is_not_failed,
    a_disposed_pending_fiber_is_announced_once,
    disposing_before_the_body_starts_leaves_nothing_behind,
    dropping_a_handle_or_a_request_changes_nothing,
    a_waiting_fiber_holds_up_no_other,
    mounts_that_nobody_awaits_load_after_many_that_were,
];

fn states(changes: &mut Changes, of: &Fiber<impl Sized>) -> Vec<State> {
    let all = std::iter::from_fn(|| changes.try_recv());
    all.filter(|change| change.fiber.id == of.id()).map(|change| change.to).collect()
}

async fn a_mounted_component_is_loading_at_once_and_then_active() -> Result<()> {
    let (root, log) = start();
    log.hold("+a");
    let fiber = root.mount::<plain>(log.named("a"))?;
    assert_eq!(fiber.state(), State::Loading);
    log.release("+a");
    root.settle().await;
    assert_eq!((fiber.state(), log.take().as_str()), (State::Active, "+a"));
    Ok(())
}

#[tokio::test]
async fn a_body_never_runs_inside_the_call_that_mounts_it() -> Result<()> {
    let (root, log) = start();
    root.mount::<plain>(log.named("a"))?;
    assert_eq!(log.take(), "");
    Ok(())
}

async fn one_component_mounted_twice_is_two_fibers() -> Result<()> {
    let (root, log) = start();
    let (a, b) = (root.mount::<plain>(log.named("a"))?, root.mount::<plain>(log.named("b"))?);
    root.settle().await;
    a.dispose().await?;
    assert_eq!((a.state(), b.state()), (State::Disposed, State::Active));
    assert_eq!(log.take(), "+a, +b, -a");
    Ok(())
}

async fn ids_rise_and_are_never_reused() -> Result<()> {
    let (root, log) = start();
    let first = root.mount::<plain>(log.named("a"))?;
    first.dispose().await?;
    let second = root.mount::<plain>(log.named("b"))?;
    assert_eq!([first.id(), second.id()].map(u64::from), [1, 2]);
    assert_eq!(second.manifest().name(), "plain");
    // The new fiber has the old one's place in memory, which the old handle must not reach.
    first.dispose().await?;
    assert_eq!(second.settle().await?, State::Active);
    Ok(())
}

async fn waiting_for_a_fiber_ends_when_it_is_active_pending_or_failed() -> Result<()> {
    let (root, log) = start();
    assert_eq!(root.mount::<plain>(log.named("a"))?.settle().await?, State::Active);
    assert_eq!(root.mount::<needs_x>(log.named("b"))?.settle().await?, State::Pending);
    let failing = root.mount::<scripted>(script(|_| Err("no".into())))?;
    assert_eq!(failing.settle().await.unwrap_err().to_string(), "`scripted` failed: no");
    failing.dispose().await?;
    assert!(matches!(failing.restart().await, Err(FiberError::Disposed)));
    Ok(())
}

async fn a_failed_body_is_undone_and_troubles_nobody_else() -> Result<()> {
    let (root, log) = start();
    let (parent, ctx) = plugin(&root).await?;
    let (mut changes, heard) = (root.changes(), log.clone());
    let sibling = ctx.mount::<plain>(log.named("sibling"))?;
    let failing = ctx.mount::<scripted>(script(move |ctx| {
        let heard = heard.clone();
        ctx.on(move |_: &Ping| heard.push("heard"));
        Err("no".into())
    }))?;
    root.settle().await;
    root.emit(Ping)?;

    use State::*;
    assert_eq!(states(&mut changes, &failing), [Pending, Loading, Unloading, Failed]);
    assert_eq!((parent.state(), sibling.state()), (Active, Active));
    assert_eq!(log.take(), "+sibling");
    Ok(())
}

async fn a_panicking_body_is_undone_and_fails() -> Result<()> {
    #[component]
    async fn panics(log: Log) {
        let _local = log.guard("local dropped");
        defer!(log.push("undone"));
        tokio::task::yield_now().await;
        panic!("boom");
    }

    let (root, log) = start();
    let Err(FiberError::Failed { error, .. }) = root.mount::<panics>(log.clone())?.settle().await
    else {
        panic!("it did not fail")
    };
    assert!(error.is::<Panicked>());
    assert_eq!(log.take(), "local dropped, undone");
    Ok(())
}

async fn a_panic_outside_the_body_fails_the_fiber() -> Result<()> {
    struct Awkward;

    impl Default for Awkward {
        fn default() -> Self {
            panic!("no default")
        }
    }

    impl Clone for Awkward {
        fn clone(&self) -> Self {
            panic!("no clone")
        }
    }

    #[component]
    struct BadField(Awkward);

    #[component]
    async fn bad_config(_: Awkward) {}

    let root = Root::new();
    let error = root.mount::<BadField>(())?.settle().await.unwrap_err();
    assert_eq!(error.to_string(), "`BadField` failed: panicked: no default");
    let error = root.mount::<bad_config>(Awkward)?.settle().await.unwrap_err();
    assert_eq!(error.to_string(), "`bad_config` failed: panicked: no clone");
    Ok(root.shutdown().await?)
}

#[component]
#[inject(x: X)]
async fn picky(ctx: &Ctx<Self>, log: Log) -> Result<()> {
    log.push(ctx.x().0);
    if ctx.x().0 == "good" { Ok(()) } else { Err("bad".into()) }
}

async fn a_failed_fiber_stays_failed_when_its_dependency_returns() -> Result<()> {
    let (root, log) = start();
    let bad = root.provide::<X>(X("bad"))?;
    let fiber = root.mount::<picky>(log.clone())?;
    root.settle().await;
    bad.dispose().await?;
    root.provide::<X>(X("good"))?;
    root.settle().await;
    assert_eq!((fiber.state(), log.take().as_str()), (State::Failed, "bad"));
    Ok(())
}

async fn a_restart_gives_a_failed_fiber_another_try() -> Result<()> {
    let (root, log) = start();
    let bad = root.provide::<X>(X("bad"))?;
    let fiber = root.mount::<picky>(log.clone())?;
    root.settle().await;
    bad.dispose().await?;
    assert_eq!(fiber.restart().await?, State::Pending);
    root.provide::<X>(X("good"))?;
    assert_eq!(fiber.settle().await?, State::Active);
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_transition_runs_to_its_end_before_the_next_begins() -> Result<()> {
    #[component]
    #[inject(x: X)]
    async fn slow(log: Log) {
        log.push("load");
        pass(1000).await;
        defer! {
            log.push("unload");
            pass(1000).await;
        }
    }

    let (root, log) = start();
    let x = root.provide::<X>(X("old"))?;
    let fiber = root.mount::<slow>(log.clone())?;
    pass(400).await;
    x.dispose();
    pass(400).await;
    assert_eq!(fiber.state(), State::Loading);
    pass(400).await;
    root.provide::<X>(X("new"))?;
    assert_eq!(fiber.state(), State::Unloading);
    pass(1000).await;
    assert_eq!(fiber.state(), State::Loading);
    pass(1000).await;
    assert_eq!((fiber.state(), log.take().as_str()), (State::Active, "load, unload, load"));
    Ok(())
}

async fn a_stale_body_finishes_its_step_and_skips_the_rest() -> Result<()> {
    #[component]
    #[inject(x: X)]
    async fn stepwise(log: Log) {
        for step in 1..=3 {
            log.step(step).await;
            tokio::task::yield_now().await;
            log.push("done");
            let log = log.clone();
            defer!(log.push(-step));
        }
    }

    let (root, log) = start();
    log.hold("2");
    let x = root.provide::<X>(X("x"))?;
    let fiber = root.mount::<stepwise>(log.clone())?;
    log.until("2").await;
    let withdrawn = x.dispose();
    log.release("2");
    withdrawn.await?;
    assert_eq!(log.take(), "1, done, 2, done, -2, -1");
    assert_eq!(fiber.state(), State::Pending);
    Ok(())
}

async fn a_provider_that_is_replaced_during_a_load_is_noticed() -> Result<()> {
    let (root, log) = start();
    log.hold("+user(old)");
    let old = root.provide::<X>(X("old"))?;
    root.mount::<needs_x>(log.named("user"))?;
    log.until("+user(old)").await;
    old.dispose();
    root.provide::<X>(X("new"))?;
    log.release("+user(old)");
    root.settle().await;
    assert_eq!(log.take(), "+user(old), -user(old), +user(new)");
    Ok(())
}

async fn a_provider_that_restarts_during_a_load_is_noticed() -> Result<()> {
    let (root, log) = start();
    log.hold("+user(x)");
    let provider = root.mount::<gives_x>(log.named("x"))?;
    root.mount::<needs_x>(log.named("user"))?;
    log.until("+user(x)").await;
    provider.restart();
    log.release("+user(x)");
    root.settle().await;
    assert_eq!(log.take(), "+x, +user(x), -user(x), -x, +x, +user(x)");
    Ok(())
}

async fn a_body_that_gives_up_while_leaving_is_not_failed() -> Result<()> {
    #[component]
    #[inject(x: X)]
    async fn connects(ctx: &Ctx<Self>, log: Log) -> Result<()> {
        if ctx.x().0 == "down" {
            log.push("connecting");
            ctx.leaving().await;
            return Err("gave up".into());
        }
        Ok(())
    }

    let (root, log) = start();
    let down = root.provide::<X>(X("down"))?;
    let fiber = root.mount::<connects>(log.clone())?;
    log.until("connecting").await;
    down.dispose().await?;
    assert_eq!(fiber.state(), State::Pending);
    root.provide::<X>(X("up"))?;
    assert_eq!(fiber.settle().await?, State::Active);
    Ok(())
}

async fn a_disposed_pending_fiber_is_announced_once() -> Result<()> {
    let (root, log) = start();
    let mut changes = root.changes();
    let fiber = root.mount::<needs_x>(log.named("a"))?;
    fiber.dispose();
    fiber.dispose();
    assert_eq!(fiber.state(), State::Disposed);
    assert_eq!(states(&mut changes, &fiber), [State::Pending, State::Disposed]);
    Ok(())
}

async fn disposing_before_the_body_starts_leaves_nothing_behind() -> Result<()> {
    let (root, log) = start();
    root.mount::<plain>(log.named("a"))?.dispose().await?;
    assert!(["", "+a, -a"].contains(&log.take().as_str()));
    Ok(())
}

async fn dropping_a_handle_or_a_request_changes_nothing() -> Result<()> {
    let (root, log) = start();
    drop(root.mount::<plain>(log.named("kept"))?);
    let gone = root.mount::<plain>(log.named("gone"))?;
    root.settle().await;
    drop(gone.dispose());
    root.settle().await;
    assert_eq!(log.take(), "+kept, +gone, -gone");
    Ok(())
}

async fn a_waiting_fiber_holds_up_no_other() -> Result<()> {
    let (root, log) = start();
    log.hold("+loading");
    log.hold("-unloading");
    let unloading = root.mount::<plain>(log.named("unloading"))?;
    unloading.settle().await?;
    unloading.dispose();
    let loading = root.mount::<plain>(log.named("loading"))?;

    let other = root.mount::<plain>(log.named("other"))?;
    other.settle().await?;
    other.dispose().await?;
    assert_eq!((loading.state(), unloading.state()), (State::Loading, State::Unloading));
    Ok(())
}

#[tokio::test]
async fn a_body_that_is_not_ready_is_undone_and_stays_pending_until_it_is_updated() {
    use std::sync::{
        Arc,
        atomic::{AtomicU32, Ordering::SeqCst},
    };

    #[service]
    struct Paper;

    #[component]
    #[provide(Paper)]
    async fn printer((plugged_in, undone): (bool, Arc<AtomicU32>)) -> Result<Paper> {
        defer!(_ = undone.fetch_add(1, SeqCst));
        if plugged_in { Ok(Paper) } else { Err(cordis::NotReady::new("no cable").into()) }
    }

    #[component]
    #[inject(paper: Paper)]
    async fn author() {}

    let (root, undone) = (Root::new(), Arc::<AtomicU32>::default());
    let writing = root.mount::<author>(()).unwrap();
    let printing = root.mount::<printer>((false, undone.clone())).unwrap();
    root.settle().await;
    assert_eq!((printing.state(), undone.load(SeqCst)), (State::Pending, 1));
    assert!(writing.explain().to_string().ends_with("\n`printer` is not ready: no cable"));

    assert_eq!(printing.restart().await.unwrap(), State::Pending);
    assert_eq!(undone.load(SeqCst), 2);
    printing.update((true, undone));
    root.ready().await.unwrap();
}

async fn mounts_that_nobody_awaits_load_after_many_that_were() -> Result<()> {
    let (root, log) = start();
    for unawaited in [0, 1_000] {
        for _ in 0..50 {
            let fiber = root.mount::<plain>(log.named("awaited"))?;
            fiber.settle().await?;
            fiber.dispose().await?;
        }
        log.take();
        for _ in 0..unawaited {
            root.mount::<plain>(log.named("in a burst"))?;
        }
        root.mount::<plain>(log.named("last"))?;
        log.until("+last").await;
        assert_eq!(log.take().matches('+').count(), unawaited + 1);
    }
    Ok(())
}
