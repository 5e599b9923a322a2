use cordis::prelude::*;

use crate::{
    commands::{Call, Commands, Spec},
    host::Host,
};

/// The commands that look at the bot and change it while it runs.
#[component]
#[inject(commands: Commands, host: Host)]
pub(crate) async fn console(ctx: &Ctx<Self>) {
    let (commands, host) = (ctx.commands(), ctx.host());
    let spec = |usage, about| Spec::new(usage, about).terminal_only();
    commands
        .add(spec("tree", "show the plugins and their effects"), host, async |host, _| host.tree());
    commands.add(spec("why NAME", "say why a plugin is or is not running"), host, why);
    commands.add(spec("enable NAME", "load a plugin"), host, enable);
    commands.add(spec("disable NAME", "unload a plugin"), host, disable);
    commands.add(spec("store memory|sqlite", "switch the store"), host, switch_store);
}

async fn why(host: Service<Host>, call: Call) -> Result<String> {
    host.explain(&call.text).await
}

async fn enable(host: Service<Host>, call: Call) -> Result<String> {
    host.enable(&call.text).await?;
    host.explain(&call.text).await
}

async fn disable(host: Service<Host>, call: Call) -> Result<String> {
    host.disable(&call.text).await?;
    host.explain(&call.text).await
}

async fn switch_store(host: Service<Host>, call: Call) -> Result<String> {
    let (old, new, reply) = match call.text.as_str() {
        "memory" => {
            ("sqlite_store", "memory_store", "using memory, which lasts until the bot stops")
        }
        "sqlite" => ("memory_store", "sqlite_store", "using sqlite"),
        _ => return Err("choose `store memory` or `store sqlite`".into()),
    };
    let had_one = host.disable(old).await?;
    if let Err(error) = host.enable(new).await {
        host.disable(new).await?;
        if had_one {
            host.enable(old).await?;
        }
        return Err(error);
    }
    Ok(reply.to_owned())
}
