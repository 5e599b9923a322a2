use cordis::prelude::*;

#[service]
struct Metrics;

#[component]
async fn metrics() -> Result<Metrics> { //~
    Ok(Metrics)
}

fn main() {}
