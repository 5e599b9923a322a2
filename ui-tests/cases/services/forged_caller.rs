use cordis::prelude::*;

#[service]
trait Commands {
    fn add(&self, caller: &Caller, name: &str);
}

#[component]
#[inject(commands: dyn Commands)]
async fn user(ctx: &Ctx<Self>) {
    let scope: &Scope = ctx;
    ctx.commands().as_ref().add(scope, "ping"); //~
}

fn main() {}
