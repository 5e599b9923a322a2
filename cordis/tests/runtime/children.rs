use cordis::prelude::*;

use crate::support::*;

on_both_runtimes![
    disposing_a_fiber_takes_its_whole_subtree,
    a_restart_makes_the_children_anew,
    siblings_unload_side_by_side,
    a_child_comes_and_goes_with_its_own_dependency,
    a_child_can_use_the_service_of_its_parent,
    a_child_mounted_later_provides_without_reloading_its_parent,
    a_replacement_subtree_waits_for_the_one_that_is_leaving,
    a_failed_inverse_deep_in_a_subtree_reaches_the_disposer,
];

#[component]
async fn nest(ctx: &Ctx<Self>, (depth, log): (u32, Log)) -> Result<()> {
    let heard = log.clone();
    ctx.on(move |_: &Ping| heard.push(depth));
    if depth > 1 {
        ctx.mount::<nest>((depth - 1, log))?;
    }
    Ok(())
}

fn parent_of<C: cordis::Component<Config = Named>>(children: Vec<Named>) -> Script {
    script(move |ctx| {
        children.iter().try_for_each(|child| Ok(ctx.mount::<C>(child.clone()).map(drop)?))
    })
}

async fn disposing_a_fiber_takes_its_whole_subtree() -> Result<()> {
    let (root, log) = start();
    let heard = log.clone();
    root.on(move |_: &Ping| heard.push("root"));
    for _ in 0..2 {
        let outermost = root.mount::<nest>((3, log.clone()))?;
        root.settle().await;
        root.emit(Ping)?;
        assert_eq!((log.take().as_str(), root.snapshot().fibers.len()), ("root, 3, 2, 1", 3));

        outermost.dispose().await?;
        root.emit(Ping)?;
        assert_eq!((log.take().as_str(), root.snapshot().fibers.len()), ("root", 0));
    }
    Ok(())
}

async fn a_restart_makes_the_children_anew() -> Result<()> {
    let (root, log) = start();
    let parent = root.mount::<scripted>(parent_of::<plain>(vec![log.named("child")]))?;
    root.settle().await;
    parent.restart();
    root.settle().await;
    let ids = root.snapshot().fibers.into_iter().map(|fiber| u64::from(fiber.id));
    assert_eq!(Vec::from_iter(ids), [1, 3]);
    assert_eq!(log.take(), "+child, -child, +child");
    Ok(())
}

async fn siblings_unload_side_by_side() -> Result<()> {
    let (root, log) = start();
    log.hold("-newer");
    let parent =
        root.mount::<scripted>(parent_of::<plain>(vec![log.named("older"), log.named("newer")]))?;
    root.settle().await;
    let mut disposed = parent.dispose();
    log.until("-older").await;
    assert!(is_waiting(&mut disposed).await);
    log.release("-newer");
    disposed.await?;
    assert_eq!(log.take(), "+older, +newer, -newer, -older");
    Ok(())
}

async fn a_child_comes_and_goes_with_its_own_dependency() -> Result<()> {
    let (root, log) = start();
    let parent = root.mount::<scripted>(parent_of::<needs_x>(vec![log.named("child")]))?;
    let x = root.provide::<X>(X("x"))?;
    root.settle().await;
    x.dispose().await?;
    assert_eq!((parent.state(), log.take().as_str()), (State::Active, "+child(x), -child(x)"));
    Ok(())
}

async fn a_child_can_use_the_service_of_its_parent() -> Result<()> {
    #[component]
    #[provide(X)]
    async fn parent(ctx: &Ctx<Self>, log: Log) -> Result<X> {
        ctx.mount::<needs_x>(log.named("child"))?;
        defer!(log.push("-parent"));
        Ok(X("parent"))
    }

    let (root, log) = start();
    let fiber = root.mount::<parent>(log.clone())?;
    root.settle().await;
    fiber.dispose().await?;
    assert_eq!(log.take(), "+child(parent), -child(parent), -parent");
    Ok(())
}

async fn a_child_mounted_later_provides_without_reloading_its_parent() -> Result<()> {
    let (root, log) = start();
    let (_, ctx) = plugin(&root).await?;
    root.mount::<needs_x>(log.named("user"))?;
    ctx.mount::<gives_x>(log.named("late"))?;
    root.settle().await;
    assert_eq!(log.take(), "+late, +user(late)");
    assert!(!ctx.is_leaving());
    Ok(())
}

async fn a_replacement_subtree_waits_for_the_one_that_is_leaving() -> Result<()> {
    #[component]
    async fn slow_parent(ctx: &Ctx<Self>, log: Log) -> Result<()> {
        ctx.mount::<gives_x>(log.named("old"))?;
        defer!(log.step("-parent").await);
        Ok(())
    }

    let (root, log) = start();
    log.hold("-parent");
    let parent = root.mount::<slow_parent>(log.clone())?;
    root.settle().await;
    parent.dispose();
    // The old provider has not been retired yet, but it is as good as gone.
    let new = root.mount::<gives_x>(log.named("new"))?;
    assert_eq!(new.state(), State::Pending);
    log.release("-parent");
    root.settle().await;
    assert_eq!(log.take(), "+old, -parent, -old, +new");
    Ok(())
}

async fn a_failed_inverse_deep_in_a_subtree_reaches_the_disposer() -> Result<()> {
    #[component]
    async fn fragile() {
        defer!(Err::<(), _>("stuck"));
    }

    let root = Root::new();
    let (outer, ctx) = plugin(&root).await?;
    plugin(&ctx).await?.1.mount::<fragile>(())?.settle().await?;
    let error = outer.dispose().await.unwrap_err();
    assert_eq!(Vec::from_iter(error.failures().iter().map(|it| it.fiber.name)), ["fragile"]);
    Ok(())
}
