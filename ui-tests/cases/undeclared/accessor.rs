use cordis::prelude::*;

#[service]
trait Store {}

#[component]
#[inject(store: dyn Store)]
async fn greeter(ctx: &Ctx<Self>) {
    ctx.mailer().send("hello"); //~
}

fn main() {}
