use cordis::prelude::*;

#[component]
#[inject(store: dyn storage::Store)]
#[provide(storage::Audit)]
async fn audit() -> storage::Audit {
    storage::Audit
}

app! {
    struct Inner {
        storage::plain_store,
        isolate(dyn storage::Store) { audit, storage::audited_store }, //~
    }
}

app! { struct Outer { Inner } }

fn main() {}
