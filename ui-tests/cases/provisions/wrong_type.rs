use cordis::prelude::*;

#[service]
trait Store {}

#[service]
struct Metrics;

struct Cache;

#[component]
#[provide(dyn Store)]
async fn not_a_store() -> Result<Cache> { //~
    Ok(Cache)
}

#[component]
#[provide(Metrics, dyn Store)]
async fn second_is_wrong() -> (Metrics, std::sync::Arc<Cache>) { //~
    (Metrics, Cache.into())
}

fn main() {}
