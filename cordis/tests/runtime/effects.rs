use cordis::{
    Inactive, MountError, Panicked, UnloadError,
    effects::{Effect, Frame, Inverse, Unloaded},
    prelude::*,
};

use crate::support::*;

on_both_runtimes![
    an_effect_starts_at_once_and_is_not_undone_yet,
    an_effect_disposed_twice_is_undone_once,
    a_fiber_disposed_twice_is_undone_once,
    inverses_run_newest_first_and_one_at_a_time,
    inverses_and_context_effects_share_one_order,
    defer_works_in_loops_and_branches,
    an_inner_effect_is_undone_at_its_place_in_the_outer,
    a_step_in_flight_finishes_and_is_then_undone,
    awaiting_an_effect_gives_its_value,
    an_effect_that_fails_before_any_defer_undoes_nothing,
    a_failed_effect_is_undone_before_its_error_arrives,
    a_failed_effect_that_nobody_awaits_leaves_its_fiber_active,
    a_context_that_has_left_refuses_every_effect,
    a_context_refuses_effects_from_its_own_inverses,
    failing_and_panicking_inverses_are_reported_and_the_rest_run,
    a_second_disposer_waits_for_the_slow_inverse,
    an_owner_waits_for_an_effect_that_was_disposed_by_hand,
    an_effect_stops_at_its_next_boundary_when_its_owner_leaves,
    an_effect_started_from_a_task_goes_with_its_owner,
    an_effect_can_use_its_owners_services,
    a_guard_whose_drop_panics_is_reported,
    an_iterator_can_be_written_by_hand,
    an_effect_leaves_with_its_fiber_while_a_dependent_holds_that_up,
];

/// Logs 1, 3, 5 as it goes, and 2, 4, 6 as each is undone.
#[effect]
async fn three_steps(_: &Scope, log: Log) {
    for step in [1, 3, 5] {
        log.step(step).await;
        let log = log.clone();
        defer!(log.step(step + 1).await);
    }
}

async fn an_effect_starts_at_once_and_is_not_undone_yet() -> Result<()> {
    let (root, log) = start();
    let setup = three_steps(&root, log.clone());
    assert_eq!(log.take(), "1, 3, 5");
    assert!(setup.handle().is_live());
    Ok(())
}

async fn an_effect_disposed_twice_is_undone_once() -> Result<()> {
    let (root, log) = start();
    let effect = three_steps(&root, log.clone()).handle();
    effect.dispose().await?;
    effect.dispose().await?;
    root.shutdown().await?;
    assert_eq!(log.take(), "1, 3, 5, 6, 4, 2");
    Ok(())
}

async fn a_fiber_disposed_twice_is_undone_once() -> Result<()> {
    let (root, log) = start();
    let fiber = root.mount::<plain>(log.named("a"))?;
    root.settle().await;
    fiber.dispose().await?;
    fiber.dispose().await?;
    assert_eq!(log.take(), "+a, -a");
    Ok(())
}

async fn inverses_run_newest_first_and_one_at_a_time() -> Result<()> {
    #[component]
    async fn two_slow(log: Log) {
        for name in ["a", "b"] {
            let log = log.clone();
            defer! {
                log.push(format!("{name} starts"));
                tokio::task::yield_now().await;
                log.push(format!("{name} ends"));
            }
        }
    }

    let (root, log) = start();
    root.mount::<two_slow>(log.clone())?.settle().await?;
    root.shutdown().await?;
    assert_eq!(log.take(), "b starts, b ends, a starts, a ends");
    Ok(())
}

async fn inverses_and_context_effects_share_one_order() -> Result<()> {
    #[component]
    async fn mixed(ctx: &Ctx<Self>, log: Log) -> Result<()> {
        let (first, second, in_task) = (log.clone(), log.clone(), log.guard("task"));
        ctx.keep(log.guard("guard"));
        defer!(first.push("first defer"));
        ctx.mount::<plain>(log.named("child"))?;
        ctx.spawn(async move {
            let _dropped_with_the_task = in_task;
            std::future::pending::<()>().await;
        });
        defer!(second.push("second defer"));
        let in_listener = log.guard("listener");
        ctx.on(move |_: &Ping| _ = &in_listener);
        Ok(())
    }

    let (root, log) = start();
    let fiber = root.mount::<mixed>(log.clone())?;
    root.settle().await;
    fiber.dispose().await?;
    assert_eq!(log.take(), "+child, listener, second defer, task, -child, first defer, guard");
    Ok(())
}

