use cordis::prelude::*;

async fn serve() -> std::io::Result<()> {
    Ok(())
}

async fn count() -> std::io::Result<u32> {
    Ok(0)
}

#[component]
async fn server(ctx: &Ctx<Self>) {
    ctx.spawn(serve()); //~
    ctx.spawn_critical(count()); //~
}

fn main() {}
