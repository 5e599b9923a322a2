use cordis::prelude::*;

#[service]
trait Store {
    fn len(&self) -> usize;
}

#[component]
#[inject(store: Store)] //~
async fn function(ctx: &Ctx<Self>) {
    ctx.store().len();
}

#[component]
struct Field {
    #[inject]
    store: Service<Store>, //~
}

fn main() {}
