use cordis::prelude::*;

#[service]
trait Store {
    fn flush(&self);
}

#[component]
#[inject(store: dyn Store)]
async fn leaky(ctx: &Ctx<Self>) {
    let store = ctx.store();
    tokio::spawn(async move { store.flush() }); //~~
}

fn main() {}
