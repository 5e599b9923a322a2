use bot_api::{Call, Commands, Spec};
use cordis::{
    System,
    loader::{EntryStatus, Loader, json},
    prelude::*,
};

/// Without these there would be no way to type `enable`.
const ESSENTIAL: [&str; 3] = ["commands", "console", "terminal"];

/// The commands that look at the bot and change it while it runs. Changes are saved in its file.
#[component]
#[inject(commands: Commands, system: System, loader: Loader)]
pub(crate) async fn console(ctx: &Ctx<Self>) {
    let (commands, system, loader) = (ctx.commands(), ctx.system(), ctx.loader());
    let spec = |usage, about| Spec::new(usage, about).terminal_only();
    commands.add(spec("tree", "show the plugins and their effects"), system, async |system, _| {
        Ok(system.snapshot().to_string())
    });
    commands.add(spec("why NAME", "say why a plugin is or is not running"), loader, why);
    commands.add(spec("enable NAME", "load a plugin"), loader, enable);
    commands.add(spec("disable NAME", "unload a plugin"), loader, disable);
    commands.add(spec("store memory|sqlite", "switch the store"), loader, switch_store);
}

async fn why(loader: Service<Loader>, call: Call) -> Result<String> {
    let entry = find(&loader, &call.text)?;
    let disabled = ancestry(&loader, entry.clone()).filter(|it| it.disabled).last();
    Ok(match (entry.fiber, disabled) {
        (Some(fiber), _) => fiber.explain().to_string(),
        (None, Some(group)) if group.id != entry.id => {
            format!("it is in `{}`, which is disabled", group.id)
        }
        (None, Some(_)) => format!("`{}` is disabled", call.text),
        (None, None) => format!("`{}` runs nothing itself", call.text),
    })
}

async fn enable(loader: Service<Loader>, call: Call) -> Result<String> {
    set_enabled(&loader, &call.text, true).await?;
    why(loader, call).await
}

async fn disable(loader: Service<Loader>, call: Call) -> Result<String> {
    set_enabled(&loader, &call.text, false).await?;
    why(loader, call).await
}

async fn switch_store(loader: Service<Loader>, call: Call) -> Result<String> {
    let (old, new, reply) = match call.text.as_str() {
        "memory" => {
            ("sqlite-store", "memory-store", "using memory, which lasts until the bot stops")
        }
        "sqlite" => ("memory-store", "sqlite-store", "using sqlite"),
        _ => return Err("choose `store memory` or `store sqlite`".into()),
    };
    find(&loader, new)?;
    let was_enabled = !find(&loader, old)?.disabled;
    set_enabled(&loader, old, false).await?;
    // The loader is strict, so a store that fails to load is disabled again.
    if let Err(error) = set_enabled(&loader, new, true).await {
        set_enabled(&loader, old, was_enabled).await?;
        return Err(error);
    }
    Ok(reply.to_owned())
}

async fn set_enabled(loader: &Loader, name: &str, enabled: bool) -> Result<()> {
    let entry = find(loader, name)?;
    let essential = loader.entries().into_iter().filter(|it| {
        it.fiber.as_ref().is_some_and(|fiber| ESSENTIAL.contains(&fiber.manifest().name()))
    });
    if !enabled && essential.flat_map(|it| ancestry(loader, it)).any(|it| it.id == entry.id) {
        return Err(format!("`{name}` stays on: without it you could not enable it again").into());
    }
    let updated = loader.update(&entry.id, json!({ "disabled": (!enabled).then_some(true) })).await;
    // A reply to a failed command starts with that word already.
    Ok(updated.map_err(|report| report.to_string().replacen("error: ", "", 1))?)
}

/// The entry, and the groups around it.
fn ancestry(loader: &Loader, entry: EntryStatus) -> impl Iterator<Item = EntryStatus> {
    std::iter::successors(Some(entry), |entry| loader.entry(entry.parent.as_ref()?))
}

/// By its id, or else by its component.
fn find(loader: &Loader, name: &str) -> Result<EntryStatus> {
    let entries = loader.entries();
    let is_named = |entry: &&EntryStatus| entry.name.replace('_', "-") == name.replace('_', "-");
    loader.entry(name).or_else(|| entries.iter().find(is_named).cloned()).ok_or_else(|| {
        let names = Vec::from_iter(entries.iter().map(|entry| &*entry.name)).join(", ");
        match name {
            "" => format!("name a plugin: {names}").into(),
            _ => format!("there is no plugin `{name}`; there are: {names}").into(),
        }
    })
}
