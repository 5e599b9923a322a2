//! Where a component's policy comes from.

use super::*;

#[component(supervise = policy().restart(EXACT.attempts(2)).load_timeout(ms(50)))]
async fn careful(ctx: &Ctx<Self>, server: Server) -> Result<()> {
    server.log.step("careful").await;
    Ok(server.connect(ctx)?)
}

async fn tries_under(mounter: Supervision) -> Result<usize> {
    let (root, log) = start();
    let server = Server::down(&log);
    root.supervise(mounter).mount::<careful>(server.clone())?;
    pass(60_000).await;
    Ok(server.tries())
}

#[tokio::test(start_paused = true)]
async fn whoever_mounts_overrides_the_authors_policy_field_by_field() -> Result<()> {
    assert_eq!(tries_under(policy()).await?, 3);
    assert_eq!(tries_under(policy().unload_timeout(ms(1))).await?, 3);
    assert_eq!(tries_under(policy().restart(EXACT.attempts(4))).await?, 5);
    assert_eq!(tries_under(policy().restart(Restart::never())).await?, 1);
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn the_longest_duration_takes_the_authors_limit_away() -> Result<()> {
    let (root, log) = start();
    log.hold("careful");
    let limited = root.mount::<careful>(Server::up(&log))?;
    let scope = root.supervise(policy().load_timeout(std::time::Duration::MAX));
    let unlimited = scope.mount::<careful>(Server::up(&log))?;
    pass(60_000).await;
    assert_eq!([limited.state(), unlimited.state()], [State::Failed, State::Loading]);
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_struct_and_a_generic_component_can_have_a_policy() -> Result<()> {
    #[component(supervise = retrying())]
    struct Holder<T: Send + Sync> {
        #[config]
        server: Server,
        _value: std::marker::PhantomData<T>,
    }

    #[component]
    impl<T: Send + Sync> Holder<T> {
        async fn activate(&self, ctx: &Ctx<Self>) -> Result<()> {
            Ok(self.server.connect(ctx)?)
        }
    }

    let (root, log) = start();
    let server = Server::down(&log);
    root.mount::<Holder<u8>>(server.clone())?;
    pass(700).await;
    assert_eq!(server.tries(), 3);
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn the_inner_of_two_scopes_wins_and_other_derivations_keep_the_policy() -> Result<()> {
    let (root, log) = start();
    let server = Server::down(&log);
    let outer = root.supervise(retrying()).isolate::<Y>();
    let inner = outer.supervise(policy().restart(EXACT.attempts(1))).isolate::<X>();
    inner.mount::<client>(server.clone())?;
    pass(60_000).await;
    assert_eq!(server.tries(), 2);
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_child_is_not_retried_because_its_parent_would_be() -> Result<()> {
    let (root, log) = start();
    let server = Server::down(&log);
    let (parent, ctx) = plugin(&root.supervise(retrying().required(true))).await?;
    ctx.mount::<client>(server.clone())?;
    pass(60_000).await;
    assert_eq!((server.tries(), parent.state()), (1, State::Active));
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn an_apps_policy_is_the_default_of_its_members() -> Result<()> {
    app! {
        struct Clients([plain_one, own, authored]: [Server; 3]) {
            client = plain_one,
            supervise(policy().restart(EXACT.attempts(1))) { client = own },
            careful = authored,
        }
    }

    let (root, log) = start();
    let servers = [(); 3].map(|()| Server::down(&log));
    root.supervise(policy().restart(EXACT.attempts(4))).mount::<Clients>(servers.clone())?;
    pass(60_000).await;
    assert_eq!(servers.map(|server| server.tries()), [5, 2, 5]);
    Ok(())
}
