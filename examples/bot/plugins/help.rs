use bot_api::{Call, Commands, Spec};
use cordis::prelude::*;

/// Lists the commands that are there at the moment.
#[component]
#[inject(commands: Commands)]
pub(crate) async fn help(ctx: &Ctx<Self>) {
    ctx.commands().add(Spec::new("help", "list the commands"), ctx.commands(), list);
}

async fn list(commands: Service<Commands>, call: Call) -> Result<String> {
    let specs = commands.available(call.origin);
    let width = specs.iter().map(|spec| spec.usage.len()).max().unwrap_or(0);
    let lines = specs.iter().map(|spec| format!("{:width$}  {}", spec.usage, spec.about));
    Ok(Vec::from_iter(lines).join("\n"))
}
