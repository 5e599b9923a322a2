use cordis::prelude::*;

#[service]
trait Store {}

impl Store for () {}

fn migrate(_: &dyn Store) {}

#[component]
#[inject(store: dyn Store)]
async fn migrator(ctx: &Ctx<Self>) {
    migrate(ctx.store()); //~
}

fn main() {}
