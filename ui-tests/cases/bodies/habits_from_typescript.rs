use cordis::prelude::*;

#[service]
trait Log {}

#[component]
#[inject(log?: dyn Log)] //~
async fn optional(ctx: &Ctx<Self>) {
    let _ = ctx.log().is_some();
}

#[component]
#[inject(logs: Vec<dyn Log>)] //~
async fn collector() {}

#[component]
async fn disposer() -> impl FnOnce() { //~
    || {}
}

#[component]
async fn untyped(ctx: Context) { //~
    ctx.on(|_: &u8| {});
}

#[component]
async fn calls(ctx: &Ctx<Self>) {
    ctx.on("message", |_: &u8| {}); //~
    ctx.emit("message", 1); //~
    ctx.on(|_: &u8| async {}); //~
    ctx.effect(|| || {}); //~
    ctx.interval(|| {}, 1000); //~
}

app! {
    struct Module {
        providers: [optional], //~
        isolate("log") { optional }, //~
    }
}

fn main() {}
