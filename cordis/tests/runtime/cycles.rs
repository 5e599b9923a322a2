use cordis::{MountError, inspect::Reason, prelude::*};

use crate::support::*;

on_both_runtimes![
    members_of_a_cycle_stay_pending_and_explain_it,
    a_cycle_through_an_optional_dependency_settles_alike_in_either_order,
    breaking_a_cycle_frees_its_members,
    a_member_of_two_cycles_is_freed_only_by_breaking_both,
    a_child_that_would_reload_its_parent_for_ever_is_refused,
    a_stranger_that_closes_a_cycle_through_a_parent_is_refused,
    isolation_breaks_a_cycle,
    a_newcomer_under_a_leaving_ancestor_closes_no_cycle,
];

#[component]
#[inject(y: Y)]
#[provide(X)]
async fn y_to_x() -> X {
    X("x")
}

#[component]
#[inject(y: Option<Y>)]
#[provide(X)]
async fn maybe_y_to_x() -> X {
    X("x")
}

async fn members_of_a_cycle_stay_pending_and_explain_it() -> Result<()> {
    let (root, log) = start();
    let (a, b) = (root.mount::<x_to_y>(log.named("a"))?, root.mount::<y_to_x>(())?);
    root.settle().await;
    assert_eq!((a.state(), b.state()), (State::Pending, State::Pending));

    let explanation = a.explain();
    let Reason::Cycle(cycle) = &explanation.causes[0].reason else { panic!("{explanation}") };
    let path = cycle.edges.iter().map(|edge| (edge.from.name, edge.to.name));
    assert_eq!(Vec::from_iter(path), [("x_to_y", "y_to_x"), ("y_to_x", "x_to_y")]);
    let line = <y_to_x as cordis::Component>::MANIFEST.injects()[0].location().line();
    let edge = format!("`y_to_x` injects `Y` at {}:{line}, provided by `x_to_y`", file!());
    assert!(explanation.to_string().contains(&edge), "{explanation}");
    Ok(())
}

async fn a_cycle_through_an_optional_dependency_settles_alike_in_either_order() -> Result<()> {
    for optional_first in [true, false] {
        let (root, log) = start();
        for optional in [optional_first, !optional_first] {
            match optional {
                true => drop(root.mount::<maybe_y_to_x>(())?),
                false => drop(root.mount::<x_to_y>(log.named("b"))?),
            }
            root.settle().await;
        }
        let states = root.snapshot().fibers.into_iter().map(|fiber| fiber.state);
        assert_eq!(Vec::from_iter(states), [State::Pending, State::Pending]);
    }
    Ok(())
}

async fn breaking_a_cycle_frees_its_members() -> Result<()> {
    let (root, log) = start();
    let (a, b) = (root.mount::<maybe_y_to_x>(())?, root.mount::<x_to_y>(log.named("b"))?);
    b.dispose().await?;
    root.settle().await;
    assert_eq!(a.state(), State::Active);
    Ok(())
}

async fn a_member_of_two_cycles_is_freed_only_by_breaking_both() -> Result<()> {
    #[service]
    struct Z;

    #[component]
    #[inject(y: Option<Y>, z: Option<Z>)]
    #[provide(X)]
    async fn hub() -> X {
        X("hub")
    }

    #[component]
    #[inject(x: X)]
    #[provide(Z)]
    async fn x_to_z() -> Z {
        Z
    }

    let (root, log) = start();
    let hub = root.mount::<hub>(())?;
    let (y, z) = (root.mount::<x_to_y>(log.named("y"))?, root.mount::<x_to_z>(())?);
    y.dispose().await?;
    root.settle().await;
    assert_eq!((hub.state(), z.state()), (State::Pending, State::Pending));
    z.dispose().await?;
    assert_eq!(hub.settle().await?, State::Active);
    Ok(())
}

async fn a_child_that_would_reload_its_parent_for_ever_is_refused() -> Result<()> {
    #[component]
    #[inject(x: Option<X>)]
    async fn parent(ctx: &Ctx<Self>, log: Log) -> Result<()> {
        ctx.mount::<gives_x>(log.named("child"))?;
        Ok(())
    }

    let (root, log) = start();
    let error = root.mount::<parent>(log.clone())?.settle().await.unwrap_err().to_string();
    assert!(error.contains("`parent` optionally injects `X`"), "{error}");
    assert!(error.contains("`gives_x` is a child of `parent`"), "{error}");
    assert_eq!(log.take(), "");
    Ok(())
}

async fn a_stranger_that_closes_a_cycle_through_a_parent_is_refused() -> Result<()> {
    #[component]
    #[inject(y: Option<Y>)]
    async fn parent(ctx: &Ctx<Self>, log: Log) -> Result<()> {
        ctx.mount::<gives_x>(log.named("child"))?;
        Ok(())
    }

    let (root, log) = start();
    root.mount::<parent>(log.clone())?;
    root.settle().await;
    let Err(MountError::Cycle(cycle)) = root.mount::<x_to_y>(log.named("stranger")) else {
        panic!("it was not refused")
    };
    assert_eq!(cycle.edges.len(), 3);
    root.settle().await;
    assert_eq!((log.take().as_str(), root.snapshot().fibers.len()), ("+child", 2));
    Ok(())
}

async fn isolation_breaks_a_cycle() -> Result<()> {
    let (root, log) = start();
    let inner = root.isolate::<Y>();
    root.provide_in::<Y>(&inner, Y)?;
    let (a, b) = (inner.mount::<y_to_x>(())?, root.mount::<x_to_y>(log.named("b"))?);
    root.settle().await;
    assert_eq!((a.state(), b.state()), (State::Active, State::Active));
    Ok(())
}

async fn a_newcomer_under_a_leaving_ancestor_closes_no_cycle() -> Result<()> {
    #[service]
    struct Z;

    #[component]
    #[inject(z: Option<Z>)]
    #[provide(Y)]
    async fn maybe_z_to_y() -> Y {
        Y
    }

    #[component]
    #[inject(x: X)]
    #[provide(Z)]
    async fn x_to_z() -> Z {
        Z
    }

    let (root, log) = start();
    let bystanders =
        [root.mount::<maybe_z_to_y>(())?.erase(), root.mount::<maybe_y_to_x>(())?.erase()];
    let (grandparent, outer) = plugin(&root).await?;
    let (_, inner) = plugin(&outer).await?;
    // Not next to the first child, so that one stays until this has gone.
    outer.keep(());
    outer.mount::<plain>(log.named("slow"))?;
    root.settle().await;

    log.hold("-slow");
    let disposed = grandparent.dispose();
    inner.mount::<x_to_z>(())?;
    assert_eq!(bystanders.each_ref().map(Fiber::state), [State::Active; 2]);
    log.release("-slow");
    disposed.await?;
    root.settle().await;
    assert_eq!(bystanders.each_ref().map(Fiber::state), [State::Active; 2]);
    Ok(())
}