async fn defer_works_in_loops_and_branches() -> Result<()> {
    #[component]
    async fn branching(log: Log) {
        for number in 0..5 {
            let log = log.clone();
            match number {
                0 => defer!(log.push("zero")),
                3 => continue,
                _ if number % 2 == 0 => defer!(log.push(format!("even {number}"))),
                _ => tokio::select! {
                    () = std::future::ready(()) => defer!(log.push(format!("odd {number}"))),
                },
            }
        }
    }

    let (root, log) = start();
    root.mount::<branching>(log.clone())?.settle().await?;
    root.shutdown().await?;
    assert_eq!(log.take(), "even 4, even 2, odd 1, zero");
    Ok(())
}

async fn an_inner_effect_is_undone_at_its_place_in_the_outer() -> Result<()> {
    #[effect]
    async fn outer(ctx: &Scope, log: Log) -> Result<()> {
        let (before, after, heard) = (log.clone(), log.clone(), log.clone());
        defer!(before.push("before"));
        three_steps(ctx, log).await?;
        ctx.on(move |_: &Ping| heard.push("heard"));
        defer!(after.push("after"));
        Ok(())
    }

    let (root, log) = start();
    let setup = outer(&root, log.clone());
    let effect = setup.handle();
    setup.await?;
    effect.dispose().await?;
    root.emit(Ping)?;
    assert_eq!(log.take(), "1, 3, 5, after, 6, 4, 2, before");
    Ok(())
}

async fn a_step_in_flight_finishes_and_is_then_undone() -> Result<()> {
    for (held, expected) in [("1", "1, 2"), ("3", "1, 3, 4, 2")] {
        let (root, log) = start();
        log.hold(held);
        let setup = three_steps(&root, log.clone());
        let mut disposed = setup.handle().dispose();
        assert!(is_waiting(&mut disposed).await);
        log.release(held);
        disposed.await?;
        assert_eq!(log.take(), expected);
        assert!(setup.await.unwrap_err().is::<Inactive>());
    }
    Ok(())
}

async fn awaiting_an_effect_gives_its_value() -> Result<()> {
    #[effect]
    async fn double<T: std::ops::Add<Output = T> + Copy + Send + Sync + 'static>(
        _: &Scope,
        n: T,
    ) -> T {
        tokio::task::yield_now().await;
        n + n
    }

    assert_eq!(double(&Root::new(), 21).await?, 42);
    Ok(())
}

#[effect]
async fn fails(_: &Scope, log: Option<Log>) -> std::io::Result<()> {
    if let Some(log) = log {
        defer!(log.step("undone").await);
    }
    Err(std::io::Error::other("refused"))
}

async fn an_effect_that_fails_before_any_defer_undoes_nothing() -> Result<()> {
    let root = Root::new();
    assert!(fails(&root, None).await.unwrap_err().is::<std::io::Error>());
    assert!(root.snapshot().effects.is_empty());
    Ok(())
}

async fn a_failed_effect_is_undone_before_its_error_arrives() -> Result<()> {
    let (root, log) = start();
    log.hold("undone");
    let mut setup = fails(&root, Some(log.clone()));
    assert!(is_waiting(&mut setup).await);
    log.release("undone");
    assert_eq!(setup.await.unwrap_err().to_string(), "refused");
    root.shutdown().await?;
    assert_eq!(log.take(), "undone");
    Ok(())
}

async fn a_failed_effect_that_nobody_awaits_leaves_its_fiber_active() -> Result<()> {
    let root = Root::new();
    let fiber = root.mount::<scripted>(script(|ctx| {
        fails(ctx, None);
        Ok(())
    }))?;
    assert_eq!(fiber.settle().await?, State::Active);
    Ok(())
}

