use cordis::prelude::*;

#[component]
async fn worker(ctx: &Ctx<Self>) {
    greet(ctx);
}

fn greet(ctx: &Ctx<worker>) {
    ctx.log().write("hello"); //~
}

fn main() {}
