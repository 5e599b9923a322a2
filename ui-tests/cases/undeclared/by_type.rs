use cordis::prelude::*;

#[service]
trait Store {}

#[service]
trait Mailer {}

#[component]
#[inject(store: dyn Store)]
async fn greeter(ctx: &Ctx<Self>) {
    ctx.get::<dyn Mailer>(); //~
    ctx.optional::<dyn Store>(); //~
}

fn main() {}
