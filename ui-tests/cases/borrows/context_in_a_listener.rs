use cordis::prelude::*;

#[service]
trait Store {
    fn flush(&self);
}

#[component]
#[inject(store: dyn Store)]
async fn function(ctx: &Ctx<Self>) {
    ctx.on(move |_: &u8| ctx.store().flush()); //~
}

#[component]
struct Struct {
    #[inject]
    store: Service<dyn Store>,
}

#[component]
impl Struct {
    async fn activate(&self, ctx: &Ctx<Self>) {
        ctx.on(move |_: &u8| self.store.flush()); //~
    }
}

fn main() {}
