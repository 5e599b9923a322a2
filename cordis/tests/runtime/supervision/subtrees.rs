//! `Fiber::ready`.

use super::*;

on_both_runtimes![
    it_names_the_member_that_has_failed,
    it_waits_for_members_and_their_providers_but_not_for_others,
    it_waits_for_a_provider_in_an_app_that_was_only_just_mounted,
    in_its_own_body_it_fails_instead_of_waiting,
];

app! {
    struct Consumers(log: Log) {
        extern X,
        x_to_y = log.named("middle"),
        needs_y = log.named("top"),
    }
}

async fn it_names_the_member_that_has_failed() -> Result<()> {
    app! {
        struct Broken(server: Server) { plain = server.log.named("a"), client = server }
    }

    let (root, log) = start();
    let broken = root.mount::<Broken>(Server::down(&log))?;
    assert_eq!(broken.ready().await.unwrap_err().to_string(), "`client` failed: refused");
    assert_eq!(broken.state(), State::Active);
    broken.dispose().await?;
    assert_eq!(broken.ready().await.unwrap_err().to_string(), "`Broken` has been disposed");
    Ok(())
}

async fn it_waits_for_members_and_their_providers_but_not_for_others() -> Result<()> {
    let (root, log) = start();
    log.hold("+other");
    log.hold("+x");
    root.mount::<plain>(log.named("other"))?;
    root.mount::<gives_x>(log.named("x"))?;
    let consumers = root.mount::<Consumers>(log.clone())?;
    let mut ready = Box::pin(consumers.ready());
    log.until("+x").await;
    assert!(is_waiting(&mut ready).await);
    log.release("+x");
    ready.await?;
    assert!(log.take().ends_with("+middle, +top"));
    Ok(())
}

async fn it_waits_for_a_provider_in_an_app_that_was_only_just_mounted() -> Result<()> {
    app! {
        struct Providers(log: Log) { gives_x = log.named("x") }
    }

    let (root, log) = start();
    let consumer = root.mount::<needs_x>(log.named("a"))?;
    assert!(consumer.ready().await.unwrap_err().to_string().contains("nothing provides it"));
    root.mount::<Providers>(log)?;
    Ok(consumer.ready().await?)
}

async fn in_its_own_body_it_fails_instead_of_waiting() -> Result<()> {
    #[component]
    async fn asks(ctx: &Ctx<Self>, log: Log) -> Result<()> {
        log.push(ctx.fiber().ready().await.is_ok());
        log.push(ctx.mount::<plain>(log.named("child"))?.ready().await.is_ok());
        Ok(())
    }

    let (root, log) = start();
    root.mount::<asks>(log.clone())?.ready().await?;
    assert_eq!(log.take(), "false, +child, true");
    Ok(())
}
