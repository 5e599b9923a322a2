use cordis::prelude::*;

#[component]
#[provide(Self)]
struct Visits { //~
    #[inject]
    audit: Service<storage::Audit>,
    count: std::cell::Cell<u64>,
}

#[component]
impl Visits {
    async fn activate(&self) {
        defer!(self.count.set(0));
    }
}

#[component]
struct Private(std::cell::Cell<u64>); //~

fn main() {}
