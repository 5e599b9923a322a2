use cordis::prelude::*;

async fn greeter() {}

struct Plain;

app! {
    struct Site {
        Plain, //~
        greeter, //~
        isolate(Plain) { storage::plain_store }, //~
        extern u8, //~
    }
}

fn main() {}
