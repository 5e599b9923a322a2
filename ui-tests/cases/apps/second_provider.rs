use cordis::prelude::*;
use storage::{Audit, Storage, Store as Kv};

#[component]
#[provide(dyn Kv)]
struct Memory;

impl Kv for Memory {}

app! {
    struct Flat {
        storage::plain_store,
        Memory, //~
    }
}

app! {
    struct Nested {
        Memory,
        Storage, //~
        extern Audit,
    }
}

app! {
    struct SharedRealm {
        isolate(dyn Kv = "tenant") { Memory },
        isolate(dyn Kv = "tenant") { Memory }, //~
    }
}

fn main() {}
