use cordis::prelude::*;
use storage::{Store, plain_store};

#[component]
#[inject(store: dyn Store)]
async fn notes() {}

app! {
    struct ConsumerInside {
        plain_store,
        isolate(dyn Store) { notes }, //~
    }
}

app! {
    struct ProviderInside {
        isolate(dyn Store = "a") { plain_store },
        isolate(dyn Store = "b") { notes }, //~
        notes, //~
    }
}

app! {
    struct ExternOutside {
        extern dyn Store,
        isolate(dyn Store) { notes }, //~
    }
}

fn main() {}
