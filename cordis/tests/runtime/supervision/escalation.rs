//! A required component that gives up.

use cordis::{FiberError, NotReady, System, supervision::ChildFailed};

use super::*;

fn required() -> Supervision {
    policy().required(true)
}

#[tokio::test(start_paused = true)]
async fn a_required_child_fails_its_parent_only_when_it_gives_up() -> Result<()> {
    let (root, log) = start();
    let (parent, ctx) = plugin(&root).await?;
    ctx.mount::<plain>(log.named("sibling"))?;
    ctx.supervise(required().restart(EXACT.attempts(2))).mount::<client>(Server::down(&log))?;
    pass(599).await;
    assert_eq!(parent.state(), State::Active);
    pass(2).await;
    assert_eq!(
        why(&parent),
        "`scripted` failed: it requires `client`, which has given up: refused"
    );
    assert_eq!(log.take(), "+sibling, -sibling");
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn the_parents_policy_then_restarts_all_its_children() -> Result<()> {
    app! {
        struct Pair(server: Server) {
            supervise(required().restart(Restart::never())) {
                plain = server.log.named("a"),
                client = server,
            },
        }
    }

    let (root, log) = start();
    let server = Server::up(&log);
    let pair = root.supervise(retrying()).mount::<Pair>(server.clone())?;
    pair.ready().await?;
    server.drop_connection();
    pass(201).await;
    pair.ready().await?;
    assert_eq!(log.take(), "+a, -a, +a");
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_required_child_that_is_only_waiting_fails_nobody() -> Result<()> {
    let (root, log) = start();
    let (parent, ctx) = plugin(&root).await?;
    let scope = ctx.supervise(required());
    scope.mount::<needs_x>(log.named("a"))?;
    scope.mount::<scripted>(script(|_| Err(NotReady::new("later").into())))?;
    scope.mount::<plain>(log.named("b"))?.dispose().await?;
    pass(60_000).await;
    assert_eq!(parent.state(), State::Active);

    let limited = ctx.supervise(required().restart(EXACT.attempts(1)));
    limited.mount::<scripted>(script(|_| Err(NotReady::new("never").into())))?;
    pass(60_000).await;
    assert_eq!(parent.state(), State::Failed);
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_failure_climbs_a_deep_tree_and_keeps_its_first_cause() -> Result<()> {
    #[component]
    async fn level(ctx: &Ctx<Self>, depth: u32) -> Result<()> {
        let below = depth.checked_sub(1).ok_or("the bottom")?;
        ctx.supervise(required()).mount::<level>(below)?;
        Ok(())
    }

    let root = Root::new();
    let top = root.mount::<level>(2000)?;
    root.settle().await;
    let Err(FiberError::Failed { error, .. }) = top.settle().await else { panic!("not failed") };
    assert_eq!(error.downcast_ref::<ChildFailed>().unwrap().error.to_string(), "the bottom");
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn at_the_top_it_asks_the_host_to_exit_with_1() -> Result<()> {
    let (root, log) = start();
    let system = System::new(&root);
    let other = root.mount::<plain>(log.named("a"))?;
    root.supervise(required().restart(EXACT.attempts(1))).mount::<client>(Server::down(&log))?;
    let began = Instant::now();
    assert_eq!(system.exit_requested().await, 1);
    assert_eq!((began.elapsed(), other.state()), (ms(200), State::Active));
    assert!(!system.health().live);
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn an_app_passes_it_on_unless_it_is_said_not_to_be_required() -> Result<()> {
    app! {
        struct Service(server: Server) {
            supervise(required()) { client = server },
        }
    }

    let (root, log) = start();
    let system = System::new(&root);
    let optional = root.supervise(policy().required(false)).mount::<Service>(Server::down(&log))?;
    root.settle().await;
    assert_eq!(optional.state(), State::Failed);
    assert!(system.health().ready);

    root.mount::<Service>(Server::down(&log))?;
    assert_eq!(system.exit_requested().await, 1);
    Ok(())
}
