use cordis::prelude::*;

#[service]
trait Store {}

static KEPT: std::sync::OnceLock<&Service<dyn Store>> = std::sync::OnceLock::new();

#[component]
#[inject(store: dyn Store)]
async fn leaky(ctx: &Ctx<Self>) {
    KEPT.set(ctx.store()).ok(); //~
}

fn main() {}
