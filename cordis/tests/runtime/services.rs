use std::sync::Arc;

use cordis::{MountError, prelude::*};

use crate::support::*;

on_both_runtimes![
    a_consumer_follows_its_service_as_it_comes_and_goes,
    consumers_wait_until_the_provider_is_active,
    consumers_of_a_failed_provider_never_load,
    components_load_in_the_order_of_their_dependencies,
    a_second_provider_is_refused_and_names_the_holder,
    a_pending_provider_holds_its_service_too,
    a_newcomer_waits_for_a_holder_that_is_leaving,
    a_provider_that_changes_inside_reloads_nobody,
    a_swap_reloads_the_dependents_and_nothing_else,
    dependents_leave_transitively_before_any_inverse_of_the_provider,
    the_provided_value_is_dropped_after_its_dependents_and_before_the_inverses,
    the_host_sees_a_service_only_while_its_provider_is_active,
    an_optional_dependency_reloads_its_consumer_as_it_comes_and_goes,
    an_optional_dependency_that_arrives_during_a_load_is_noticed,
];

async fn a_consumer_follows_its_service_as_it_comes_and_goes() -> Result<()> {
    let (root, log) = start();
    let user = root.mount::<needs_x>(log.named("user"))?;
    root.settle().await;
    assert_eq!((user.state(), log.take().as_str()), (State::Pending, ""));
    for name in ["first", "second"] {
        let x = root.provide::<X>(X(name))?;
        assert_eq!(user.settle().await?, State::Active);
        x.dispose().await?;
        assert_eq!(user.state(), State::Pending);
        assert_eq!(log.take(), format!("+user({name}), -user({name})"));
    }
    Ok(())
}

async fn consumers_wait_until_the_provider_is_active() -> Result<()> {
    let (root, log) = start();
    log.hold("+x");
    let user = root.mount::<needs_x>(log.named("user"))?;
    root.mount::<gives_x>(log.named("x"))?;
    log.until("+x").await;
    assert_eq!(user.state(), State::Pending);
    log.release("+x");
    root.settle().await;
    assert_eq!(user.state(), State::Active);
    Ok(())
}

async fn consumers_of_a_failed_provider_never_load() -> Result<()> {
    #[component]
    #[provide(X)]
    async fn broken() -> Result<X> {
        Err("no".into())
    }

    let (root, log) = start();
    root.mount::<broken>(())?;
    let user = root.mount::<needs_x>(log.named("user"))?;
    root.settle().await;
    assert_eq!((user.state(), log.take().as_str()), (State::Pending, ""));
    Ok(())
}

async fn components_load_in_the_order_of_their_dependencies() -> Result<()> {
    #[component]
    #[inject(x: X, y: Y)]
    async fn needs_both(log: Log) {
        log.push("+b");
    }

    let (root, log) = start();
    root.mount::<x_to_y>(log.named("a"))?;
    root.mount::<needs_both>(log.clone())?;
    root.mount::<gives_x>(log.named("c"))?;
    root.settle().await;
    assert_eq!(log.take(), "+c, +a, +b");
    Ok(())
}

async fn a_second_provider_is_refused_and_names_the_holder() -> Result<()> {
    let (root, log) = start();
    let first = root.provide::<X>(X("first"))?;
    let error = root.mount::<gives_x>(log.named("second")).unwrap_err();
    assert!(
        matches!(&error, MountError::AlreadyProvided { holder, .. } if holder.id == first.id())
    );
    assert_eq!(
        error.to_string(),
        "`gives_x` provides `X`, which `root.provide#1` already provides in the default realm"
    );
    assert_eq!(root.get::<X>().unwrap().0, "first");

    first.dispose().await?;
    root.settle().await;
    assert_eq!(log.take(), "");
    Ok(())
}

async fn a_pending_provider_holds_its_service_too() -> Result<()> {
    let (root, log) = start();
    root.mount::<x_to_y>(log.named("pending"))?;
    assert!(matches!(root.provide::<Y>(Y), Err(MountError::AlreadyProvided { .. })));
    Ok(())
}

async fn a_newcomer_waits_for_a_holder_that_is_leaving() -> Result<()> {
    let (root, log) = start();
    log.hold("-old");
    let old = root.mount::<gives_x>(log.named("old"))?;
    root.settle().await;
    old.dispose();
    root.mount::<gives_x>(log.named("withdrawn"))?.dispose();
    let new = root.mount::<gives_x>(log.named("new"))?;
    assert!(root.mount::<gives_x>(log.named("third")).is_err());
    log.until("-old").await;
    assert_eq!(new.state(), State::Pending);
    log.release("-old");
    root.settle().await;
    assert_eq!(log.take(), "+old, -old, +new");
    Ok(())
}

