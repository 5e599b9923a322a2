use cordis::{Metadata, prelude::*};

use crate::support::*;

#[tokio::test]
async fn an_app_mounts_its_members_in_their_realms() -> Result<()> {
    app! {
        struct Tenant(log: Log) {
            needs_x = log.named("tenant"),
            extern X,
        }
    }

    app! {
        struct Site(log: Log) {
            needs_x = log.named("outer"),
            gives_x = log.named("a"),
            isolate(X) { Tenant = log.clone(), gives_x = log.named("b") },
            isolate(X = "shared") { gives_x = log.named("c") },
            isolate(Y, X = "shared") { needs_x = log.named("labelled") },
            #[cfg(not(test))]
            gives_x = log.named("compiled out"),
        }
    }

    let (root, log) = start();
    let site = root.mount::<Site>(log.clone())?;
    root.settle().await;
    assert_eq!(log.take(), "+a, +b, +c, +outer(a), +tenant(b), +labelled(c)");
    site.dispose().await?;
    assert!(root.snapshot().fibers.is_empty());
    Ok(())
}

#[tokio::test]
async fn members_that_need_an_extern_wait_while_the_rest_run() -> Result<()> {
    app! {
        struct Partial(log: Log) { needs_x = log.named("user"), plain = log.named("other"), extern X }
    }

    let (root, log) = start();
    root.mount::<Partial>(log.clone())?;
    root.settle().await;
    root.provide::<X>(X("x"))?;
    root.settle().await;
    assert_eq!(log.take(), "+other, +user(x)");
    Ok(())
}

#[tokio::test]
async fn an_app_whose_member_is_refused_fails_as_a_whole() -> Result<()> {
    app! { struct Clashing(log: Log) { plain = log.named("a"), gives_x = log.named("x") } }

    let (root, log) = start();
    root.provide::<X>(X("first"))?;
    let error = root.mount::<Clashing>(log)?.settle().await.unwrap_err();
    assert!(error.to_string().contains("already provides"), "{error}");
    assert_eq!(root.snapshot().fibers.len(), 2);
    Ok(())
}

#[tokio::test]
async fn an_app_can_intercept() -> Result<()> {
    #[derive(Default)]
    struct Quota(u32);

    impl Metadata for Quota {
        fn merge(&mut self, over: &Self) {
            self.0 = over.0;
        }
    }

    #[service(meta = Quota)]
    #[component]
    #[provide(Self)]
    struct Disk;

    #[service]
    impl Disk {
        fn quota(&self, caller: &Caller<Quota>) -> u32 {
            caller.meta().0
        }
    }

    #[component]
    #[inject(disk: Disk = Quota(100))]
    async fn greedy(ctx: &Ctx<Self>, log: Log) {
        log.push(ctx.disk().quota());
    }

    app! {
        struct Host(log: Log) { Disk, greedy = log.clone(), intercept(Disk = Quota(5)) { greedy = log } }
    }

    let (root, log) = start();
    root.mount::<Host>(log.clone())?;
    root.settle().await;
    assert_eq!(log.take(), "100, 5");
    Ok(())
}
