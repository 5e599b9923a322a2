//! Components that can be wired in every wrong way.

#![expect(missing_docs)]

use cordis::prelude::*;

#[service]
pub struct Db;

#[service]
pub struct Cache;

#[service]
pub struct Queue;

#[service]
pub struct Host;

#[service]
pub struct Repo<T>(std::marker::PhantomData<fn() -> T>);

#[service(broker)]
pub trait Printer {
    fn print(&self) -> Result<()>;
}

pub struct User;
pub struct Order;

#[derive(Clone, serde::Deserialize)]
pub struct Settings {
    #[serde(default)]
    pub port: u16,
}

#[component]
#[provide(Db)]
pub async fn postgres(_: Settings) -> Db {
    Db
}

#[component(name = "sqlite")]
#[inject(host: Host)]
#[provide(Db)]
pub async fn embedded() -> Db {
    Db
}

#[component]
#[inject(queue: Option<Queue>)]
#[provide(Db)]
pub async fn queued_db() -> Db {
    Db
}

#[component]
#[inject(db: Db)]
#[provide(Cache)]
pub async fn cache() -> Cache {
    Cache
}

#[component]
#[inject(cache: Cache)]
#[provide(Queue)]
pub async fn queue() -> Queue {
    Queue
}

#[component]
#[inject(db: Db, replica: Db as "replica")]
pub async fn orders() {}

#[component]
#[inject(db: Db, system: cordis::System)]
pub async fn report() {}

#[component]
#[mounts(postgres, embedded)]
pub async fn any_db(_: &Ctx<Self>) {}

#[component]
#[inject(queue: Option<Queue>)]
#[mounts(cache, isolate(Db) { postgres, report })]
pub async fn tenant(_: &Ctx<Self>) {}

app! {
    pub struct Pipeline { cache, queue, extern Db }
}

#[component]
#[provide(Repo<T>)]
pub async fn repo<T>() -> Repo<T> {
    Repo(std::marker::PhantomData)
}

#[component]
pub type UserRepo = repo<User>;

#[component]
pub type OrderRepo = repo<Order>;

#[service]
pub type OrderTable = Repo<Order>;

#[component]
#[inject(orders: Repo<Order>)]
pub async fn billing() {}

#[component]
pub async fn timer(_: std::time::Instant) {}
