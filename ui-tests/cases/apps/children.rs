use cordis::prelude::*;

#[service]
struct Db;

#[component]
#[provide(Db)]
async fn postgres() -> Db {
    Db
}

#[component]
#[inject(db: Db)]
async fn worker() {}

#[component]
#[mounts(worker)]
async fn pool(ctx: &Ctx<Self>) -> Result<()> {
    ctx.mount::<worker>(())?;
    Ok(())
}

#[component]
#[inject(db: Db)]
#[mounts(postgres)]
async fn greedy(_: &Ctx<Self>) {}

app! {
    struct Unprovided { pool } //~
}

app! {
    struct Circular { greedy } //~
}

fn main() {}
