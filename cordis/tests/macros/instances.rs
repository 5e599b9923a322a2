//! Named instances of a service.

use cordis::{MountError, prelude::*};

use crate::support::*;

#[service]
struct Db(&'static str);

#[component]
#[provide(Db)]
async fn postgres(url: &'static str) -> Db {
    Db(url)
}

#[component]
#[inject(write: Db, read: Db as "replica")]
async fn orders(ctx: &Ctx<Self>, log: Log) {
    assert_eq!(ctx.get::<Db>().0, ctx.write().0);
    log.push(format!("+{} {}", ctx.write().0, ctx.read().0));
    defer!(log.push(format!("-{} {}", ctx.write().0, ctx.read().0)));
}

#[tokio::test]
async fn a_consumer_has_two_instances_from_one_provider_and_follows_each() -> Result<()> {
    let (root, log) = start();
    let replica = root.instance::<Db>("replica");
    root.mount::<postgres>("main")?;
    let consumer = root.mount::<orders>(log.clone())?;
    root.settle().await;
    let why = consumer.explain().to_string();
    assert!(why.ends_with(r#"nothing provides it as "replica" in the default realm"#), "{why}");

    let first = replica.mount::<postgres>("one")?;
    root.ready().await?;
    let refusal = replica.mount::<postgres>("two").unwrap_err();
    assert!(matches!(refusal, MountError::AlreadyProvided { .. }));
    assert!(root.snapshot().to_string().contains(r#"provides Db as "replica""#));
    first.dispose().await?;
    replica.mount::<postgres>("two")?;
    root.ready().await?;
    assert_eq!(log.take(), "+main one, -main one, +main two");
    assert_eq!(root.get::<Db>().unwrap().0, "main");
    assert_eq!(root.get_in::<Db>(&replica).unwrap().0, "two");
    assert_eq!(root.get_in::<Db>(&replica.instance::<Db>("")).unwrap().0, "main");
    Ok(())
}

#[tokio::test]
async fn isolating_a_service_isolates_all_its_instances() -> Result<()> {
    app! {
        struct Site(log: Log) {
            postgres = "a",
            instance(Db = "replica") { postgres = "b", orders = log.clone() },
            isolate(Db = "east") { postgres = "c", orders = log.clone() },
            instance(Db = "replica") { isolate(Db = "east") { postgres = "d" } },
        }
    }

    let (root, log) = start();
    root.mount::<Site>(log.clone())?;
    let alone = root.isolate::<Db>();
    alone.mount::<postgres>("e")?;
    let waiting = alone.mount::<orders>(log.clone())?;
    root.settle().await;
    assert_eq!(log.take(), "+b b, +c d");
    assert_eq!(waiting.state(), State::Pending);
    Ok(())
}

#[tokio::test]
async fn a_struct_can_provide_a_service_that_it_builds_on_named_instances_of() -> Result<()> {
    #[component]
    #[provide(Self)]
    struct Pool {
        #[inject(as "inner")]
        inner: Option<Service<Pool>>,
        #[inject(as "replica")]
        db: Service<Db>,
    }

    let root = Root::new();
    root.provide_in::<Db>(&root.instance::<Db>("replica"), Db("mock"))?;
    root.mount::<Pool>(())?;
    root.ready().await?;
    let pool = root.get::<Pool>().unwrap();
    assert!(pool.inner.is_none());
    assert_eq!(pool.db.0, "mock");
    Ok(())
}

#[tokio::test]
async fn a_dispatch_within_an_instance_reaches_those_who_listen_through_it() -> Result<()> {
    let (root, log) = start();
    let replica = root.instance::<Db>("replica");
    for (scope, name) in [(&*root, "usual"), (&replica, "replica")] {
        let log = log.clone();
        scope.on(move |_: &u8| log.push(name));
    }
    replica.within::<Db>().parallel(1u8).await?;
    assert_eq!(log.take(), "replica");
    Ok(())
}
