use std::pin::pin;

use cordis::{Lease, Registry, prelude::*};

use crate::support::*;

on_both_runtimes![
    an_effect_made_through_the_caller_leaves_with_the_caller,
    a_call_from_an_effect_belongs_to_that_effect,
    a_struct_component_can_be_a_registry,
    entries_under_one_key_can_leave_in_any_order,
    a_lease_keeps_the_owner_from_finishing_to_leave,
    each_change_is_news_and_a_leased_entry_drains,
    a_lease_hears_its_owner_leave_or_its_entry_undone,
    an_entry_that_drains_first_holds_up_newer_inverses_too,
    a_snapshot_shows_an_entrys_key_and_the_line_that_asked_for_it,
    a_caller_gives_its_fiber_and_a_provider_its_dependents,
];

#[service]
trait Commands {
    fn add(&self, caller: &Caller, name: &'static str);
    async fn add_later(&self, caller: &Caller, name: &'static str);
    fn list(&self) -> String;
}

#[derive(Default)]
struct Table(Registry<&'static str, &'static str>);

#[service]
impl Commands for Table {
    fn add(&self, caller: &Caller, name: &'static str) {
        self.0.insert(caller, name, caller.fiber_name().name);
    }

    async fn add_later(&self, caller: &Caller, name: &'static str) {
        tokio::task::yield_now().await;
        self.add(caller, name);
    }

    fn list(&self) -> String {
        Vec::from_iter(self.0.entries().iter().map(|(name, by)| format!("{name} by {by}")))
            .join(", ")
    }
}

async fn an_effect_made_through_the_caller_leaves_with_the_caller() -> Result<()> {
    #[component]
    #[inject(commands: dyn Commands)]
    async fn games(ctx: &Ctx<Self>) {
        ctx.commands().add("dice");
        ctx.commands().add_later("chess").await;
    }

    let root = Root::new();
    root.provide::<dyn Commands>(Table::default())?;
    let commands = root.get::<dyn Commands>().unwrap();
    commands.add("quit");
    let games = root.mount::<games>(())?;
    games.settle().await?;
    assert_eq!(commands.list(), "chess by games, dice by games, quit by root");
    games.dispose().await?;
    assert_eq!(commands.list(), "quit by root");
    Ok(())
}

async fn a_call_from_an_effect_belongs_to_that_effect() -> Result<()> {
    #[effect]
    async fn offer(ctx: &Ctx<impl Injects<dyn Commands>>, name: &'static str) {
        ctx.get::<dyn Commands>().add(name);
    }

    #[component]
    #[inject(commands: dyn Commands)]
    async fn games(ctx: &Ctx<Self>) -> Result<()> {
        offer(ctx, "dice");
        Ok(offer(ctx, "chess").handle().dispose().await?)
    }

    let root = Root::new();
    root.provide::<dyn Commands>(Table::default())?;
    root.mount::<games>(())?.settle().await?;
    assert_eq!(root.get::<dyn Commands>().unwrap().list(), "dice by games");
    Ok(())
}

async fn a_struct_component_can_be_a_registry() -> Result<()> {
    #[component]
    #[provide(Self)]
    struct Routes {
        #[inject]
        x: Service<X>,
        table: Registry<String, ()>,
    }

    #[service]
    impl Routes {
        // It reads `X`, which only the provider declares.
        fn add(&self, caller: &Caller, path: impl AsRef<str>) {
            self.table.insert(caller, format!("{}{}", self.x.0, path.as_ref()), ());
        }
    }

    #[component]
    #[inject(routes: Routes)]
    async fn page(ctx: &Ctx<Self>) {
        ctx.routes().add("/about");
    }

    let root = Root::new();
    root.provide::<X>(X("/api"))?;
    root.mount::<Routes>(())?;
    let page = root.mount::<page>(())?;
    root.settle().await;
    let routes = root.get::<Routes>().unwrap();
    assert!(routes.table.get("/api/about").is_some());
    page.dispose().await?;
    assert!(routes.table.entries().is_empty());
    Ok(())
}

async fn entries_under_one_key_can_leave_in_any_order() -> Result<()> {
    let root = Root::new();
    for (leaves, stays) in [(0, 1), (1, 0)] {
        let registry = Registry::new();
        let entries = [0, 1].map(|value| registry.insert(&root, "key", value));
        assert_eq!(registry.get_all("key"), [0.into(), 1.into()]);
        assert_eq!(registry.get("key"), Some(1.into()));
        entries[leaves].dispose().await?;
        assert_eq!(registry.get("key"), Some(stays.into()));
    }
    Ok(())
}

async fn a_lease_keeps_the_owner_from_finishing_to_leave() -> Result<()> {
    let (root, log) = start();
    let (fiber, ctx) = plugin(&root).await?;
    let registry = Registry::new();
    ctx.keep(log.guard("older effect"));
    let entry = registry.insert(&ctx, "key", "value");

    let lease = registry.lease("key").unwrap();
    entry.dispose();
    let mut disposed = fiber.dispose();
    assert!(registry.get("key").is_none() && registry.lease("key").is_none());
    assert!(is_waiting(&mut disposed).await);
    assert_eq!((*lease, log.take().as_str()), ("value", ""));
    drop(lease);
    disposed.await?;
    assert_eq!(log.take(), "older effect");
    Ok(())
}

async fn each_change_is_news_and_a_leased_entry_drains() -> Result<()> {
    let root = Root::new();
    let table = Registry::new();
    let mut added = pin!(table.changed());
    assert!(is_waiting(&mut added).await);
    let entry = table.insert(&root, "sky", "blue");
    added.await;

    let lease = table.lease("sky").unwrap();
    let undone = table.changed();
    let disposed = entry.dispose();
    undone.await;
    assert_eq!(table.get("sky"), None);
    assert_eq!(table.draining(), [("sky", "blue".into())]);

    let drained = table.changed();
    drop(lease);
    drained.await;
    assert_eq!(table.draining(), []);
    Ok(disposed.await?)
}

async fn a_lease_hears_its_owner_leave_or_its_entry_undone() -> Result<()> {
    let root = Root::new();
    let table = Registry::new();
    let (fiber, ctx) = plugin(&root).await?;
    // The teardown stops at the newer entry, so the older one is never undone while we look.
    let handles = ["older", "by hand", "newer"].map(|key| table.insert(&ctx, key, ()));
    let [older, by_hand, _newer] =
        ["older", "by hand", "newer"].map(|key| table.lease(key).unwrap());
    let mut older_leaving = pin!(Lease::leaving(&older));
    let by_hand_leaving = Lease::leaving(&by_hand);

    handles[1].dispose();
    by_hand_leaving.await;
    assert!(Lease::is_leaving(&by_hand) && !Lease::is_leaving(&older));
    assert!(is_waiting(&mut older_leaving).await);

    fiber.dispose();
    older_leaving.await;
    Lease::leaving(&older).await;
    assert!(Lease::is_leaving(&older));
    Ok(())
}

async fn an_entry_that_drains_first_holds_up_newer_inverses_too() -> Result<()> {
    #[component]
    async fn owner(ctx: &Ctx<Self>, (table, log): (Registry<u8, ()>, Log)) {
        table.insert_draining_first(ctx, 1, ());
        ctx.keep(log.guard("guard"));
        defer!(log.push("inverse"));
    }

    let (root, log) = start();
    let table = Registry::new();
    let fiber = root.mount::<owner>((table.clone(), log.clone()))?;
    fiber.settle().await?;
    let lease = table.lease(&1).unwrap();
    let undone = table.changed();
    let mut disposed = fiber.dispose();
    undone.await;
    assert!(is_waiting(&mut disposed).await);
    assert_eq!(log.take(), "");

    drop(lease);
    disposed.await?;
    assert_eq!(log.take(), "inverse, guard");
    Ok(())
}

async fn a_snapshot_shows_an_entrys_key_and_the_line_that_asked_for_it() -> Result<()> {
    let root = Root::new();
    root.provide::<dyn Commands>(Table::default())?;
    let line = line!() + 1;
    root.get::<dyn Commands>().unwrap().add("di\x1bce");
    Registry::new().insert(&root, (1, 2), ());
    let secrets = Registry::showing(|_: &String| "a token".to_owned());
    secrets.insert(&root, "hunter2".to_owned(), ());

    let snapshot = root.snapshot();
    let effects = snapshot.effects.iter().map(|it| (it.key.as_deref(), it.location.line() - line));
    assert_eq!(Vec::from_iter(effects), [(Some("di\x1bce"), 0), (None, 1), (Some("a token"), 3)]);
    assert!(
        snapshot.to_string().contains(r#"entry in Registry<&str, &str> under "di\u{1b}ce" at"#)
    );
    Ok(())
}

async fn a_caller_gives_its_fiber_and_a_provider_its_dependents() -> Result<()> {
    #[service]
    struct Mirror;

    #[service]
    impl Mirror {
        fn look(&self, caller: &Caller) -> Option<cordis::FiberId> {
            caller.fiber().map(|fiber| fiber.id())
        }
    }

    #[component]
    #[inject(mirror: Mirror)]
    async fn vain(ctx: &Ctx<Self>) {
        assert_eq!(ctx.mirror().look(), Some(ctx.fiber().id()));
    }

    let root = Root::new();
    let provider = root.provide::<Mirror>(Mirror)?;
    let consumer = root.mount::<vain>(())?;
    root.isolate::<Mirror>().mount::<vain>(())?;
    consumer.settle().await?;
    assert_eq!(root.get::<Mirror>().unwrap().look(), None);
    assert_eq!(Vec::from_iter(provider.dependents().iter().map(Fiber::id)), [consumer.id()]);
    Ok(())
}
