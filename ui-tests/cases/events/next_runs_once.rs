use cordis::prelude::*;

struct Price(u32);

impl cordis::events::Waterfall for Price {
    type Output = u32;
}

fn host(root: &Root) {
    root.on_waterfall(async |_: Price, next| {
        next.run(Price(1)).await?;
        next.run(Price(2)).await //~
    });
}

fn main() {}
