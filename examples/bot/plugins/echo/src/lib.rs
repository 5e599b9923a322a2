//! The command `echo`.

use bot_api::{Commands, Spec};
use cordis::prelude::*;

/// Says it back.
#[component]
#[inject(commands: Commands)]
pub async fn echo(ctx: &Ctx<Self>) {
    ctx.commands().add(Spec::new("echo TEXT", "say it back"), &(), async |(), call| Ok(call.text));
}
