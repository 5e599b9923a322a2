use cordis::prelude::*;

#[service]
struct Metrics;

#[component]
#[inject(metrics: Metrics)] //~
#[provide(Metrics)]
async fn function(ctx: &Ctx<Self>) -> Metrics {
    ctx.metrics();
    Metrics
}

#[component]
#[provide(Self)]
struct Recursive {
    #[inject]
    inner: Option<Service<Recursive>>, //~
}

app! { struct Site { function, Recursive } }

fn main() {}
