//! Dropping a wait stops nothing that it was waiting for.

use cordis::prelude::*;

use crate::support::*;

on_both_runtimes![
    loading_goes_on_without_those_who_waited_for_it,
    a_request_stands_when_it_is_dropped_halfway,
    a_shutdown_goes_on_when_it_is_dropped_halfway,
    a_setup_keeps_its_value_for_a_later_wait,
    a_dropped_setup_lets_the_body_end_and_drops_its_value,
    leaving_can_be_awaited_again,
];

async fn loading_goes_on_without_those_who_waited_for_it() -> Result<()> {
    let (root, log) = start();
    log.hold("+x");
    let provider = root.mount::<gives_x>(log.named("x"))?;
    root.mount::<needs_x>(log.named("user"))?;
    assert!(is_waiting(&mut Box::pin(root.settle())).await);
    assert!(is_waiting(&mut Box::pin(root.ready())).await);
    assert!(is_waiting(&mut provider.settle()).await);
    log.release("+x");
    log.until("+user(x)").await;
    Ok(())
}

async fn a_request_stands_when_it_is_dropped_halfway() -> Result<()> {
    let (root, log) = start();
    log.hold("-a");
    log.hold("-b");
    let fiber = root.mount::<plain>(log.named("a"))?;
    fiber.settle().await?;
    assert!(is_waiting(&mut fiber.update(log.named("b"))).await);
    log.release("-a");
    root.ready().await?;
    assert!(is_waiting(&mut fiber.dispose()).await);
    log.release("-b");
    root.settle().await;
    assert_eq!((fiber.state(), log.take().as_str()), (State::Disposed, "+a, -a, +b, -b"));
    Ok(())
}

async fn a_shutdown_goes_on_when_it_is_dropped_halfway() -> Result<()> {
    let (root, log) = start();
    log.hold("-a");
    root.keep(log.guard("oldest"));
    root.mount::<plain>(log.named("a"))?.settle().await?;
    assert!(is_waiting(&mut root.shutdown()).await);
    log.release("-a");
    log.until("oldest").await;
    assert_eq!(log.take(), "+a, -a, oldest");
    Ok(())
}

#[effect]
async fn makes_a_guard(_: &Scope, log: Log) -> Result<Guard> {
    log.step("begins").await;
    Ok(log.guard("dropped"))
}

async fn a_setup_keeps_its_value_for_a_later_wait() -> Result<()> {
    let (root, log) = start();
    log.hold("begins");
    let mut setup = makes_a_guard(&root, log.clone());
    assert!(is_waiting(&mut setup).await);
    log.release("begins");
    let _guard = tokio::spawn(setup).await??;
    assert_eq!(log.take(), "begins");
    Ok(())
}

async fn a_dropped_setup_lets_the_body_end_and_drops_its_value() -> Result<()> {
    let (root, log) = start();
    log.hold("begins");
    let mut setup = makes_a_guard(&root, log.clone());
    let effect = setup.handle();
    assert!(is_waiting(&mut setup).await);
    drop(setup);
    log.release("begins");
    log.until("dropped").await;
    assert!(effect.is_live());
    Ok(())
}

async fn leaving_can_be_awaited_again() -> Result<()> {
    let root = Root::new();
    let (fiber, ctx) = plugin(&root).await?;
    assert!(is_waiting(&mut Box::pin(ctx.leaving())).await);
    let early = ctx.leaving();
    fiber.dispose();
    early.await;
    ctx.leaving().await;
    Ok(())
}
