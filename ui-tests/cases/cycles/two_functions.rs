use cordis::prelude::*;

#[service]
trait Http {}

#[service]
struct Policy;

struct Server;

impl Http for Server {}

#[component]
#[inject(policy: Policy)]
#[provide(dyn Http)]
async fn server() -> Server {
    Server
}

#[component]
#[inject(http: dyn Http)]
#[provide(Policy)]
async fn access() -> Policy {
    Policy
}

app! {
    struct Site {
        server, //~
        access,
    }
}

fn main() {}
