use cordis::prelude::*;

#[service]
struct Timer;

#[service]
struct Cache;

#[component]
#[inject(timeout: Timer, get: Cache)] //~~
async fn clashes(ctx: &Ctx<Self>) {
    ctx.timeout();
    ctx.get();
    ctx.timeout(std::time::Duration::ZERO, || ());
}

#[component]
#[inject(same: Timer, same: Cache)] //~
async fn repeats(ctx: &Ctx<Self>) {
    ctx.same();
}

fn main() {}
