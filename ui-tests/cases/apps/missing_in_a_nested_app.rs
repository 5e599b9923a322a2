use cordis::prelude::*;

app! {
    struct NeedsItsExtern {
        storage::Storage, //~
    }
}

app! {
    struct Inner {
        storage::audited_store, //~
    }
}

app! { struct Outer { Inner } }

fn main() {}
