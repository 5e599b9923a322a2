use cordis::prelude::*;

#[service]
struct Counter(std::cell::Cell<u64>); //~

#[component]
#[inject(counter: Counter)]
async fn user(ctx: &Ctx<Self>) {
    ctx.counter().0.set(1);
}

fn main() {}
