use cordis::prelude::*;

#[service]
struct Commands;

impl Commands {
    fn add(&self, _caller: &Caller, _name: &str) {}
}

#[component]
#[inject(commands: Commands)]
async fn echo(ctx: &Ctx<Self>) {
    ctx.commands().add("echo"); //~
}

fn main() {}
