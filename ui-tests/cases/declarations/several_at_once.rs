use cordis::prelude::*;

#[service]
struct Metrics;

struct Plain;

#[component(naem = "x")] //~
#[inject(metrics: Metrics, again: Metrics)] //~
#[inject(plain: Plain)] //~
fn careless(ctx: &Ctx<Self>, first: u8, second: u8) { //~~
    ctx.mailer(); //~
    let _: u16 = first + second; //~
}

fn main() {}
