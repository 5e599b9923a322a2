use cordis::prelude::*;

#[service]
trait Commands {
    fn add(&self, name: &str, caller: &Caller); //~
    fn remove(&self, caller: Caller); //~
}

#[component]
#[inject(commands: dyn Commands)]
async fn user(ctx: &Ctx<Self>) {
    ctx.commands().add("ping");
}

fn main() {}
