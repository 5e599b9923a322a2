#![deny(deprecated)]
use cordis::prelude::*;
struct Tick;
struct Joined(#[allow(dead_code)] u8);
struct Ask;

impl cordis::events::Bail for Ask {
    type Answer = u8;
}

#[component]
async fn clock(ctx: &Ctx<Self>) -> Result<()> {
    ctx.on(|_: &Ask| {}); //~
    ctx.emit(std::sync::Arc::new(Tick))?; //~
    ctx.emit(&Tick)?; //~
    ctx.emit(Joined)?; //~
    Ok(ctx.emit(Tick)?)
}

fn main() {}
