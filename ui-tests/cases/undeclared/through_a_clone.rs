use cordis::prelude::*;

#[component]
async fn worker(ctx: &Ctx<Self>) {
    let task = ctx.clone();
    ctx.spawn(async move { task.log().write("working") }); //~
}

fn main() {}
