#![deny(deprecated)]
use cordis::prelude::*;
#[service]
#[derive(Default)]
struct Hits;

#[component]
struct Page {
    _hits: std::sync::Arc<Hits>, //~
    #[init(Hits)]
    _own: Hits,
}

fn main() {}
