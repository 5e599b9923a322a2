use cordis::prelude::*;

#[service]
struct Metrics;

#[inject(metrics: Metrics)] //~
async fn greeter(ctx: &Ctx<Self>) {
    ctx.metrics();
    defer!(println!("bye"));
}

#[provide(Self)] //~
struct Visits;

app! { struct Site { greeter, Visits, extern Metrics } }

fn main() {}
