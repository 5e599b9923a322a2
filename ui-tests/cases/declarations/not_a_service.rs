use cordis::prelude::*;

trait Store {
    fn len(&self) -> usize;
}

struct Metrics;

#[component]
#[inject(store: dyn Store)] //~
async fn injects(ctx: &Ctx<Self>) {
    ctx.store().len();
}

#[component]
#[provide(Metrics)] //~
async fn provides() -> Metrics {
    Metrics
}

#[component]
struct Field {
    #[inject]
    store: Service<dyn Store>, //~
}

app! { struct Site { injects, provides, Field } }

fn main() {}
