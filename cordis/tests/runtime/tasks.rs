use cordis::prelude::*;

use crate::support::*;

on_both_runtimes![
    a_task_has_been_dropped_when_disposal_returns,
    a_task_that_ends_leaves_the_list_of_effects,
    a_task_that_fails_or_panics_leaves_its_fiber_active,
    a_providers_task_serves_until_its_dependents_have_left,
];

async fn a_task_has_been_dropped_when_disposal_returns() -> Result<()> {
    let (root, log) = start();
    let (fiber, ctx) = plugin(&root).await?;
    let in_task = log.clone();
    ctx.spawn(async move {
        let _guard = in_task.guard("dropped");
        in_task.push("running");
        loop {
            tokio::task::yield_now().await;
        }
    });
    log.until("running").await;
    fiber.dispose().await?;
    assert_eq!(log.take(), "running, dropped");
    Ok(())
}

async fn ended(task: cordis::EffectHandle) {
    while task.is_live() {
        tokio::task::yield_now().await;
    }
}

async fn a_task_that_ends_leaves_the_list_of_effects() -> Result<()> {
    let root = Root::new();
    ended(root.spawn(async {})).await;
    assert!(root.snapshot().effects.is_empty());
    Ok(())
}

async fn a_task_that_fails_or_panics_leaves_its_fiber_active() -> Result<()> {
    let root = Root::new();
    let (fiber, ctx) = plugin(&root).await?;
    ended(ctx.spawn(async { Err("no".into()) })).await;
    ended(ctx.spawn(async { panic!("boom") })).await;
    assert_eq!(fiber.settle().await?, State::Active);
    Ok(root.shutdown().await?)
}

async fn a_providers_task_serves_until_its_dependents_have_left() -> Result<()> {
    use tokio::sync::{mpsc, oneshot};

    #[service]
    struct Actor(mpsc::UnboundedSender<oneshot::Sender<&'static str>>);

    #[component]
    #[provide(Actor)]
    async fn actor(ctx: &Ctx<Self>) -> Actor {
        let (sender, mut requests) = mpsc::unbounded_channel::<oneshot::Sender<_>>();
        ctx.spawn(async move {
            while let Some(request) = requests.recv().await {
                request.send("served").ok();
            }
        });
        Actor(sender)
    }

    #[component]
    #[inject(actor: Actor)]
    async fn client(ctx: &Ctx<Self>, log: Log) {
        defer! {
            let (request, reply) = oneshot::channel();
            ctx.actor().0.send(request)?;
            log.push(reply.await?);
        }
    }

    let (root, log) = start();
    root.mount::<client>(log.clone())?;
    root.mount::<actor>(())?;
    root.settle().await;
    root.shutdown().await?;
    assert_eq!(log.take(), "served");
    Ok(())
}
