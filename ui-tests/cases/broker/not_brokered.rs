use cordis::prelude::*;

#[service]
trait Search {}

fn _start(root: &Root) {
    _ = root.mount::<cordis::broker::broker<dyn Search>>(<_>::default()); //~
}

fn main() {}
