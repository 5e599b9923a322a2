use cordis::prelude::*;

#[service]
struct Db;

#[component]
#[provide(Db)]
async fn postgres() -> Db {
    Db
}

#[component]
#[inject(write: Db, read: Db as "replica")]
async fn orders() {}

app! {
    struct Site {
        postgres,
        orders, //~
    }
}

fn main() {}
