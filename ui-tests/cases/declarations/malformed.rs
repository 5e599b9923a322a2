use cordis::prelude::*;

#[service]
trait Store {
    fn len(&self) -> usize;
}

#[component]
#[inject(dyn Store)] //~
async fn no_name(ctx: &Ctx<Self>) {
    ctx.store().len();
}

#[component]
#[inject(store)] //~
async fn no_type(ctx: &Ctx<Self>) {
    ctx.store().len();
}

#[component]
#[inject(store: std::sync::Arc<dyn Store>)] //~
async fn pointer(ctx: &Ctx<Self>) {
    ctx.store().len();
}

#[component]
#[inject(store: dyn Store + Send + Sync)] //~
async fn extra_bounds(ctx: &Ctx<Self>) {
    ctx.store().len();
}

#[component]
#[provide(audit: storage::Audit)] //~
async fn named_provision() -> storage::Audit {
    storage::Audit
}

fn main() {}
