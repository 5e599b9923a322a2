use cordis::prelude::*;
use storage::{Audit as Trail, Storage};

#[component]
#[provide(Self)]
struct Auditor {
    #[inject]
    store: Service<dyn storage::Store>,
}

#[component]
#[inject(auditor: Auditor)]
#[provide(Trail)]
async fn trail() -> Trail {
    Trail
}

app! {
    struct Site {
        Storage, //~
        Auditor,
        trail,
    }
}

fn main() {}
