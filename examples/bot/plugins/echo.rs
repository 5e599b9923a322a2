use cordis::prelude::*;

use crate::commands::{Commands, Spec};

/// Says it back.
#[component]
#[inject(commands: Commands)]
pub(crate) async fn echo(ctx: &Ctx<Self>) {
    ctx.commands().add(Spec::new("echo TEXT", "say it back"), &(), async |(), call| Ok(call.text));
}
