use cordis::prelude::*;

#[service]
struct Db;

#[component]
#[provide(Db)]
async fn postgres() -> Db {
    Db
}

#[component]
#[inject(write: Db, read: Db as replica)] //~
async fn unquoted() {}

#[component]
#[provide(Db as "replica")] //~
async fn named_by_itself() -> Db {
    Db
}

#[component]
#[mounts(postgres = "url")] //~
async fn configured(_: &Ctx<Self>) {}

#[component]
#[mounts(postgres)]
async fn idle() {} //~

fn main() {}
