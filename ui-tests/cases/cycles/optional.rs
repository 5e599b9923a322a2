use cordis::prelude::*;

#[service]
struct Log;

#[service]
struct Metrics;

#[component]
#[inject(metrics: Option<Metrics>)]
#[provide(Log)]
async fn log() -> Log {
    Log
}

#[component]
#[inject(log: Log)]
#[provide(Metrics)]
async fn metrics() -> Metrics {
    Metrics
}

app! { struct Site { log, metrics } } //~

fn main() {}