async fn a_context_that_has_left_refuses_every_effect() -> Result<()> {
    let (root, log) = start();
    let (fiber, ctx) = plugin(&root).await?;
    fiber.dispose().await?;

    let (heard, ran) = (log.clone(), log.clone());
    assert!(!ctx.on(move |_: &Ping| heard.push("heard")).is_live());
    assert!(!ctx.spawn(async move { ran.push("ran") }).is_live());
    assert!(!ctx.keep(log.guard("guard dropped")).is_live());
    assert!(three_steps(&ctx, log.clone()).await.unwrap_err().is::<Inactive>());
    assert!(matches!(ctx.mount::<plain>(log.named("child")), Err(MountError::Inactive)));
    root.emit(Ping)?;
    root.shutdown().await?;
    assert_eq!(log.take(), "guard dropped");
    Ok(())
}

async fn a_context_refuses_effects_from_its_own_inverses() -> Result<()> {
    #[component]
    #[inject(x: X)]
    async fn late_listener(ctx: &Ctx<Self>, log: Log) {
        defer! {
            let heard = log.clone();
            log.push(ctx.on(move |_: &Ping| heard.push("heard")).is_live());
        }
    }

    let (root, log) = start();
    let x = root.provide::<X>(X("x"))?;
    root.mount::<late_listener>(log.clone())?.settle().await?;
    x.dispose().await?;
    root.emit(Ping)?;
    assert_eq!(log.take(), "false");
    Ok(())
}

async fn failing_and_panicking_inverses_are_reported_and_the_rest_run() -> Result<()> {
    #[effect]
    async fn fragile(_: &Scope, log: Log) {
        let last = log.clone();
        defer!(log.push("oldest"));
        defer!("x".parse::<u8>());
        defer!(panic!("boom"));
        defer!({
            last.push("newest");
            "1".parse::<u8>()?;
            Ok(())
        });
    }

    let (root, log) = start();
    let (fiber, ctx) = plugin(&root).await?;
    let by_hand = fragile(&ctx, log.clone()).handle();
    assert_eq!(by_hand.dispose().await.unwrap_err().failures().len(), 2);
    fragile(&ctx, log.clone());

    let Err(UnloadError::Failed(failures)) = fiber.dispose().await else { panic!("no failures") };
    assert_eq!(log.take(), "newest, oldest, newest, oldest");
    assert_eq!(fiber.state(), State::Disposed);
    let [panicked, failed] = &failures[..] else { panic!("{failures:?}") };
    assert_eq!(panicked.error.downcast_ref::<Panicked>().unwrap().message, "boom");
    assert!(failed.error.is::<std::num::ParseIntError>());
    assert_eq!(failed.location.line() + 1, panicked.location.line());
    Ok(())
}

async fn a_second_disposer_waits_for_the_slow_inverse() -> Result<()> {
    let (root, log) = start();
    log.hold("-a");
    let fiber = root.mount::<plain>(log.named("a"))?;
    root.settle().await;
    drop(fiber.dispose());
    log.until("-a").await;
    let mut second = fiber.dispose();
    assert!(is_waiting(&mut second).await);
    log.release("-a");
    second.await?;
    assert_eq!(fiber.state(), State::Disposed);
    Ok(())
}

async fn an_owner_waits_for_an_effect_that_was_disposed_by_hand() -> Result<()> {
    let (root, log) = start();
    let (fiber, ctx) = plugin(&root).await?;
    ctx.keep(log.guard("older"));
    log.hold("6");
    three_steps(&ctx, log.clone()).handle().dispose();
    log.until("6").await;
    let mut disposed = fiber.dispose();
    assert!(is_waiting(&mut disposed).await);
    log.release("6");
    disposed.await?;
    assert_eq!(log.take(), "1, 3, 5, 6, 4, 2, older");
    Ok(())
}

async fn an_effect_stops_at_its_next_boundary_when_its_owner_leaves() -> Result<()> {
    #[effect]
    async fn patient(ctx: &Scope, log: Log) {
        log.push("waiting");
        ctx.leaving().await;
        let after = log.clone();
        defer!(log.push("undone"));
        after.push("went on");
    }

    #[component]
    async fn awaits_it(ctx: &Ctx<Self>, log: Log) -> Result<()> {
        patient(ctx, log).await
    }

    let (root, log) = start();
    let fiber = root.mount::<awaits_it>(log.clone())?;
    log.until("waiting").await;
    fiber.dispose().await?;
    assert_eq!(log.take(), "waiting, undone");
    Ok(())
}

