use cordis::prelude::*;

#[service]
struct Metrics;

#[component]
#[provide(Self)] //~
async fn function() {}

#[component]
#[provide(Option<Metrics>)] //~
async fn sometimes() -> Option<Metrics> {
    None
}

fn main() {}
