use cordis::{MountError, UnloadError, inspect::Reason, prelude::*};
use tokio::runtime::{Builder, Runtime};

use crate::support::*;

on_both_runtimes![
    shutdown_unloads_dependents_first_and_leaves_the_root_usable,
    shutdown_reports_every_failed_inverse_to_every_caller,
    shutdown_reloads_nothing_on_the_way,
    dropping_the_root_unloads_in_the_background,
];

async fn shutdown_unloads_dependents_first_and_leaves_the_root_usable() -> Result<()> {
    let (root, log) = start();
    for _ in 0..2 {
        root.mount::<needs_y>(log.named("c"))?;
        root.mount::<gives_x>(log.named("a"))?;
        root.mount::<x_to_y>(log.named("b"))?;
        root.settle().await;
        root.shutdown().await?;
        root.shutdown().await?;
        assert_eq!(log.take(), "+a, +b, +c, -c, -b, -a");
    }
    Ok(())
}

async fn shutdown_reports_every_failed_inverse_to_every_caller() -> Result<()> {
    #[component]
    #[inject(x: X)]
    async fn fragile(name: &'static str) {
        defer!(Err::<(), _>(name));
    }

    let (root, log) = start();
    root.mount::<fragile>("first")?;
    // Between the two, so that the first unloads as a dependent before its own turn comes.
    root.on(|_: &Ping| ());
    root.mount::<gives_x>(log.named("x"))?;
    root.mount::<fragile>("second")?;
    root.settle().await;

    log.hold("-x");
    let requests = [root.shutdown(), root.shutdown()];
    assert!(matches!(root.mount::<plain>(log.named("late")), Err(MountError::Inactive)));
    log.release("-x");
    for request in requests {
        let error = request.await.unwrap_err();
        let messages = error.failures().iter().map(|failure| failure.error.to_string());
        assert_eq!(Vec::from_iter(messages), ["second", "first"]);
    }
    Ok(root.shutdown().await?)
}

async fn shutdown_reloads_nothing_on_the_way() -> Result<()> {
    let (root, log) = start();
    root.provide::<X>(X("x"))?;
    plugin(&plugin(&root).await?.1).await?.1.mount::<wants_x>(log.named("user"))?;
    root.settle().await;
    root.shutdown().await?;
    assert_eq!(log.take(), "+user(x), -user(x)");
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_deadline_names_who_is_stuck_and_not_who_waits_for_them() -> Result<()> {
    let (root, log) = start();
    log.hold("-user(x)");
    log.hold("+slow");
    root.mount::<gives_x>(log.named("x"))?;
    root.mount::<needs_x>(log.named("user"))?;
    root.mount::<plain>(log.named("slow"))?;
    log.until("+user(x)").await;

    let error = root.shutdown_within(ms(1000)).await.unwrap_err();
    let UnloadError::TimedOut { stuck, .. } = &error else { panic!("{error}") };
    let [undoing, loading] = &stuck[..] else { panic!("{error}") };
    assert!(matches!((undoing.fiber.name, &undoing.reason), ("needs_x", Reason::Undoing { .. })));
    assert!(matches!((loading.fiber.name, &loading.reason), ("plain", Reason::Loading { .. })));

    log.release("-user(x)");
    log.release("+slow");
    Ok(root.shutdown_within(ms(1000)).await?)
}

async fn dropping_the_root_unloads_in_the_background() -> Result<()> {
    let (root, log) = start();
    let (mut changes, scope) = (root.changes(), Scope::clone(&root));
    root.mount::<plain>(log.named("a"))?.settle().await?;
    drop(root);
    while changes.recv().await.is_some() {}
    assert_eq!(log.take(), "+a, -a");
    assert!(matches!(scope.mount::<plain>(log.named("late")), Err(MountError::Inactive)));
    Ok(())
}

fn runtime() -> Runtime {
    Builder::new_current_thread().enable_time().build().unwrap()
}

#[test]
fn a_root_that_outlives_its_runtime_drops_what_it_holds_and_says_so() -> Result<()> {
    for caught_loading in [false, true] {
        let (first, log) = (runtime(), Log::default());
        let root = Root::with_runtime(first.handle().clone());
        if caught_loading {
            log.hold("+a");
        }
        let fiber = root.mount::<plain>(log.named("a"))?;
        root.keep(log.guard("guard dropped"));
        first.block_on(log.until("+a"));
        drop(first);

        runtime().block_on(async {
            assert!(matches!(fiber.dispose().await, Err(UnloadError::Abandoned)));
            assert!(matches!(root.shutdown().await, Err(UnloadError::Abandoned)));
            root.settle().await;
        });
        assert_eq!((fiber.state(), log.take().as_str()), (State::Disposed, "+a, guard dropped"));
        assert!(matches!(root.mount::<plain>(log.named("late")), Err(MountError::Inactive)));
    }
    Ok(())
}
