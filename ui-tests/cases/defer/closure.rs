use cordis::prelude::*;

fn unlock() {}

#[component]
async fn locker() {
    defer!(|| unlock()); //~
}

fn main() {}
