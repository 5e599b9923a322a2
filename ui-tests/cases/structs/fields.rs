use cordis::prelude::*;

#[service]
trait Store {
    fn len(&self) -> usize;
}

#[component]
struct Visits {
    #[inject]
    store: std::sync::Arc<dyn Store>, //~
    forgotten: Option<Service<dyn storage::Store>>, //~
    started: std::time::Instant, //~
    #[config]
    host: String,
    #[config] //~
    port: u16,
}

impl Visits {
    fn len(&self) -> usize {
        self.store.len()
    }
}

fn main() {}
