use cordis::prelude::*;

#[component]
async fn counter(ctx: &Ctx<Self>) {
    #[allow(unused_mut)]
    let mut seen = Vec::new();
    ctx.on_async(async move |byte: std::sync::Arc<u8>| seen.push(byte)); //~
}

fn main() {}
