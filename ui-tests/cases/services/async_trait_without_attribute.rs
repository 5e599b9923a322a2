use cordis::prelude::*;

trait Store {
    async fn flush(&self);
}

#[component] //~
#[inject(store: dyn Store)] //~~
async fn writer() {}

fn main() {}