async fn an_effect_started_from_a_task_goes_with_its_owner() -> Result<()> {
    let (root, log) = start();
    let (fiber, ctx) = plugin(&root).await?;
    let (scope, in_task) = (ctx.clone(), log.clone());
    ctx.spawn(async move {
        three_steps(&scope, in_task.clone()).await?;
        in_task.push("started");
        Ok(())
    });
    log.until("started").await;
    fiber.dispose().await?;
    assert_eq!(log.take(), "1, 3, 5, started, 6, 4, 2");
    Ok(())
}

async fn an_effect_can_use_its_owners_services() -> Result<()> {
    #[effect]
    async fn uses_x(ctx: &Ctx<impl Injects<X>>, log: Log) {
        defer!(log.push(ctx.get::<X>().0));
    }

    #[component]
    #[inject(x: X)]
    async fn owner(ctx: &Ctx<Self>, log: Log) -> Result<()> {
        uses_x(ctx, log).await
    }

    let (root, log) = start();
    let x = root.provide::<X>(X("still there"))?;
    root.mount::<owner>(log.clone())?.settle().await?;
    x.dispose().await?;
    assert_eq!(log.take(), "still there");
    Ok(())
}

async fn a_guard_whose_drop_panics_is_reported() -> Result<()> {
    struct Bomb;

    impl Drop for Bomb {
        fn drop(&mut self) {
            panic!("boom");
        }
    }

    let (root, log) = start();
    assert_eq!(root.keep(Bomb).dispose().await.unwrap_err().failures().len(), 1);
    root.keep(log.guard("older"));
    root.keep(Bomb);
    assert_eq!(root.shutdown().await.unwrap_err().failures().len(), 1);
    assert_eq!(log.take(), "older");
    Ok(())
}

async fn an_iterator_can_be_written_by_hand() -> Result<()> {
    struct Door(Log);

    enum Undo {
        Lock(Log),
        Close(Log),
    }

    impl Inverse for Undo {
        async fn undo(self) -> Result<()> {
            match self {
                Self::Lock(log) => log.push("lock"),
                Self::Close(log) => log.push("close"),
            }
            Ok(())
        }
    }

    impl Effect for Door {
        type Output = &'static str;

        async fn run(self, _: Scope, frame: Frame<Self::Output>) -> Unloaded {
            let mut inverses = frame.inverses();
            let body = async {
                inverses.push(Undo::Lock(self.0.clone())).await;
                inverses.push(Undo::Close(self.0.clone())).await;
                Ok("open")
            };
            frame.load(body).await.unload(&mut inverses).await
        }
    }

    let (root, log) = start();
    assert_eq!(root.effect(Door(log.clone())).await?, "open");
    root.shutdown().await?;
    assert_eq!(log.take(), "close, lock");
    Ok(())
}

async fn an_effect_leaves_with_its_fiber_while_a_dependent_holds_that_up() -> Result<()> {
    #[effect]
    async fn slow(ctx: &Scope, log: Log) {
        log.step("in effect").await;
        log.push(ctx.sleep(std::time::Duration::MAX).await.is_err());
        ctx.leaving().await;
        log.push("told");
    }

    #[effect]
    async fn own_scope(ctx: &Scope) -> Scope {
        ctx.clone()
    }

    #[component]
    #[provide(X)]
    async fn provider(
        ctx: &Ctx<Self>,
        (log, out): (Log, tokio::sync::mpsc::Sender<Scope>),
    ) -> Result<X> {
        slow(ctx, log);
        out.send(own_scope(ctx).await?).await?;
        Ok(X("x"))
    }

    let (root, log) = start();
    log.hold("in effect");
    log.hold("-user(x)");
    let (out, mut scopes) = tokio::sync::mpsc::channel(1);
    let fiber = root.mount::<provider>((log.clone(), out))?;
    root.mount::<needs_x>(log.named("user"))?;
    root.settle().await;
    let scope = scopes.try_recv()?;

    let disposed = fiber.dispose();
    assert!(scope.is_leaving() && !scope.keep(()).is_live());
    log.release("in effect");
    log.until("told").await;
    assert!(log.take().contains("true"));
    log.release("-user(x)");
    Ok(disposed.await?)
}
