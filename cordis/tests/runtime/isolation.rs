use cordis::prelude::*;

use crate::support::*;

on_both_runtimes![
    each_realm_sees_only_its_own_provider,
    scopes_with_one_label_share_a_realm,
    a_label_is_separate_for_each_service,
    isolation_touches_one_service_and_reaches_descendants,
    a_dispatch_within_a_realm_stays_there,
];

async fn each_realm_sees_only_its_own_provider() -> Result<()> {
    let (root, log) = start();
    let (first, second) = (root.isolate::<X>(), root.isolate::<X>());
    root.mount::<needs_x>(log.named("outer"))?;
    first.mount::<needs_x>(log.named("first"))?;
    second.mount::<needs_x>(log.named("second"))?;

    let outer = root.provide::<X>(X("0"))?;
    root.settle().await;
    assert_eq!(log.take(), "+outer(0)");
    root.provide_in::<X>(&first, X("1"))?;
    root.settle().await;
    outer.dispose().await?;
    root.provide_in::<X>(&second, X("2"))?;
    root.settle().await;
    assert_eq!(log.take(), "+first(1), -outer(0), +second(2)");
    Ok(())
}

async fn scopes_with_one_label_share_a_realm() -> Result<()> {
    let (root, log) = start();
    let (first, second) = (root.isolate_shared::<X>("a"), root.isolate_shared::<X>("a"));
    root.mount::<needs_x>(log.named("outer"))?;
    root.isolate_shared::<X>("b").mount::<needs_x>(log.named("other"))?;
    first.mount::<needs_x>(log.named("first"))?;
    second.mount::<needs_x>(log.named("second"))?;

    let x = root.provide_in::<X>(&first, X("x"))?;
    root.settle().await;
    x.dispose().await?;
    assert_eq!(log.take(), "+first(x), +second(x), -first(x), -second(x)");
    Ok(())
}

async fn a_label_is_separate_for_each_service() -> Result<()> {
    let root = Root::new();
    root.provide_in::<X>(&root.isolate_shared::<X>("a"), X("x"))?;
    assert!(root.get_in::<X>(&root.isolate_shared::<Y>("a")).is_none());
    assert!(root.get_in::<X>(&root.isolate_shared::<X>("a")).is_some());
    Ok(())
}

async fn isolation_touches_one_service_and_reaches_descendants() -> Result<()> {
    let (root, log) = start();
    let isolated = root.isolate::<X>();
    root.provide::<X>(X("outer"))?;
    root.provide::<Y>(Y)?;
    root.provide_in::<X>(&isolated, X("inner"))?;

    let (_, descendant) = plugin(&isolated).await?;
    descendant.mount::<needs_x>(log.named("x"))?;
    descendant.mount::<needs_y>(log.named("y"))?;
    root.settle().await;
    assert_eq!(log.take(), "+x(inner), +y");
    assert_eq!(root.get::<X>().unwrap().0, "outer");
    Ok(())
}

async fn a_dispatch_within_a_realm_stays_there() -> Result<()> {
    let (root, log) = start();
    let (_, inside) = plugin(&root.isolate::<X>()).await?;
    for (listen, name) in [
        (inside.listen(), "inside"),
        (root.listen(), "outside"),
        (root.listen().global(), "global"),
    ] {
        let log = log.clone();
        listen.on(move |_: &Ping| log.push(name));
    }
    inside.within::<X>().emit(Ping)?;
    assert_eq!(log.take(), "inside, global");
    root.within::<X>().emit(Ping)?;
    assert_eq!(log.take(), "outside, global");
    inside.emit(Ping)?;
    assert_eq!(log.take(), "inside, outside, global");
    Ok(())
}
