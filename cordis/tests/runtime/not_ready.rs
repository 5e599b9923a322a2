//! A fiber that is not ready tries again when its providers change, and at no other time.

use cordis::{NotReady, prelude::*};

use crate::support::*;

on_both_runtimes![
    it_loads_when_its_provider_is_replaced,
    it_loads_when_its_provider_is_updated,
    it_tries_once_for_each_change_of_an_optional_provider,
    a_replacement_during_its_load_is_not_lost,
    a_replacement_during_its_inverses_is_not_lost,
    it_reports_a_provider_that_has_gone,
    it_ignores_other_services_and_other_realms,
    two_do_not_retry_each_other_through_their_children,
    a_child_of_a_loading_fiber_counts_once_that_is_active,
];

fn ready_if_good(seen: &str) -> Result<()> {
    if seen == "good" { Ok(()) } else { Err(NotReady::new("a poor provider").into()) }
}

#[component]
#[inject(x: X)]
async fn picky(ctx: &Ctx<Self>, log: Log) -> Result<()> {
    log.step(ctx.x().0).await;
    defer!(log.step("undone").await);
    ready_if_good(ctx.x().0)
}

async fn it_loads_when_its_provider_is_replaced() -> Result<()> {
    let (root, log) = start();
    let provider = root.provide::<X>(X("bad"))?;
    assert_eq!(root.mount::<picky>(log.clone())?.settle().await?, State::Pending);
    provider.dispose().await?;
    root.provide::<X>(X("good"))?;
    root.ready().await?;
    assert_eq!(log.take(), "bad, undone, good");
    Ok(())
}

async fn it_loads_when_its_provider_is_updated() -> Result<()> {
    let (root, log) = start();
    let provider = root.mount::<gives_x>(Log::default().named("bad"))?;
    root.mount::<picky>(log.clone())?;
    root.settle().await;
    provider.update(Log::default().named("good"));
    root.ready().await?;
    assert_eq!(log.take(), "bad, undone, good");
    Ok(())
}

async fn it_tries_once_for_each_change_of_an_optional_provider() -> Result<()> {
    #[component]
    #[inject(x: Option<X>)]
    async fn hopeful(ctx: &Ctx<Self>, log: Log) -> Result<()> {
        let seen = ctx.x().map_or("none", |x| x.0);
        log.push(seen);
        ready_if_good(seen)
    }

    let (root, log) = start();
    root.mount::<hopeful>(log.clone())?.settle().await?;
    let provider = root.provide::<X>(X("bad"))?;
    root.settle().await;
    assert_eq!(log.take(), "none, bad");
    provider.dispose();
    root.settle().await;
    assert_eq!(log.take(), "none");
    root.provide::<X>(X("good"))?;
    root.ready().await?;
    assert_eq!(log.take(), "good");
    Ok(())
}

async fn replace_at(line: &str) -> Result<()> {
    let (root, log) = start();
    log.hold(line);
    let provider = root.mount::<gives_x>(Log::default().named("bad"))?;
    root.mount::<picky>(log.clone())?;
    log.until(line).await;
    provider.update(Log::default().named("good"));
    log.release(line);
    root.ready().await?;
    assert_eq!(log.take(), "bad, undone, good");
    Ok(())
}

async fn a_replacement_during_its_load_is_not_lost() -> Result<()> {
    replace_at("bad").await
}

async fn a_replacement_during_its_inverses_is_not_lost() -> Result<()> {
    replace_at("undone").await
}

async fn it_reports_a_provider_that_has_gone() -> Result<()> {
    let (root, log) = start();
    let provider = root.provide::<X>(X("bad"))?;
    let fiber = root.mount::<picky>(log.clone())?;
    fiber.settle().await?;
    provider.dispose().await?;
    let fresh = root.mount::<picky>(log.clone())?;
    root.settle().await;
    assert_eq!(fiber.explain().to_string(), fresh.explain().to_string());
    assert_eq!(log.take(), "bad, undone");
    Ok(())
}

async fn it_ignores_other_services_and_other_realms() -> Result<()> {
    let (root, log) = start();
    root.provide::<X>(X("bad"))?;
    root.mount::<picky>(log.clone())?.settle().await?;
    root.provide::<Y>(Y)?;
    root.provide_in::<X>(&root.isolate::<X>(), X("good"))?;
    root.settle().await;
    root.shutdown().await?;
    assert_eq!(log.take(), "bad, undone");
    Ok(())
}

#[service]
struct Z;

#[component]
#[provide(Z)]
async fn gives_z() -> Z {
    Z
}

async fn two_do_not_retry_each_other_through_their_children() -> Result<()> {
    #[component]
    #[inject(x: Option<X>)]
    async fn first(ctx: &Ctx<Self>) -> Result<()> {
        ctx.mount::<gives_z>(())?.settle().await?;
        Err(NotReady::new("never").into())
    }

    #[component]
    #[inject(z: Option<Z>)]
    async fn second(ctx: &Ctx<Self>, log: Log) -> Result<()> {
        ctx.mount::<gives_x>(log.named("x"))?.settle().await?;
        Err(NotReady::new("never").into())
    }

    let (root, log) = start();
    root.mount::<first>(())?.settle().await?;
    root.mount::<second>(log.clone())?;
    root.settle().await;
    assert_eq!(log.take(), "+x, -x");
    Ok(())
}

async fn a_child_of_a_loading_fiber_counts_once_that_is_active() -> Result<()> {
    #[component]
    #[inject(z: Option<Z>)]
    async fn waits_for_z(ctx: &Ctx<Self>) -> Result<()> {
        ready_if_good(ctx.z().map_or("none", |_| "good"))
    }

    #[component]
    async fn slow_parent(ctx: &Ctx<Self>, log: Log) -> Result<()> {
        ctx.mount::<gives_z>(())?.settle().await?;
        log.step("mounted").await;
        Ok(())
    }

    let (root, log) = start();
    log.hold("mounted");
    let waiting = root.mount::<waits_for_z>(())?;
    waiting.settle().await?;
    root.mount::<slow_parent>(log.clone())?;
    log.until("mounted").await;
    assert_eq!(waiting.settle().await?, State::Pending);
    log.release("mounted");
    Ok(root.ready().await?)
}
