use cordis::prelude::*;

#[component]
async fn worker(_size: u8) {}

#[component]
async fn pool(ctx: &Ctx<Self>) -> Result<()> {
    ctx.mount(worker, 4)?; //~
    Ok(())
}

fn main() {}
