use cordis::prelude::*;

#[service]
struct Metrics;

#[component]
#[inject(metrics: Metrcs)] //~
async fn typo(ctx: &Ctx<Self>) {
    ctx.metrics();
}

fn main() {}
