//! The service `System`.

use cordis::System;

use super::*;

fn is_live_and_ready(system: &System) -> (bool, bool) {
    let health = system.health();
    (health.live, health.ready)
}

#[tokio::test(start_paused = true)]
async fn a_component_has_it_only_if_the_host_provides_it() -> Result<()> {
    #[component]
    #[inject(system: System)]
    async fn janitor(ctx: &Ctx<Self>) -> Result<()> {
        let first = ctx.system().snapshot().fibers[0].id;
        ctx.system().fiber(first).ok_or("no such fiber")?.dispose().await?;
        assert!(ctx.system().fiber(first).is_none());
        Ok(())
    }

    let (root, log) = start();
    root.mount::<plain>(log.named("a"))?;
    let fiber = root.mount::<janitor>(())?;
    root.settle().await;
    assert_eq!(fiber.state(), State::Pending);
    root.provide::<System>(System::new(&root))?;
    root.ready().await?;
    assert_eq!(log.take(), "+a, -a");
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn readiness_follows_the_required_components_and_lists_all_problems() -> Result<()> {
    let (root, log) = start();
    let system = System::new(&root);
    assert_eq!(is_live_and_ready(&system), (true, true));

    let server = Server::down(&log);
    log.hold("+hung");
    root.mount::<plain>(log.named("hung"))?;
    root.supervise(retrying().required(true)).mount::<upstream>(server.clone())?;
    pass(1).await;
    assert_eq!(is_live_and_ready(&system), (true, false));
    let problems = system.health().problems;
    let facts = Vec::from_iter(problems.iter().map(|it| (it.component, it.state, it.required)));
    assert_eq!(facts, [("plain", State::Loading, false), ("upstream", State::Failed, true)]);
    let reasons = ["`upstream` failed: refused", "`upstream` will be retried in 199ms (retry 1)"];
    assert_eq!(problems[1].reasons, reasons);

    server.set_up(true);
    pass(200).await;
    assert_eq!(is_live_and_ready(&system), (true, true));
    assert_eq!(system.health().problems.len(), 1);
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_required_child_counts_only_under_required_parents() -> Result<()> {
    for is_required in [false, true] {
        let (root, log) = start();
        let (_, ctx) = plugin(&root.supervise(policy().required(is_required))).await?;
        ctx.supervise(policy().required(true)).mount::<needs_x>(log.named("a"))?;
        assert_eq!(System::new(&root).health().ready, !is_required);
    }
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn the_first_exit_decides_the_code_and_ends_readiness_before_any_unload() -> Result<()> {
    let (root, log) = start();
    let system = System::new(&root);
    root.mount::<plain>(log.named("a"))?.settle().await?;
    system.exit(3);
    system.exit(4);
    assert_eq!((is_live_and_ready(&system), system.health().stopping), ((true, false), true));
    pass(1000).await;
    assert_eq!(log.take(), "+a");
    root.shutdown().await?;
    assert_eq!(system.exit_requested().await, 3);
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_shutdown_is_a_request_to_exit_with_0_until_the_root_is_filled_again() -> Result<()> {
    let (root, log) = start();
    let system = System::new(&root);
    let earlier = system.exit_requested();
    root.shutdown().await?;
    root.mount::<plain>(log.named("a"))?;
    assert_eq!(earlier.await, 0);
    assert!(is_waiting(&mut Box::pin(system.exit_requested())).await);
    assert!(system.health().ready);
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_slow_reader_is_told_how_many_changes_it_has_missed() -> Result<()> {
    let (root, log) = start();
    let system = System::new(&root);
    let mut changes = system.changes();
    for _ in 0..1000 {
        root.mount::<plain>(log.named("a"))?;
    }
    root.settle().await;
    assert_eq!(changes.recv().await.unwrap().unwrap_err().count, 3000 - 1024);
    for _ in 0..1023 {
        changes.recv().await.unwrap()?;
    }
    assert_eq!(changes.recv().await.unwrap()?.to_string(), "plain#1000: loading -> active");

    drop(root);
    while changes.recv().await.is_some() {}
    assert!(system.changes().recv().await.is_none());
    Ok(())
}
