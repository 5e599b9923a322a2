use std::sync::Arc;

use cordis::{
    Panicked,
    events::{Bail, Serial, Waterfall},
    prelude::*,
};

use crate::support::*;

on_both_runtimes![
    a_listener_hears_until_it_or_its_owner_is_undone,
    a_once_listener_is_spent_before_it_runs,
    prepend_puts_a_listener_first,
    a_dispatch_skips_listeners_added_or_undone_meanwhile,
    emit_stops_at_the_first_failure,
    a_panicking_listener_is_an_error_for_the_dispatcher,
    emit_starts_async_listeners_without_waiting,
    parallel_waits_for_all_and_reports_every_failure,
    serial_awaits_each_until_one_answers,
    bail_asks_each_until_one_answers_or_fails,
    waterfall_nests_listeners_with_the_first_outermost,
    a_waterfall_listener_can_answer_in_place_of_the_rest,
    a_dispatch_with_no_listeners_does_nothing,
    every_mode_can_be_limited_to_a_realm,
    disposal_waits_for_a_listener_that_is_running,
];

struct Ask(u32);

impl Bail for Ask {
    type Answer = u32;
}

impl Serial for Ask {
    type Answer = u32;
}

impl Waterfall for Ask {
    type Output = u32;
}

fn logs(log: &Log, line: &'static str) -> impl Fn(&Ping) + use<> {
    let log = log.clone();
    move |_| log.push(line)
}

async fn a_listener_hears_until_it_or_its_owner_is_undone() -> Result<()> {
    let (root, log) = start();
    let (fiber, ctx) = plugin(&root).await?;
    let by_hand = ctx.on(logs(&log, "a"));
    ctx.on(logs(&log, "b"));
    root.emit(Ping)?;
    root.emit(Ask(0))?;
    by_hand.dispose();
    root.emit(Ping)?;
    fiber.dispose().await?;
    root.emit(Ping)?;
    assert_eq!(log.take(), "a, b, b");
    Ok(())
}

async fn a_once_listener_is_spent_before_it_runs() -> Result<()> {
    let (root, log) = start();
    let (scope, heard) = (Scope::clone(&root), log.clone());
    let once = root.listen().once().on(move |_: &Ping| {
        heard.push("heard");
        Ok(scope.emit(Ping)?)
    });
    root.emit(Ping)?;
    root.emit(Ping)?;
    assert!(!once.is_live());
    once.dispose().await?;
    assert_eq!(log.take(), "heard");
    Ok(())
}

async fn prepend_puts_a_listener_first() -> Result<()> {
    let (root, log) = start();
    root.on(logs(&log, "a"));
    root.listen().prepend().on(logs(&log, "c"));
    root.on(logs(&log, "b"));
    root.listen().prepend().on(logs(&log, "d"));
    root.emit(Ping)?;
    assert_eq!(log.take(), "d, c, a, b");
    Ok(())
}

async fn a_dispatch_skips_listeners_added_or_undone_meanwhile() -> Result<()> {
    let (root, log) = start();
    let undone = root.on(logs(&log, "undone"));
    root.on(logs(&log, "kept"));
    let (scope, later) = (Scope::clone(&root), log.clone());
    root.listen().prepend().once().on(move |_: &Ping| {
        undone.dispose();
        scope.on(logs(&later, "added"));
    });
    root.emit(Ping)?;
    assert_eq!(log.take(), "kept");
    root.emit(Ping)?;
    assert_eq!(log.take(), "kept, added");
    Ok(())
}

async fn emit_stops_at_the_first_failure() -> Result<()> {
    let (root, log) = start();
    root.on(logs(&log, "first"));
    plugin(&root).await?.1.on(|_: &Ping| Err("no".into()));
    root.on(logs(&log, "last"));
    assert_eq!(root.emit(Ping).unwrap_err().to_string(), "a listener of `scripted` failed: no");
    assert_eq!(log.take(), "first");
    Ok(())
}

async fn a_panicking_listener_is_an_error_for_the_dispatcher() -> Result<()> {
    let root = Root::new();
    root.on(|_: &Ping| panic!("boom"));
    root.on_async(async |_: Arc<Ping>| panic!("boom"));
    assert!(root.emit(Ping).unwrap_err().failures[0].error.is::<Panicked>());
    assert_eq!(root.parallel(Ping).await.unwrap_err().failures.len(), 2);
    Ok(root.shutdown().await?)
}

fn steps(log: &Log, line: &'static str, scope: &Scope) {
    let log = log.clone();
    scope.on_async(move |_: Arc<Ping>| {
        let log = log.clone();
        async move {
            log.step(line).await;
            log.push(format!("{line} ends"));
        }
    });
}

async fn emit_starts_async_listeners_without_waiting() -> Result<()> {
    let (root, log) = start();
    log.hold("async");
    steps(&log, "async", &root);
    root.on(logs(&log, "sync"));
    root.emit(Ping)?;
    log.until("sync").await;
    log.release("async");
    root.shutdown().await?;
    assert!(log.take().ends_with("async ends"));
    Ok(())
}

