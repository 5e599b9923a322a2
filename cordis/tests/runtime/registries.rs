use cordis::{Registry, prelude::*};

use crate::support::*;

on_both_runtimes![
    an_effect_made_through_the_caller_leaves_with_the_caller,
    a_call_from_an_effect_belongs_to_that_effect,
    a_struct_component_can_be_a_registry,
    entries_under_one_key_can_leave_in_any_order,
    a_lease_keeps_the_owner_from_finishing_to_leave,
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
