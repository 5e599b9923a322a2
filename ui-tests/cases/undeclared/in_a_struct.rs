use cordis::prelude::*;

#[service]
trait Mailer {}

#[component]
struct Greeter {
    #[inject]
    store: Service<dyn storage::Store>,
}

#[component]
impl Greeter {
    async fn activate(&self, ctx: &Ctx<Self>) {
        ctx.mailer(); //~
        ctx.get::<dyn Mailer>(); //~
        ctx.stroe(); //~
    }
}

fn main() {}