async fn parallel_waits_for_all_and_reports_every_failure() -> Result<()> {
    let (root, log) = start();
    log.hold("a");
    root.on(|_: &Ping| Err("first".into()));
    steps(&log, "a", &root);
    steps(&log, "b", &root);
    root.on_async(async |_: Arc<Ping>| Err("second".into()));

    let mut dispatch = Box::pin(root.parallel(Ping));
    assert!(is_waiting(&mut dispatch).await);
    log.release("a");
    let failures = dispatch.await.unwrap_err().failures;
    assert_eq!(Vec::from_iter(failures.iter().map(|it| it.error.to_string())), ["first", "second"]);
    assert_eq!(log.take(), "a, b, b ends, a ends");
    Ok(())
}

async fn serial_awaits_each_until_one_answers() -> Result<()> {
    let (root, log) = start();
    for number in 0..3 {
        let log = log.clone();
        root.on_serial(move |ask: Arc<Ask>| {
            let log = log.clone();
            async move {
                tokio::task::yield_now().await;
                log.push(number);
                if ask.0 == 9 { Err("no".into()) } else { Ok((ask.0 == number).then_some(0)) }
            }
        });
    }
    assert_eq!((root.serial(Ask(1)).await?, log.take().as_str()), (Some(0), "0, 1"));
    assert_eq!((root.serial(Ask(5)).await?, log.take().as_str()), (None, "0, 1, 2"));
    assert_eq!((root.serial(Ask(9)).await.is_err(), log.take().as_str()), (true, "0"));
    Ok(())
}

async fn bail_asks_each_until_one_answers_or_fails() -> Result<()> {
    let root = Root::new();
    root.on_bail(|ask: &Ask| (ask.0 == 0).then_some(0));
    root.on_bail(|ask: &Ask| if ask.0 == 1 { Err("no".into()) } else { Ok(None) });
    root.on_bail(|_: &Ask| Some(7));
    assert_eq!(root.bail(Ask(0))?, Some(0));
    assert!(root.bail(Ask(1)).is_err());
    assert_eq!(root.bail(Ask(2))?, Some(7));
    Ok(())
}

fn adds_the_argument(scope: &Scope) {
    scope.on_waterfall(async |ask: Ask, next| Ok(ask.0 + next.run(ask).await?));
}

async fn waterfall_nests_listeners_with_the_first_outermost() -> Result<()> {
    let root = Root::new();
    adds_the_argument(&root);
    adds_the_argument(&root);
    assert_eq!(root.waterfall(Ask(1), async |_| Ok(2)).await?, 4);
    root.listen().prepend().on_waterfall(async |ask: Ask, next| Ok(10 * next.run(ask).await?));
    assert_eq!(root.waterfall(Ask(1), async |_| Ok(2)).await?, 40);
    Ok(())
}

async fn a_waterfall_listener_can_answer_in_place_of_the_rest() -> Result<()> {
    let root = Root::new();
    adds_the_argument(&root);
    adds_the_argument(&root);
    root.on_waterfall(async |ask: Ask, _| Ok(ask.0));
    root.on_waterfall(async |_: Ask, _| Err("the fourth ran".into()));
    assert_eq!(root.waterfall(Ask(1), async |_| Err("the last step ran".into())).await?, 3);
    Ok(())
}

async fn a_dispatch_with_no_listeners_does_nothing() -> Result<()> {
    let root = Root::new();
    root.emit(Ping)?;
    root.parallel(Ping).await?;
    assert_eq!((root.bail(Ask(1))?, root.serial(Ask(1)).await?), (None, None));
    assert_eq!(root.waterfall(Ask(1), async |ask| Ok(ask.0)).await?, 1);
    Ok(())
}

async fn every_mode_can_be_limited_to_a_realm() -> Result<()> {
    let (root, log) = start();
    let inside = root.isolate::<X>();
    for (scope, name, answer) in [(&*root, "outside", 1), (&inside, "inside", 2)] {
        scope.on(logs(&log, name));
        scope.on_bail(move |_: &Ask| Some(answer));
        scope.on_serial(move |_: Arc<Ask>| async move { Some(answer) });
        scope.on_waterfall(move |_: Ask, _| async move { Ok(answer) });
    }
    inside.within::<X>().parallel(Ping).await?;
    assert_eq!(log.take(), "inside");
    assert_eq!(inside.within::<X>().bail(Ask(0))?, Some(2));
    assert_eq!(inside.within::<X>().serial(Ask(0)).await?, Some(2));
    assert_eq!(inside.within::<X>().waterfall(Ask(0), async |_| Ok(0)).await?, 2);
    Ok(())
}

async fn disposal_waits_for_a_listener_that_is_running() -> Result<()> {
    let (root, log) = start();
    let (fiber, ctx) = plugin(&root).await?;
    ctx.keep(log.guard("older effect"));
    let (resume, paused) = std::sync::mpsc::channel::<()>();
    let (paused, heard) = (std::sync::Mutex::new(paused), log.clone());
    ctx.on(move |_: &Ping| {
        heard.push("starts");
        paused.lock().unwrap().recv().unwrap();
        heard.push("ends");
    });

    let scope = Scope::clone(&root);
    let emitter = tokio::task::spawn_blocking(move || scope.emit(Ping));
    log.until("starts").await;
    let mut disposed = fiber.dispose();
    assert!(is_waiting(&mut disposed).await);
    resume.send(())?;
    disposed.await?;
    assert_eq!(log.take(), "starts, ends, older effect");
    Ok(emitter.await??)
}
