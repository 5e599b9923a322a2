use cordis::{
    loader::{EntryStatus, Loader, json},
    prelude::*,
};

use crate::{
    commands::{Call, Commands, Spec},
    host::Host,
};

/// Without these there would be no way to type `enable`.
const ESSENTIAL: [&str; 3] = ["commands", "console", "terminal"];

/// The commands that look at the bot and change it while it runs. Changes are saved in its file.
#[component]
#[inject(commands: Commands, host: Host, loader: Loader)]
pub(crate) async fn console(ctx: &Ctx<Self>) {
    let (commands, host, loader) = (ctx.commands(), ctx.host(), ctx.loader());
    let spec = |usage, about| Spec::new(usage, about).terminal_only();
    commands
        .add(spec("tree", "show the plugins and their effects"), host, async |host, _| host.tree());
    commands.add(spec("why NAME", "say why a plugin is or is not running"), loader, why);
    commands.add(spec("enable NAME", "load a plugin"), loader, enable);
    commands.add(spec("disable NAME", "unload a plugin"), loader, disable);
    commands.add(spec("store memory|sqlite", "switch the store"), loader, switch_store);
}

async fn why(loader: Service<Loader>, call: Call) -> Result<String> {
    Ok(match find(&loader, &call.text)? {
        EntryStatus { fiber: Some(fiber), .. } => fiber.explain().to_string(),
        EntryStatus { id, disabled: true, .. } => format!("`{id}` is disabled"),
        EntryStatus { id, .. } => format!("`{id}` runs nothing itself"),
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
    if !enabled && ESSENTIAL.contains(&entry.name.as_str()) {
        return Err(format!("`{name}` stays on: without it you could not enable it again").into());
    }
    Ok(loader.update(&entry.id, json!({ "disabled": (!enabled).then_some(true) })).await?)
}

fn find(loader: &Loader, name: &str) -> Result<EntryStatus> {
    loader.entry(name).or_else(|| loader.entry(&name.replace('_', "-"))).ok_or_else(|| {
        let names = Vec::from_iter(loader.entries().into_iter().map(|entry| entry.id)).join(", ");
        match name {
            "" => format!("name a plugin: {names}").into(),
            _ => format!("there is no plugin `{name}`; there are: {names}").into(),
        }
    })
}
