//! When a component is retried.

use std::collections::HashSet;

use cordis::{NotReady, inspect::Reason};

use super::*;

#[tokio::test(start_paused = true)]
async fn without_a_policy_nothing_is_retried() -> Result<()> {
    let (root, log) = start();
    let server = Server::down(&log);
    root.mount::<upstream>(server.clone())?;
    pass(3_600_000).await;
    assert_eq!(server.tries(), 1);
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn the_pause_doubles_up_to_30_seconds_and_dependents_come_back() -> Result<()> {
    let (root, log) = start();
    let server = Server::down(&log);
    root.supervise(retrying()).mount::<upstream>(server.clone())?;
    root.mount::<needs_x>(log.named("a"))?;
    pass(100_000).await;
    server.set_up(true);
    log.until("+a(upstream)").await;
    assert_eq!(server.pauses(), [200, 400, 800, 1600, 3200, 6400, 12800, 25600, 30000, 30000]);

    log.take();
    server.drop_connection();
    log.until("+a(upstream)").await;
    assert_eq!(log.take(), "-a(upstream), -upstream, +upstream, +a(upstream)");
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn jitter_spreads_retries_over_the_second_half_of_the_pause() -> Result<()> {
    let (root, log) = start();
    let scope = root.supervise(policy().restart(Restart::on_failure().attempts(1)));
    let servers = Vec::from_iter((0..200).map(|_| Server::down(&log)));
    for server in &servers {
        scope.mount::<client>(server.clone())?;
    }
    pass(1000).await;
    let pauses = HashSet::<_>::from_iter(servers.iter().flat_map(Server::pauses));
    assert!(pauses.iter().all(|pause| (100..=200).contains(pause)), "{pauses:?}");
    assert!(pauses.len() > 20, "{pauses:?}");
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn extreme_pauses_neither_spin_nor_overflow() -> Result<()> {
    let (root, log) = start();
    let forever = std::time::Duration::MAX;
    for (restart, tries) in [
        (EXACT.delay(ms(0)).max_delay(ms(0)), 101),
        (EXACT.delay(ms(40)).max_delay(ms(1)), 3),
        (Restart::on_failure().delay(forever).max_delay(forever).reset_after(forever), 1),
    ] {
        let server = Server::down(&log);
        let fiber = root.supervise(policy().restart(restart)).mount::<client>(server.clone())?;
        pass(100).await;
        pass(0).await;
        assert!((tries - 1..=tries).contains(&server.tries()), "{}", server.tries());
        assert!(why(&fiber).contains("`client`"));
        fiber.dispose().await?;
    }
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn settle_does_not_wait_for_a_retry_and_explain_says_when_it_comes() -> Result<()> {
    let (root, log) = start();
    let scope = root.supervise(policy().restart(EXACT.attempts(3)));
    let fiber = scope.mount::<upstream>(Server::down(&log))?;
    let began = Instant::now();
    assert!(fiber.settle().await.is_err());
    root.settle().await;
    assert_eq!(began.elapsed(), ms(0));

    pass(250).await;
    let retry = "`upstream` will be retried in 350ms (retry 2 of 3)";
    assert_eq!(why(&fiber), format!("`upstream` failed: refused\n{retry}"));
    assert!(matches!(fiber.explain().causes[1].reason, Reason::Retrying { attempt: 2, .. }));
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn it_gives_up_after_its_attempts_until_it_is_restarted() -> Result<()> {
    let (root, log) = start();
    let server = Server::down(&log);
    let fiber =
        root.supervise(policy().restart(EXACT.attempts(2))).mount::<upstream>(server.clone())?;
    pass(60_000).await;
    assert_eq!(server.tries(), 3);
    assert_eq!(why(&fiber), "`upstream` failed: refused\n`upstream` has given up after 2 retries");

    fiber.restart();
    pass(60_000).await;
    assert_eq!(server.pauses()[3..], [200, 400]);
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn the_pause_starts_afresh_only_after_a_stable_period() -> Result<()> {
    let (root, log) = start();
    let server = Server::up(&log);
    root.supervise(retrying()).mount::<client>(server.clone())?;
    for time in [1000, 1000, 1000, 59_000, 62_000] {
        pass(time).await;
        server.drop_connection();
    }
    pass(1000).await;
    // Each is the time that it was active, and then the pause.
    assert_eq!(server.pauses(), [1000 + 200, 800 + 400, 600 + 800, 58_200 + 1600, 60_400 + 200]);
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_new_config_is_tried_at_once_and_the_old_timer_is_forgotten() -> Result<()> {
    let (root, log) = start();
    let fiber = root.supervise(retrying()).mount::<upstream>(Server::down(&log))?;
    pass(10_000).await;
    let other = Server::up(&log);
    assert_eq!(fiber.update(other.clone()).await?, State::Active);
    pass(60_000).await;
    assert_eq!(other.tries(), 1);
    Ok(())
}

#[component]
#[inject(x: X)]
async fn picky(ctx: &Ctx<Self>) -> Result<()> {
    if ctx.x().0 == "good" { Ok(()) } else { Err("a bad provider".into()) }
}

#[tokio::test(start_paused = true)]
async fn a_new_provider_is_tried_at_once_but_only_with_a_policy() -> Result<()> {
    let (root, log) = start();
    let bad = root.mount::<gives_x>(log.named("bad"))?;
    let waiting = root.supervise(retrying()).mount::<picky>(())?;
    let given_up = root.supervise(policy().restart(EXACT.attempts(1))).mount::<picky>(())?;
    let unsupervised = root.mount::<picky>(())?;
    pass(10_000).await;

    bad.dispose().await?;
    root.mount::<gives_x>(log.named("good"))?;
    root.settle().await;
    let states = [waiting.state(), given_up.state(), unsupervised.state()];
    assert_eq!(states, [State::Active, State::Active, State::Failed]);
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn not_ready_is_retried_and_stays_pending() -> Result<()> {
    #[component]
    async fn printer(ctx: &Ctx<Self>, server: Server) -> Result<()> {
        Ok(server.connect(ctx).map_err(|_| NotReady::new("unplugged"))?)
    }

    let (root, log) = start();
    let server = Server::down(&log);
    let fiber = root.supervise(retrying()).mount::<printer>(server.clone())?;
    pass(700).await;
    assert_eq!(fiber.settle().await?, State::Pending);
    let retry = "`printer` will be retried in 700ms (retry 3)";
    assert_eq!(why(&fiber), format!("`printer` is not ready: unplugged\n{retry}"));
    server.set_up(true);
    pass(701).await;
    assert_eq!(fiber.state(), State::Active);
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn the_pause_begins_when_the_last_inverse_has_run() -> Result<()> {
    let (root, log) = start();
    let server = Server::up(&log);
    log.hold("-upstream");
    root.supervise(retrying()).mount::<upstream>(server.clone())?;
    server.drop_connection();
    pass(5000).await;
    log.release("-upstream");
    pass(5000).await;
    assert_eq!(server.pauses(), [5200]);
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_disposal_or_a_shutdown_leaves_no_timer_behind() -> Result<()> {
    let (root, log) = start();
    let server = Server::down(&log);
    let first = root.supervise(retrying()).mount::<client>(server.clone())?;
    root.supervise(retrying()).mount::<client>(server.clone())?;
    root.settle().await;
    first.dispose().await?;
    root.shutdown().await?;
    pass(1).await;
    assert_eq!(tokio::runtime::Handle::current().metrics().num_alive_tasks(), 0);
    pass(60_000).await;
    assert_eq!(server.tries(), 2);
    Ok(())
}

#[test]
fn a_policy_on_a_runtime_without_timers_breaks_nothing_else() -> Result<()> {
    tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
        let (root, log) = start();
        let scope = root.supervise(retrying().load_timeout(ms(1)));
        scope.mount::<client>(Server::down(&log))?;
        log.hold("+a");
        let slow = scope.mount::<plain>(log.named("a"))?;
        for _ in 0..10 {
            tokio::task::yield_now().await;
        }
        log.release("+a");
        assert_eq!(slow.settle().await?, State::Active);
        Ok(root.shutdown().await?)
    })
}

#[tokio::test(start_paused = true)]
async fn retries_that_overlap_do_not_keep_a_wait_from_ending() -> Result<()> {
    let (root, log) = start();
    log.hold("+a");
    let (parent, ctx) = plugin(&root).await?;
    for limit in [9000, 11_000, 12_000, 16_000] {
        let policy = policy().restart(EXACT.max_delay(ms(200))).load_timeout(ms(limit));
        ctx.supervise(policy).mount::<plain>(log.named("a"))?;
    }
    for _ in 0..10 {
        let began = Instant::now();
        root.settle().await;
        assert!(parent.ready().await.is_err());
        assert!(began.elapsed() <= ms(60_000));
    }
    Ok(root.shutdown().await?)
}

#[tokio::test(start_paused = true)]
async fn a_retry_under_way_is_awaited_and_explained_with_the_last_error() -> Result<()> {
    #[component]
    async fn slow(ctx: &Ctx<Self>, server: Server) -> Result<()> {
        pass(1000).await;
        Ok(server.connect(ctx)?)
    }

    let (root, log) = start();
    let server = Server::down(&log);
    let fiber = root.supervise(retrying()).mount::<slow>(server.clone())?;
    pass(1500).await;
    assert!(why(&fiber).ends_with("\n`slow` is in retry 1, after: refused"), "{}", why(&fiber));
    server.set_up(true);
    root.ready().await?;
    assert_eq!(why(&fiber), "`slow` is active");
    Ok(())
}
