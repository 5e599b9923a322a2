use cordis::prelude::*;

#[service]
struct Metrics;

#[component]
#[inject(first: Metrics, second: Option<Metrics>)] //~
async fn injects_twice(ctx: &Ctx<Self>) {
    ctx.second();
}

#[component]
#[provide(Metrics, Metrics)] //~
async fn provides_twice() -> (Metrics, Metrics) {
    (Metrics, Metrics)
}

#[component]
struct Fields {
    #[inject]
    first: Service<Metrics>,
    #[inject]
    second: Service<Metrics>, //~
}

fn main() {}
