use cordis::{Update, prelude::*};

use crate::support::*;

on_both_runtimes![
    an_update_restarts_even_with_an_equal_config,
    a_pending_fiber_only_stores_an_update,
    an_update_during_a_load_is_not_lost,
    an_update_during_a_load_that_fails_is_not_lost,
    a_config_that_the_body_rejects_fails_until_the_next_update,
    an_update_taken_in_place_is_kept_for_the_next_load,
    a_hook_hears_each_of_its_own_updates_once,
    a_hook_that_panics_restarts_the_fiber,
    updates_reach_the_hook_in_order,
];

async fn an_update_restarts_even_with_an_equal_config() -> Result<()> {
    let (root, log) = start();
    let fiber = root.mount::<plain>(log.named("1"))?;
    fiber.settle().await?;
    fiber.update(log.named("1")).await?;
    assert_eq!(fiber.update(log.named("2")).await?, State::Active);
    fiber.restart().await?;
    assert_eq!(log.take(), "+1, -1, +1, -1, +2, -2, +2");
    Ok(())
}

async fn a_pending_fiber_only_stores_an_update() -> Result<()> {
    let (root, log) = start();
    let fiber = root.mount::<needs_x>(log.named("1"))?;
    assert_eq!(fiber.update(log.named("2")).await?, State::Pending);
    root.provide::<X>(X("x"))?;
    root.settle().await;
    assert_eq!(log.take(), "+2(x)");
    Ok(())
}

async fn an_update_during_a_load_is_not_lost() -> Result<()> {
    let (root, log) = start();
    log.hold("+1");
    let fiber = root.mount::<plain>(log.named("1"))?;
    log.until("+1").await;
    let updated = fiber.update(log.named("2"));
    log.release("+1");
    updated.await?;
    assert_eq!(log.take(), "+1, -1, +2");
    Ok(())
}

#[component]
async fn validates(Named { name, log }: Named) -> Result<()> {
    log.step(name).await;
    if name == "bad" { Err("bad config".into()) } else { Ok(()) }
}

async fn an_update_during_a_load_that_fails_is_not_lost() -> Result<()> {
    let (root, log) = start();
    log.hold("bad");
    let fiber = root.mount::<validates>(log.named("bad"))?;
    log.until("bad").await;
    let updated = fiber.update(log.named("good"));
    log.release("bad");
    assert_eq!(updated.await?, State::Active);
    Ok(())
}

async fn a_config_that_the_body_rejects_fails_until_the_next_update() -> Result<()> {
    let (root, log) = start();
    let fiber = root.mount::<validates>(log.named("bad"))?;
    root.settle().await;
    assert_eq!(fiber.state(), State::Failed);
    assert_eq!(fiber.update(log.named("good")).await?, State::Active);
    assert!(fiber.update(log.named("bad")).await.is_err());
    Ok(())
}

#[component]
async fn adaptive(ctx: &Ctx<Self>, Named { name, log }: Named) {
    log.push(format!("+{name}"));
    ctx.on_update(move |new| {
        log.push(format!("hook {}", new.name));
        match new.name {
            "big" => Update::Restart,
            "panic" => panic!("boom"),
            _ => Update::Applied,
        }
    });
}

async fn an_update_taken_in_place_is_kept_for_the_next_load() -> Result<()> {
    let (root, log) = start();
    let fiber = root.mount::<adaptive>(log.named("1"))?;
    fiber.settle().await?;
    fiber.update(log.named("2")).await?;
    assert_eq!(log.take(), "+1, hook 2");
    fiber.restart().await?;
    assert_eq!(log.take(), "+2");
    Ok(())
}

async fn a_hook_hears_each_of_its_own_updates_once() -> Result<()> {
    let (root, log) = start();
    root.mount::<adaptive>(log.named("other"))?;
    let fiber = root.mount::<adaptive>(log.named("1"))?;
    root.settle().await;
    log.take();
    for _ in 0..3 {
        fiber.update(log.named("big")).await?;
        assert_eq!(log.take(), "hook big, +big");
    }
    Ok(())
}

async fn a_hook_that_panics_restarts_the_fiber() -> Result<()> {
    let (root, log) = start();
    let fiber = root.mount::<adaptive>(log.named("1"))?;
    fiber.settle().await?;
    fiber.update(log.named("panic")).await?;
    assert_eq!(log.take(), "+1, hook panic, +panic");
    Ok(())
}

async fn updates_reach_the_hook_in_order() -> Result<()> {
    let (root, log) = start();
    let fiber = root.mount::<adaptive>(log.named("1"))?;
    fiber.settle().await?;
    for name in ["2", "3", "big", "4"] {
        fiber.update(log.named(name));
    }
    root.settle().await;
    let happened = log.take();
    assert!(
        happened.starts_with("+1, hook 2, hook 3, hook big") && happened.ends_with('4'),
        "{happened}"
    );
    Ok(())
}
