use cordis::prelude::*;

#[service]
struct Clock;

#[component]
#[inject(clock: Clock, tape: dyn archive::Store)]
async fn scheduler() {}

#[component]
#[inject(store: dyn storage::Store)]
#[provide(storage::Audit)]
async fn audit() -> storage::Audit {
    storage::Audit
}

#[component]
async fn server(_: u16) {}

app! {
    struct Site {
        scheduler, //~
        audit, //~
        storage::audited_store,
        storage::plain_store, //~
        server = "8080", //~
    }
}

fn main() {}