async fn a_provider_that_changes_inside_reloads_nobody() -> Result<()> {
    #[service]
    struct Motd(std::sync::Mutex<&'static str>);

    #[component]
    #[inject(motd: Motd)]
    async fn reader(ctx: &Ctx<Self>, log: Log) {
        log.push("loaded");
        let motd = ctx.motd().clone();
        ctx.on(move |_: &Ping| log.push(motd.0.lock().unwrap()));
    }

    let (root, log) = start();
    let motd = Arc::new(Motd("old".into()));
    root.provide::<Motd>(Arc::clone(&motd))?;
    root.mount::<reader>(log.clone())?.settle().await?;
    *motd.0.lock().unwrap() = "new";
    root.emit(Ping)?;
    assert_eq!(log.take(), "loaded, new");
    Ok(())
}

async fn a_swap_reloads_the_dependents_and_nothing_else() -> Result<()> {
    let (root, log) = start();
    let old = root.mount::<gives_x>(log.named("x"))?;
    root.mount::<needs_x>(log.named("user"))?;
    root.mount::<plain>(log.named("bystander"))?;
    root.settle().await;
    log.take();
    old.dispose();
    root.mount::<gives_x>(log.named("x"))?;
    root.settle().await;
    assert_eq!(log.take(), "-user(x), -x, +x, +user(x)");
    Ok(())
}

async fn dependents_leave_transitively_before_any_inverse_of_the_provider() -> Result<()> {
    let (root, log) = start();
    log.hold("-c");
    let a = root.mount::<gives_x>(log.named("a"))?;
    let b = root.mount::<x_to_y>(log.named("b"))?;
    let c = root.mount::<needs_y>(log.named("c"))?;
    root.settle().await;
    let mut disposed = a.dispose();
    log.until("-c").await;
    assert!(is_waiting(&mut disposed).await);
    assert_eq!(log.take(), "+a, +b, +c, -c");
    log.release("-c");
    disposed.await?;
    assert_eq!(log.take(), "-b, -a");
    assert_eq!((b.state(), c.state()), (State::Pending, State::Pending));
    Ok(())
}

async fn the_provided_value_is_dropped_after_its_dependents_and_before_the_inverses() -> Result<()>
{
    #[service]
    struct Pool {
        _open: Guard,
    }

    #[component]
    #[provide(Pool)]
    async fn pool(log: Log) -> Pool {
        let pool = Pool { _open: log.guard("pool dropped") };
        defer!(log.push("-provider"));
        pool
    }

    #[component]
    #[inject(pool: Pool)]
    async fn user(log: Log) {
        defer!(log.push("-user"));
    }

    let (root, log) = start();
    let provider = root.mount::<pool>(log.clone())?;
    root.mount::<user>(log.clone())?;
    root.settle().await;
    provider.dispose().await?;
    assert_eq!(log.take(), "-user, pool dropped, -provider");
    Ok(())
}

async fn the_host_sees_a_service_only_while_its_provider_is_active() -> Result<()> {
    let (root, log) = start();
    log.hold("+x");
    let provider = root.mount::<gives_x>(log.named("x"))?;
    assert!(root.get::<X>().is_none());
    log.release("+x");
    root.settle().await;
    let kept = root.get::<X>().unwrap();
    let disposed = provider.dispose();
    assert!(root.get::<X>().is_none());
    disposed.await?;
    assert_eq!(kept.0, "x");
    Ok(())
}

async fn an_optional_dependency_reloads_its_consumer_as_it_comes_and_goes() -> Result<()> {
    let (root, log) = start();
    root.mount::<wants_x>(log.named("user"))?.settle().await?;
    let x = root.provide::<X>(X("x"))?;
    root.settle().await;
    x.dispose();
    root.settle().await;
    assert_eq!(log.take(), "+user(none), -user(none), +user(x), -user(x), +user(none)");
    Ok(())
}

async fn an_optional_dependency_that_arrives_during_a_load_is_noticed() -> Result<()> {
    let (root, log) = start();
    log.hold("+user(none)");
    root.mount::<wants_x>(log.named("user"))?;
    log.until("+user(none)").await;
    root.provide::<X>(X("x"))?;
    log.release("+user(none)");
    root.settle().await;
    assert_eq!(log.take(), "+user(none), -user(none), +user(x)");
    Ok(())
}
